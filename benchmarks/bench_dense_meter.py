"""A decision by a meter that comes with every reading, over ten intervals, as its values grow.

Each is the CPU time of one decision from the records, on SQLite.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

from app.core.settings import Settings
from app.decisions import service as decisions
from app.store.context import Context
from benchmarks.measure import Row, duration, in_turns, within
from tests.harness.plant import BANDS, WEAR
from tests.harness.service import Service

SIZES, DAYS = (100, 50_000, 500_000), 100


def _fill(service: Service) -> None:
    post, start = service.client.post, datetime.now(UTC) - timedelta(days=DAYS)
    pump = {"name": "pump", "age_unit": "days", "age_source": "meter"}
    post("/v1/asset-types", json=pump).raise_for_status()
    for size in SIZES:
        installed = {"asset": f"P-{size}", "asset_type": "pump", "type": "installed", "age": 0}
        post("/v1/events", json=[installed | {"time": str(start)}]).raise_for_status()
        ages = (DAYS * number / size for number in range(1, size + 1))
        lines = (f"P-{size},{(start + timedelta(age)).isoformat()},{age:.6f},2\n" for age in ages)
        post(
            "/v1/readings", content="asset,time,age,vibration\n" + "".join(lines)
        ).raise_for_status()
    job = service.solve(
        {"kind": "long_run_limit", "definition": WEAR | {"replace_at": "inspections"}}
    )
    policy = {"asset_type": "pump", "job_id": job["id"], "bands": BANDS}
    post("/v1/policies", json=policy).raise_for_status()


def run() -> Iterator[Row]:
    """Decide on the three assets in turns."""
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/plant.db"
        with Service(database_url=url, workers=1, log_level="warning") as service:
            _fill(service)
        context = Context.open(Settings(database_url=url))
        with closing(context.database):
            decide = partial(decisions.verdicts, context, as_of=datetime.now(UTC))
            works = [partial(decide, asset=f"P-{size}") for size in SIZES]
            few, many, most = in_turns(*works)
            agree = len({work()[0].verdict.reason for work in works}) == 1
    work = f"a decision on {SIZES[2]:,} values and ages (on {SIZES[0]}: {duration(few)})"
    yield within(work, most, f"on {SIZES[1]:,}", many, 1.5, agree)
