"""How often the watch flags a plant whose failure rate triples, and one that stays as it was.

Each run stores a simulated plant's records up to its 150th failure, fits them as a job, and puts
the result in force. The plant then follows that policy into two futures, each stored in turn and
judged by the watch itself. The rate triples on the policy's first day, which is the hardest case:
the watch has had no time to learn the model's own error.
"""

import io
import json
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from datetime import datetime
from typing import Any

import numpy as np

from app.assets import types
from app.assets.schemas import AssetTypeRequest
from app.core.arrays import Floats
from app.core.logs import configure_logs
from app.core.settings import Settings
from app.decisions.rules import rule_of
from app.jobs import service as jobs
from app.jobs.running import run_job
from app.operations.runtime import open_migrated
from app.policies import service as policies
from app.policies.schemas import PolicyRequest
from app.records import ingest
from app.records import service as records
from app.solvers.indicators import Past
from app.solvers.policy import Rule
from app.store.context import Context
from app.watching import service as watching
from benchmarks.measure import Row
from tests.harness.plant import day
from tests.harness.wearing import FIT, Wearing

SEEDS = range(1000, 1050)
_FIRST_DAY = -12_000  # So that every future lies in the past.


def _store(context: Context, made: Any) -> None:
    ingest.load(context, "events", io.BytesIO(json.dumps(made.events).encode()))
    ingest.load(context, "readings", io.BytesIO(json.dumps(made.readings).encode()))


def _forget(context: Context, first_day: int) -> None:
    later = records.Selection(asset_type="pump", since=day(first_day))
    records.delete_readings(context, later)
    records.delete_events(context, later)


def _orders_by(rule: Rule) -> Callable[[Floats, Floats], float]:
    """The age at which a rule orders out a unit that is read so at those ages."""

    def order_age(ages: Floats, readings: Floats) -> float:
        slots, values = np.arange(1, len(ages) + 1), readings[:, None]
        if not rule.signals:
            return float(rule.age_limits(np.zeros(1), np.zeros(1))[0])
        if rule.grading and rule.grading.remembers:
            every = np.ones(len(ages), dtype=bool)
            values = rule.grading.recalled(values, Past(0 * slots, slots, every[:, None], every))
        levels = rule.levels(values)
        limits = rule.age_limits(ages, levels)
        limits = np.where(limits < ages + (rule.interval or 0.0), limits, math.inf)
        return float(np.where(rule.over(slots, ages, levels), ages, limits).min())

    return order_age


def _flags(context: Context, method: str, seed: int) -> list[bool]:
    """Whether the tripled future is flagged within 30 failures, and the steady one within 100."""
    plant = Wearing(seed, first_day=_FIRST_DAY)
    _forget(context, _FIRST_DAY)
    _store(context, plant.run(failures=150))
    job = jobs.submit(context, jobs.JobRequest(kind="hazard_fit", method=method, definition=FIT))
    run_job(context, job.about.id)
    policy = policies.create(context, PolicyRequest(asset_type="pump", job_id=job.about.id))
    with context.database.reading() as connection:
        plant.follow(_orders_by(rule_of(connection, policy.id)))
    flags = []
    for factor, failures in ((3, 30), (1, 100)):
        future = deepcopy(plant)
        future.factor = factor
        made = future.run(failures=failures)
        _store(context, made)
        watch = watching.watch(context, policy.id)
        last = sorted(datetime.fromisoformat(each["time"]) for each in made.failures)[failures - 1]
        shift = watch.failures.shift
        in_time = shift is not None and shift.flagged_at <= last
        if factor == 1:  # Any flag is a false one.
            flags.append(in_time or any(each.has_left for each in watch.signals))
        else:
            flags.append(in_time and shift is not None and shift.direction == "more")
        _forget(context, plant.day)
    return flags


def run(seeds: Sequence[int] = SEEDS) -> Iterator[Row]:
    """The share of runs that are flagged, for each method of fitting."""
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/plant.db", log_level="warning")
        configure_logs(settings)
        context = open_migrated(settings)
        types.create_type(context, AssetTypeRequest(name="pump", age_unit="days"))
        for method in ("select", "likelihood"):
            tripled, steady = np.sum([_flags(context, method, seed) for seed in seeds], axis=0)
            runs = len(seeds)
            work = f"`{method}`: a tripled rate is flagged within 30 failures"
            yield Row(
                work,
                f"{tripled} of {runs}",
                "",
                "",
                "at least 9 in 10",
                tripled >= 0.9 * runs,
                None,
            )
            work = f"`{method}`: a steady plant is flagged within 100 failures"
            yield Row(
                work, f"{steady} of {runs}", "", "", "at most 1 in 10", steady <= 0.1 * runs, None
            )
        context.database.close()
