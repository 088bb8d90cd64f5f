"""What each release offered still works, and what it stored still opens."""

import copy
import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import MetaData, func, select

from app import __version__
from app.decisions.schemas import WORK
from app.store.database import Database
from app.store.schema import migrate
from tests.reference import assert_close
from tests.releases.names import public_names

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

HOLD_NO_DATA = {"alembic_version", "trial_writes"}
WORDS = {"description", "title", "summary", "example", "examples", "info", "tags"}
CEILINGS, FLOORS = {"maximum", "maxLength", "maxItems"}, {"minimum", "minLength", "minItems"}

# Decisions that a release got wrong. 1.0.0 let a unit continue for months after its meter stopped.
UNTOLD = dict.fromkeys(["due_at", "remaining_life", "failure_probability_next"])
SILENT_METER = {"=Lüfter/7 <b>": {"action": "unknown"} | UNTOLD}
CORRECTED = {
    ("1.0.0", "/v1/decisions?as_of=2015-04-15T04:00:00Z"): SILENT_METER,
    ("1.0.0", "/v1/decisions?as_of=2015-09-08T00:00:00Z"): SILENT_METER,
}


def losses(old, new, place=""):
    """Where the document `new` offers less than `old`."""
    if isinstance(old, dict) and isinstance(new, dict) and "anyOf" in new.keys() - old.keys():
        # A field that has gained other forms must still offer the one that it had.
        shared = {key: value for key, value in new.items() if key != "anyOf"}
        yield from losses([old], [shared | form for form in new["anyOf"]], place)
    elif isinstance(old, dict) and isinstance(new, dict):
        named = place.endswith("/properties")
        closed = old.get("additionalProperties") is False
        if closed and (added := set(new.get("required", [])) - set(old.get("required", []))):
            yield f"{place} now requires {sorted(added)}"
        for key, value in old.items():
            if not named and (key in WORDS or (closed and key == "required")):
                continue
            if not named and key in CEILINGS | FLOORS:
                tighter = (new.get(key, value) - value) * (-1 if key in CEILINGS else 1) > 0
                yield from [f"{place}/{key}"] * tighter
            elif not named and key == "const" and value in new.get("enum", []):
                continue  # The one choice is now one of several.
            elif key not in new:
                yield f"{place}/{key}"
            else:
                yield from losses(value, new[key], f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            if all(next(losses(item, other), None) is not None for other in new):
                yield f"{place}: {item}"
    elif old != new:
        yield place


def test_this_version_is_recorded():
    assert __version__ in [release.name for release in RELEASES]


@each_release
@on_sqlite
def test_no_route_parameter_or_field_is_gone(api, release):
    released = json.loads((release / "openapi.json").read_bytes())

    assert list(losses(released, api.client.get("/openapi.json").json())) == []


def test_a_removal_is_noticed():
    released = json.loads((RELEASES[0] / "openapi.json").read_bytes())
    later = copy.deepcopy(released)
    schemas = later["components"]["schemas"]

    del later["paths"]["/v1/jobs/{id}/cancel"]
    later["paths"]["/v1/jobs"]["get"]["parameters"].pop()
    del schemas["ControlLimitsDpResult"]["properties"]["summary"]
    schemas["Start"]["required"] = ["age"]
    schemas["Hazard"]["properties"]["shape"]["maximum"] = 50
    schemas["Hazard"]["properties"]["location"] = {"type": "number"}  # An addition is no loss.

    assert len(list(losses(released, later))) == 5


@each_release
def test_no_command_flag_setting_or_python_name_is_gone(release):
    assert set((release / "names.txt").read_text().splitlines()) <= set(public_names())


def restore(release, database, scratch):
    """Put the release's rows in `database`, in that release's schema. Returns each table's size."""
    file = database.file or scratch / "released.db"
    file.write_bytes(lzma.decompress((release / "wearplan.db.xz").read_bytes()))
    with closing(sqlite3.connect(file)) as source:
        source.row_factory = sqlite3.Row
        migrate(database, source.execute("SELECT * FROM alembic_version").fetchone()[0])
        tables = MetaData()
        tables.reflect(database.engine, only=lambda name, _: name not in HOLD_NO_DATA)
        rows = {t: source.execute(f"SELECT * FROM {t}").fetchall() for t in tables.sorted_tables}
    if not database.file:
        with database.writing() as connection:
            for table, own in rows.items():
                connection.execute(table.insert(), [dict(row) for row in own])
                if "serial" in table.c:
                    counter = func.pg_get_serial_sequence(table.name, "serial")
                    connection.execute(select(func.setval(counter, func.max(table.c.serial))))
    return {table.name: len(own) for table, own in rows.items()}


def decisions_by_asset(page):
    """Without their reasons, which are not stored and which each release words in its own way."""
    return {each["asset"]: each | {"reason": ""} for each in page["items"]}


@each_release
@pytest.mark.slow
def test_its_database_opens_whole(release, database_url, open_api, tmp_path):
    expected = json.loads(lzma.decompress((release / "replies.json.xz").read_bytes()))
    with closing(Database(database_url)) as database:
        sizes = restore(release, database, tmp_path)
    assert all(sizes.values()), f"every table must be in use: {sizes}"

    api = open_api(callback_hosts="")  # Its receiver is long gone, so nothing may be sent.
    client = api.client
    client.headers["Authorization"] = f"Bearer {expected['key']}"

    for path, reply in expected["replies"].items():
        found = client.get(path).json()
        if path.startswith(("/v1/deliveries", "/v1/decisions/history", "/v1/audit")):
            found["items"] = found["items"][-len(reply["items"]) :]  # Time may have added more.
        if "as_of" in path:
            found, reply = decisions_by_asset(found), decisions_by_asset(reply)
            for asset, correction in CORRECTED.get((release.name, path), {}).items():
                reply[asset] |= correction
        assert_close(found, reply, 1e-6, path)
    fits = client.get("/v1/jobs?status=succeeded&kind=hazard_fit").json()["items"]
    modelled = {model["job_id"] for model in client.get("/v1/models").json()["items"]}
    assert modelled == {job["id"] for job in fits if job["method"] != "sensitivity"}
    client.post("/sign-in", data={"key": expected["key"]}, headers={"Origin": api.url})
    for job in client.get("/v1/jobs?status=succeeded").json()["items"]:
        assert client.get(f"/v1/jobs/{job['id']}/schedule.csv").status_code == 200
        assert client.get(f"/jobs/{job['id']}").status_code == 200
    reading = {"asset": "P-001", "time": "2020-01-01T00:00:00Z", "values": {"vibration": 3}}
    assert client.post("/v1/readings", json=[reading]).json()["accepted"] == 1
    for export in ("/v1/events", "/v1/readings"):  # No undo takes away what a release stored.
        stored = client.get(f"{export}.csv").content
        again = client.post(export, content=stored).json()
        assert client.delete(f"/v1/imports/{again['import_id']}").json()["removed"] == 0
        assert client.get(f"{export}.csv").content == stored
    worklist = client.get("/v1/decisions").json()["items"]
    assert len(worklist) == sizes["assets"]
    ordered = {each["recommendation_id"] for each in worklist if each["action"] in WORK}
    live = client.get("/v1/recommendations?live=true").json()["items"]
    assert set() < ordered <= {each["id"] for each in live}
    for policy in client.get("/v1/policies").json()["items"]:
        assert client.get(f"/policies/{policy['id']}/watch").status_code == 200
    changes = client.get("/v1/decisions/history?limit=1000").json()["items"]
    assert not any(change["withdraws_order"] for change in changes)
    api.solve(client.get(f"/v1/jobs/{job['id']}/input").json())
