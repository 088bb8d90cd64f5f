"""`python -m tests.releases.record` keeps what this version promises, in a folder of its name.

The database is filled through the running service, with simulated records, until every table is
in use. Its key and webhook secret guard nothing else.
"""

import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from app import __version__
from tests.harness.receiver import SECRET, Receiver
from tests.harness.servers import Mosquitto, until
from tests.harness.service import Service, wearplan
from tests.releases.filling import DENSE, DENSE_VALUES, TOPICS, Filler, at
from tests.releases.names import public_names

LISTS = ["jobs", "instances", "webhooks", "deliveries", "events", "readings", "policies"]
LISTS += ["assets", "asset-types", "decisions/history", "imports", "import-profiles"]
LISTS += ["corrections", "lives", "models", "proposals", "audit"]


def replies(service):
    paths = [f"/v1/{name}?limit=1000" for name in LISTS]
    paths += [f"/v1/decisions?as_of={at(hours)[:19]}Z" for hours in (9, 2500, 6000)]
    for job in service.client.get("/v1/jobs").json()["items"]:
        paths += [f"/v1/jobs/{job['id']}", f"/v1/jobs/{job['id']}/input"]
    return {path: service.client.get(path).raise_for_status().json() for path in paths}


def thin(key, settings):
    """Let a service with retention start, and thin the dense readings."""
    with Service(raw_readings_days=30, workers=0, **settings) as service:
        service.client.headers["Authorization"] = f"Bearer {key}"
        path = f"/v1/readings.csv?asset={DENSE}"
        until(lambda: service.client.get(path).text.count("\n") < DENSE_VALUES)


def record(folder, scratch):
    settings = {"data_dir": scratch, "callback_hosts": "127.0.0.1", "callback_secret": SECRET}
    key = wearplan("keys", "create", "release", **settings).stdout.strip()
    with (
        closing(Receiver()) as receiver,
        closing(Mosquitto(scratch)) as broker,
        Service(mqtt_url=broker.url, mqtt_topics=TOPICS, **settings) as service,
    ):
        service.client.headers["Authorization"] = f"Bearer {key}"
        filler = Filler(service, receiver, broker)
        filler.fill()
        thin(key, settings)
        filler.finish()
        service.client.post("/sign-in", data={"key": key}, headers={"Origin": service.url})
        expected = {"key": key, "replies": replies(service)}
        document = service.client.get("/openapi.json").json()
        wearplan("backup", scratch / "copy.db", **settings).check_returncode()
    with closing(sqlite3.connect(scratch / "copy.db", isolation_level=None)) as database:
        database.execute("UPDATE feeds SET holder = 'host:1'")
        database.executescript("UPDATE jobs SET worker = 'host:1'; VACUUM")

    folder.mkdir(exist_ok=True)
    (folder / "wearplan.db.xz").write_bytes(lzma.compress((scratch / "copy.db").read_bytes()))
    (folder / "replies.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))
    (folder / "openapi.json").write_text(json.dumps(document, separators=(",", ":")) + "\n")
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).parent / __version__, Path(scratch))
