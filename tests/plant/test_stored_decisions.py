"""What is stored is only a cache: whatever happens, it equals the rules applied afresh."""

import io
import json
from contextlib import closing
from datetime import timedelta
from random import Random

import pytest

from app.assets import service as assets
from app.core.paging import Paging
from app.core.settings import Settings
from app.decisions import deciding, reviews
from app.decisions import service as decisions
from app.files.records import EVENT_TYPES
from app.history.settings import TypeSettings
from app.history.units import timeline
from app.jobs import service as jobs
from app.jobs.running import run_job
from app.operations.runtime import open_migrated
from app.policies import service as policies
from app.records import ingest
from app.records import service as records
from app.records.service import Selection
from app.solvers.long_run_limit.definition import LongRunLimitDefinition
from app.store import assets as stored_assets
from app.store import decisions as stored_decisions
from app.store.events import Event
from tests.plant import oracle
from tests.plant.calls import BANDS, THRESHOLD, WEAR, day, event, reading
from tests.solvers.long_run_limit.plain_policy import UnitPolicy

# It ages quickly, so that time alone brings replacements.
QUICK = WEAR | {
    "hazard": {"shape": 3, "scale": 260},
    "condition": WEAR["condition"] | {"log_risk": [0, 1.5, 3.5]},
}


class World:
    """One asset by the calendar and one by a running total, with a plain copy of their records."""

    def __init__(self, context, clock, seed):
        self.context, self.clock, self.random = context, clock, Random(seed)
        self.settings = {"merge_within": 1, "static_signals": []}
        self.events = {tag: set() for tag in ("calendar", "meter")}
        self.values = {tag: {} for tag in self.events}
        self.totals = [1]
        self.read = {}
        for _ in range(3000):
            self.totals.append(self.totals[-1] + self.random.choice([0, 1, 1, 2, 3]))
        self.in_force = None
        assets.create_type(context, assets.AssetTypeRequest(name="pump", age_unit="days"))
        for tag in self.events:
            self.events[tag].add((0, "installed"))
            self.load("events", [event(0, "installed", tag)])
        self.add_readings("meter", [0])

    def load(self, holds, items):
        self.random.shuffle(items)
        ingest.load(
            self.context, holds, io.BytesIO(json.dumps(items).encode()), on_conflict="replace"
        )

    def solve(self, kind, definition, **more):
        request = jobs.JobRequest(kind=kind, definition=definition, **more)
        run_job(self.context, job_id := jobs.submit(self.context, request).about.id)
        return job_id

    def enforce(self, job_id, **request):
        request = policies.PolicyRequest(asset_type="pump", job_id=job_id, **request)
        return policies.create(self.context, request)

    def add_readings(self, tag, days):
        values = {each: self.random.choices([1, 3, 5, 9], [30, 30, 6, 1])[0] for each in days}
        self.values[tag] |= values
        ages = {each: self.totals[each] for each in days} if tag == "meter" else {}
        self.read |= ages
        self.load("readings", [reading(d, v, tag, ages.get(d)) for d, v in values.items()] * 2)

    def step(self, new_policy):
        random, today = self.random, self.clock.day
        tag, some_day = random.choice(list(self.events)), max(today + random.randint(-25, 4), 1)
        moves = {
            "time": 6,
            "feed": 8,
            "fill": 4,
            "event": 2,
            "delete": 1.5,
            "type": 0.7,
            "policy": 0.8,
        }
        match random.choices(list(moves), list(moves.values()))[0]:
            case "time":
                self.clock.day += random.choice([1, 1, 2, 3, 5, 5, 10, 23])
            case "feed":
                self.clock.day += random.randint(0, 6)
                self.add_readings(tag, range(max(today, 1), self.clock.day + 1))
            case "fill":
                self.add_readings(tag, range(some_day, some_day + 12, random.randint(1, 6)))
            case "event":
                for what in random.sample(["replaced", "failed_replaced"], random.randint(1, 2)):
                    self.events[tag].add((when := some_day + random.randint(0, 2), what))
                    self.load("events", [event(when, what, tag)])
            case "delete":
                self.delete(tag, some_day, some_day + random.randint(0, 15))
            case "type":
                static = random.choice([[], [], ["vibration"]])
                self.settings = {"merge_within": random.randint(0, 2), "static_signals": static}
                seconds = {"merge_within": self.settings["merge_within"] * 86_400}
                request = assets.AssetTypeRequest(name="pump", **self.settings | seconds)
                assets.edit_type(self.context, request)
            case "policy":
                new_policy()

    def delete(self, tag, first, last):
        selection = Selection(tag, None, day(first), day(last))
        if self.random.random() < 0.4:
            records.delete_events(self.context, selection)
            self.events[tag] = {each for each in self.events[tag] if not first <= each[0] <= last}
            return
        records.delete_readings(self.context, selection)
        for each in range(first, last + 1):
            self.values[tag].pop(each, None)
            if tag == "meter":
                self.read.pop(each, None)

    def stored(self):
        return {each.asset: each for each in decisions.worklist(self.context, Paging()).items}

    def afresh(self, monkeypatch):
        with monkeypatch.context() as patch, self.context.database.reading() as connection:
            patch.setattr(stored_decisions, "last_checkpoints", lambda *_: {})
            now = self.clock(connection)
            cases = deciding.decide(connection, stored_assets.listed(connection), now)
            found = reviews.render(connection, [(each.asset, each.verdict, now) for each in cases])
        return {each.asset: each for each in found}


@pytest.fixture
def context(database_url, monkeypatch):
    monkeypatch.setattr(deciding, "CHECKPOINT_EVERY", 3)
    opened = open_migrated(Settings(database_url=database_url, job_memory_limit_mb=10**6))
    with closing(opened.database):
        yield opened


@pytest.mark.parametrize("seed", range(2))
def test_stored_decisions_are_those_of_a_naive_reading_of_the_rules(context, clock, seed):
    world, seen = World(context, clock, seed), set()
    definition = QUICK | {"replace_at": "inspections"}
    job_id = world.solve("long_run_limit", definition)
    result = jobs.get(context, job_id).result()
    policy = UnitPolicy.of(LongRunLimitDefinition.model_validate(definition), result)

    def new_policy():
        edges, lead_time = world.random.choice([[4, 7], [2, 7]]), world.random.choice([7, 20, 45])
        made = world.enforce(job_id, bands=BANDS | {"edges": edges}, lead_time=lead_time)
        starts = None if world.in_force is None else clock.day
        world.in_force = oracle.InForce(made.id, policy, edges, lead_time, starts)

    new_policy()
    for step in range(150):
        world.step(new_policy)

        for tag, decision in world.stored().items():
            meter = world.read if tag == "meter" else {}
            own = world.events[tag], world.values[tag], meter
            action, ordered = oracle.action(*own, world.settings, world.in_force, clock.day)
            assert decision.action == action, (step, decision)
            assert ordered is None or decision.due_at == day(ordered), (step, decision)
            seen.add(action)
    assert seen == {"replace", "plan", "unknown", "continue"}


@pytest.mark.parametrize("seed", range(2))
def test_stored_decisions_are_those_made_afresh_under_every_sort_of_policy(
    context, clock, monkeypatch, seed
):
    world = World(context, clock, seed + 100)
    evaluate = {"method": "evaluate", "options": {"threshold": 4.5, "samples": 100}}
    threshold = world.solve("degradation_threshold", THRESHOLD | {"failure_level": 8}, **evaluate)
    age_only = {key: QUICK[key] for key in ("age_unit", "costs")} | {
        "hazard": {"shape": 3, "scale": 90}
    }
    sorts = [
        (world.solve("long_run_limit", QUICK), {"bands": BANDS}),
        (world.solve("long_run_limit", age_only), {"lead_time": 9}),
        (world.solve("control_limits", QUICK | {"horizon": 95}), {"bands": BANDS}),
        (threshold, {"signal": "vibration"}),
        (threshold, {"signal": "vibration", "window": 4}),
    ]

    for job_id, request in sorts:
        world.enforce(job_id, **request)
        for step in range(30):
            world.step(lambda: world.enforce(job_id, **request))  # noqa: B023
            afresh = world.afresh(monkeypatch)
            for tag, stored in world.stored().items():
                life = {"remaining_life": pytest.approx(stored.remaining_life)}
                assert vars(afresh[tag]) == vars(stored) | life, step


def test_one_more_reading_reads_no_more_of_a_long_history_than_of_a_short_one(context, clock):
    world = World(context, clock, 0)
    world.enforce(world.solve("long_run_limit", WEAR), bands=BANDS)
    clock.day = 2000
    world.add_readings("calendar", range(1, 2001))

    with context.database.reading() as connection:
        asset = stored_assets.find(connection, "calendar")
        [case] = deciding.decide(connection, [asset], clock(connection))

    assert clock(None) - case.resumed_at <= 3 * 86_400e6
    assert len(decisions.inspections(context, "calendar")) == 201


def test_the_last_units_do_not_depend_on_events_long_before_them():
    for random in map(Random, range(300)):
        times = sorted(random.sample(range(400), 100))
        past = [
            Event(time, random.choice(EVENT_TYPES), random.choice([None, 5.0])) for time in times
        ]
        settings = TypeSettings(merge_within=timedelta(microseconds=random.choice([0, 3, 20, 90])))

        assert (
            deciding._last_units(past, settings).units[-6:] == timeline(past, settings).units[-6:]
        )
