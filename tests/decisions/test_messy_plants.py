"""On messy plants, the fit's lives, the stored decisions and `as_of` all follow one oracle."""

import io
import json
from contextlib import closing
from fractions import Fraction
from itertools import product
from random import Random

import pytest

from app.assets import types
from app.assets.schemas import AssetTypeRequest
from app.core.paging import Paging
from app.core.settings import Settings
from app.decisions import service as decisions
from app.decisions.schemas import ORDERS
from app.jobs import references
from app.jobs import service as jobs
from app.jobs.running import run_job
from app.operations.runtime import open_migrated
from app.policies import service as policies
from app.policies.schemas import PolicyRequest
from app.records import ingest
from app.solvers.hazard_fit.definition import HazardFitOnRecords
from app.solvers.long_run_limit.definition import LongRunLimitDefinition
from tests.decisions import oracle
from tests.harness.plant import BANDS, THRESHOLD, WEAR, day, event, reading
from tests.solvers.long_run_limit.plain_policy import UnitPolicy

# It ages quickly, so that time alone brings replacements.
QUICK = WEAR | {
    "hazard": {"shape": 3, "scale": 260},
    "condition": WEAR["condition"] | {"log_risk": [0, 1.5, 5.5]},
}
TAGS, DAYS, STEP = ("P-1", "P-2", "P-3"), 240, Fraction(1, 4)


def messy_asset(random, ages_by):
    """Batches of one asset's records, each with the day on which it is posted."""
    meter = 0 if ages_by == "meter" else random.choice([700, 12_000])
    batches = [(0, [("event", 0, "installed", None if ages_by == "calendar" else meter, False)])]
    born, life, silent_until, chance = 0, random.randint(15, 70), 0, 0.3

    def posted(time):
        return (
            time + random.choices([0, random.randint(1, 25), -random.randint(1, 5)], [12, 3, 1])[0]
        )

    for time in (STEP * n for n in range(1, 4 * DAYS)):
        meter += STEP * random.choice([1, 1, 2])
        if time - born >= life:
            what, date_only = random.choice(["replaced", "failed_replaced"]), random.random() < 0.4
            shows = meter if ages_by != "calendar" and random.random() < 0.6 else None
            records = [
                ("event", Fraction(int(time)) if date_only else time, what, shows, date_only)
            ]
            if what == "failed_replaced" and not date_only and random.random() < 0.4:
                records.append(("event", time + 2 * STEP, "replaced", None, False))
            # A meter that restarts has fallen until its replacement is posted, so that comes early.
            batches.append((posted(time) if ages_by != "meter" else time - 7, records))
            born, life, meter = time, random.randint(15, 70), 0 if ages_by == "meter" else meter
            continue
        if random.random() < 0.012:
            silent_until, chance = (
                time + random.choice([0, 12, 40]),
                random.choice([0.03, 0.3, 0.9]),
            )
        if time < silent_until or random.random() > chance:
            continue
        value = random.choices([1, 3, 5, 9], [40, 40, 4, 1])[0]
        shows = meter if ages_by != "calendar" and random.random() < 0.8 else None
        records = [("reading", time, value, shows)]
        if shows and 3 < time - born < life - 2 and random.random() < 0.04:
            records.append(("reading", time + STEP / 2, value, 0))
        elif value == 9:
            records += [
                ("reading", time + n * STEP / 8, 9, None) for n in range(1, random.randint(1, 5))
            ]
        batches += [(posted(time), records) for _ in range(random.choice([1, 1, 1, 2]))]
    if ages_by == "calendar":
        batches.append(
            (random.randint(0, DAYS), [("reading", random.randint(1, DAYS) + STEP / 16, 1, 1)])
        )
    return batches


class World:
    """A type of three assets, with a plain copy of what has been posted."""

    def __init__(self, context, clock, ages_by, seed):
        self.context, self.clock, self.ages_by, self.random = context, clock, ages_by, Random(seed)
        self.unit = "days" if ages_by == "calendar" else "cycles"
        types.create_type(context, AssetTypeRequest(name="pump", age_unit=self.unit))
        self.records = {tag: oracle.Records() for tag in TAGS}
        tags = TAGS if ages_by != "calendar" else TAGS[:1]
        self.waiting = [
            (when, tag, record)
            for tag in TAGS
            for when, records in messy_asset(self.random, ages_by)
            for record in records
            if tag in tags or record[0] == "event" or record[3] is None
        ]

    def advance(self, days):
        self.clock.day = float(self.today + days)
        due = [each for each in self.waiting if each[0] <= self.today]
        self.waiting = [each for each in self.waiting if each[0] > self.today]
        self.random.shuffle(due)
        posts = {"events": [], "readings": []}
        for _, tag, (sort, time, *fields) in due:
            own = self.records[tag]
            if sort == "event":
                what, age, date_only = fields
                own.events[time, what] = age, date_only
                more = {"date_only": date_only} | ({} if age is None else {"age": float(age)})
                posts["events"].append(event(float(time), what, tag, **more))
            else:
                own.values[time], age = fields
                own.meter |= {} if age is None else {time: age}
                posts["readings"].append(reading(float(time), fields[0], tag, age and float(age)))
        for holds, items in posts.items():
            ingest.load(self.context, holds, io.BytesIO(json.dumps(items).encode()))

    @property
    def today(self):
        return Fraction(self.clock.day)

    def solve(self, kind, definition, **more):
        definition = definition | {"age_unit": self.unit}
        request = jobs.JobRequest(kind=kind, definition=definition, **more)
        run_job(self.context, job_id := jobs.submit(self.context, request).about.id)
        return job_id

    def enforce(self, job_id, **request):
        policies.create(self.context, PolicyRequest(asset_type="pump", job_id=job_id, **request))

    def decisions(self, as_of=None):
        return decisions.worklist(self.context, Paging(), as_of=as_of and day(float(as_of))).items

    def lives(self):
        form = HazardFitOnRecords(
            asset_type="pump",
            signals=["vibration"],
            interval=10,
            observed_until=day(self.clock.day),
        )
        return references.resolve(self.context, form).definition["lives"]


@pytest.fixture
def context(database_url):
    opened = open_migrated(Settings(database_url=database_url, job_memory_limit_mb=10**6))
    with closing(opened.database):
        yield opened


def assert_follows_oracle(world, found, in_force, moment):
    for decision in found:
        own = world.records[decision.asset]
        action, age, ordered = oracle.decision(own, world.ages_by, in_force, moment)
        assert decision.action == action, (float(moment), decision)
        assert decision.age == (age and pytest.approx(float(age))), (float(moment), decision)
        assert ordered is None or decision.due_at == day(float(ordered)), (float(moment), decision)


def assert_lives_follow_oracle(world):
    expected = [
        (tag, pytest.approx(end), failed, [pytest.approx(each) for each in read])
        for tag in TAGS
        for end, failed, read in oracle.lives(world.records[tag], world.ages_by, world.today)
    ]
    assert [
        (
            *(life[name] for name in ("asset", "end_age", "failed")),
            [(each["age"], each["values"]["vibration"]) for each in life["readings"]],
        )
        for life in world.lives()
    ] == expected


@pytest.mark.parametrize(
    ("seed", "ages_by"),
    [
        *product(range(2), ["calendar", "meter", "running_total"]),
        (79, "meter"),  # Its first restart shows only after a silence.
        (39, "running_total"),  # Its last four units have few values.
    ],
)
def test_lives_decisions_and_as_of_follow_the_oracle(context, clock, ages_by, seed):
    world, seen, in_force = World(context, clock, ages_by, seed), set(), []
    definition = QUICK | {"replace_at": "inspections"}
    job_id = world.solve("long_run_limit", definition)
    result = jobs.get(context, job_id).result()
    policy = UnitPolicy.of(LongRunLimitDefinition.model_validate(definition), result)
    world.advance(0)

    while world.today < DAYS:
        if not in_force or world.random.random() < 0.04:
            edges, lead_time = world.random.choice([[4, 7], [2, 7]]), world.random.choice([7, 20])
            world.enforce(job_id, bands=BANDS | {"edges": edges}, lead_time=lead_time)
            starts = world.today if in_force else None
            in_force.append((world.today, oracle.InForce(policy, edges, lead_time, starts)))
        world.advance(world.random.choice([STEP, 1, 2, 3, 5, 9]))

        assert_follows_oracle(world, stored := world.decisions(), in_force[-1][1], world.today)
        for decision in stored:
            told = decisions.history(context, Paging(limit=1), asset=decision.asset).items
            assert (decision.action in ORDERS) == bool(told and told[0].action in ORDERS)
            seen.add(decision.action)
        if world.today > 10 and world.random.random() < 0.3:
            then = STEP * world.random.randint(1, int(4 * world.today))
            its_policy = [each for since, each in in_force if since <= then][-1]
            assert_follows_oracle(world, world.decisions(then), its_policy, then)
            assert_lives_follow_oracle(world)
    assert {"replace", "unknown", "continue"} <= seen
    assert types.get_type(context, "pump").ages_by == ages_by


@pytest.mark.parametrize("ages_by", ["calendar", "running_total"])
def test_a_stored_decision_is_the_one_made_afresh_under_every_sort_of_policy(
    context, clock, ages_by
):
    world = World(context, clock, ages_by, 100)
    evaluate = {"method": "evaluate", "options": {"threshold": 4.5, "samples": 100}}
    threshold = world.solve("degradation_threshold", THRESHOLD | {"failure_level": 8}, **evaluate)
    age_only = {"costs": QUICK["costs"], "hazard": {"shape": 3, "scale": 90}}
    sorts = [
        (world.solve("long_run_limit", QUICK), {"bands": BANDS}),
        (world.solve("long_run_limit", age_only), {"lead_time": 9}),
        (world.solve("control_limits", QUICK | {"horizon": 45}), {"bands": BANDS}),
        (threshold, {"signal": "vibration"}),
        (threshold, {"signal": "vibration", "window": 4}),
    ]

    for job_id, request in sorts:
        world.enforce(job_id, **request)
        for _ in range(12):
            world.advance(world.random.choice([1, 2, 3]))
            clock.day += world.random.choice([0.25, 1, 6])  # Time alone, with no record.
            for stored, afresh in zip(world.decisions(), world.decisions(world.today), strict=True):
                life = {"remaining_life": pytest.approx(stored.remaining_life)}
                assert vars(afresh) == vars(stored) | life, clock.day
