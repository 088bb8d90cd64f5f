"""Public files through a real `wearplan serve`: loaded with options alone, fitted, and replayed.

The turbofans are NASA's C-MAPSS FD001 (Saxena and others, 2008), the PdM logs are Microsoft's
predictive maintenance sample, and the pump rig is from SKAB (Katser and Kozitsin).
"""

import gzip
import json
import tempfile
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from benchmarks.measure import Row, public_data
from tests.harness.receiver import Receiver
from tests.harness.servers import until
from tests.harness.service import Service

_SENSORS = (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21)
_FITTED = 90
# A life runs between successive times in either log, for one machine and component.
_PDM = {"comp1": (807, 192), "comp2": (862, 259), "comp3": (808, 131), "comp4": (811, 179)}


def _check(work: str, found: str, target: str, met: bool) -> Row:
    return Row(work, found, "", "", target, met, met)


def post(service: Any, path: str, body: Any, **options: object) -> Any:
    """Send records or JSON that must be accepted, and return the reply."""
    query = {k: v if isinstance(v, str) else json.dumps(v) for k, v in options.items()}
    sent = {"content": body} if isinstance(body, bytes) else {"json": body}
    reply = service.client.post(f"/v1/{path}", params=query, **sent)
    assert reply.is_success, reply.text
    return reply.json()


def at_cycle(asset: str, cycle: float) -> dict[str, Any]:
    """The fields that place a turbofan's record. A cycle takes an hour."""
    time = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=cycle)
    return {"asset": asset, "asset_type": "turbofan", "time": time.isoformat(), "age": cycle}


def _turbofans(service: Any, receiver: Any) -> Iterator[Row]:
    table = np.loadtxt(gzip.decompress(public_data("train_FD001.txt.gz").read_bytes()).splitlines())
    lives: list[dict[str, Any]] = []
    for unit in range(1, 101):
        rows = table[table[:, 0] == unit].tolist()
        seen = [{"age": r[1], "values": {f"s{n}": r[4 + n] for n in _SENSORS}} for r in rows]
        lives.append(
            {"asset": f"{unit:03}", "end_age": rows[-1][1], "failed": True, "readings": seen}
        )
    fitted, held_out = lives[:_FITTED], lives[_FITTED:]
    # The records are years old, and by default a meter that has been silent so long gives no age.
    turbofan = {"name": "turbofan", "age_unit": "cycles", "max_silence": "P3650D"}
    post(service, "asset-types", turbofan)
    post(service, "events", [at_cycle(life["asset"], 0) | {"type": "installed"} for life in lives])
    ends = [
        at_cycle(life["asset"], life["end_age"]) | {"type": "failed_replaced"} for life in fitted
    ]
    post(service, "events", ends)
    post(
        service,
        "readings",
        [at_cycle(e["asset"], r["age"]) | r for e in fitted for r in e["readings"]],
    )
    fit = {
        "signals": [f"s{n}" for n in _SENSORS],
        "interval": 5,
        "costs": {"replacement": 1, "failure": 9},
        "backtest": {"folds": 5},
        "age_unit": "cycles",
    }
    stored, inline = (
        service.solve({"kind": "hazard_fit", "definition": fit | source})
        for source in ({"asset_type": "turbofan"}, {"lives": fitted})
    )
    same = stored["result"] | {"warnings": []} == inline["result"] | {"warnings": []}
    work = f"{_FITTED} turbofans fitted from the store and inline"
    yield _check(work, "identical" if same else "different", "identical", same)

    post(service, "policies", {"asset_type": "turbofan", "job_id": stored["id"]})
    secret = post(service, "webhooks", {"url": receiver.url, "events": ["decision.changed"]})[
        "secret"
    ]
    verified: list[str] = []

    def verify(call: Any) -> int:
        verified.append(json.dumps(call.verified(secret)["data"]))
        return 204

    receiver.answer = verify
    for life in held_out:
        for seen_once in life["readings"][:-1]:
            post(service, "readings", [at_cycle(life["asset"], seen_once["age"]) | seen_once])
    changes = service.client.get("/v1/decisions/history?limit=1000").json()["items"]
    told: dict[str, list[str]] = {life["asset"]: [] for life in held_out}
    for change in reversed(changes):
        told[change["asset"]].append(change["action"])
    warned = sum(actions[-2:] == ["plan", "replace"] for actions in told.values())
    replaced = sum(actions[-1] == "replace" for actions in told.values())
    work = f"The other {len(held_out)}, replayed reading by reading"
    found = f"{replaced} replaced before failing, {warned} after `plan`"
    yield _check(work, found, "all", replaced == warned == len(held_out))
    until(lambda: len(receiver.accepted) >= len(changes))
    calls = sorted(verified)
    one_each = calls == sorted(map(json.dumps, changes))
    yield _check(
        "Signed calls for those changes", f"{len(calls)} of {len(changes)}", "one each", one_each
    )


def load_machine_parts(service: Any) -> None:
    """Store the PdM sample's replacements and failures, with each part as a type."""
    for file, part, happened in [
        ("PdM_maint.csv", "comp", "replaced"),
        ("PdM_failures.csv", "failure", "failed_replaced"),
    ]:
        columns = {"asset": f"machineID/{part}", "asset_type": part}
        options = {"columns": columns, "constants": {"type": happened}}
        post(service, "events", public_data(file).read_bytes(), **options)


def _pdm(service: Any) -> Iterator[Row]:
    load_machine_parts(service)
    span = {"observed_from": "2015-01-01T06:00:00Z", "observed_until": "2016-01-01T06:00:00Z"}
    for name, expected in _PDM.items():
        job = service.solve({"kind": "hazard_fit", "definition": {"asset_type": name} | span})
        counts = job["result"]["counts"]["lives"], job["result"]["counts"]["failures"]
        found, target = (f"{each[0]} and {each[1]}" for each in (counts, expected))
        yield _check(f"PdM {name}: lives and failures", found, target, counts == expected)


def run() -> Iterator[Row]:
    """Load each public file, and check what comes of it."""
    skab = public_data("skab_other_9.csv").read_bytes()
    settings = {"callback_hosts": "127.0.0.1", "workers": 1, "log_level": "warning"}
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Receiver()) as receiver,
        Service(data_dir=folder, **settings) as service,
    ):
        labels = ["anomaly", "changepoint"]
        values = post(service, "readings", skab, asset="rig", ignore_columns=labels)["accepted"]
        yield _check("SKAB: 1,144 rows of 8 sensors", f"{values:,} values", "9,152", values == 9152)
        yield from _pdm(service)
        yield from _turbofans(service, receiver)
