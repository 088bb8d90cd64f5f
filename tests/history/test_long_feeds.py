"""A long feed is read by its index and its rollups, and gives what reading it whole would."""

import numpy as np
import pytest

from app.decisions import service as decisions
from app.history import outlines, sampling, values
from app.store import readings, rollups
from tests.harness.plant import BANDS, WEAR, event, on_sqlite, stamp


def post_feed(plant, days, tag="P-1", **columns):
    rows = zip(
        map(stamp, days.tolist()), *(each.tolist() for each in columns.values()), strict=True
    )
    lines = [",".join([tag, *map(str, row)]).replace("nan", "") for row in rows]
    text = "\n".join([",".join(["asset", "time", *columns]), *lines])
    plant.client.post("/v1/readings", content=text).raise_for_status()


@pytest.mark.parametrize("seed", range(4))
def test_reading_by_index_changes_no_decision_and_no_life(plant, clock, monkeypatch, seed):
    monkeypatch.setattr(rollups, "ROLLED", 8)
    random = np.random.default_rng(seed)
    days = np.sort(random.choice(np.arange(1, 9600), 3000, replace=False)) / 96
    days = days[(days < 52) | (days > 68 - 16 * (seed % 2))]
    vibration = np.round(np.exp(0.5 + (days % 40) / 22 + random.normal(0, 0.1, len(days))), 3)
    meter = np.cumsum(random.choice([0, 0, 0.0625, 0.125], len(days))) + 500
    for start in random.choice(len(days) - 40, 4):
        meter[start : start + random.choice([1, 30])] = random.choice([0, 9999])
    by_meter = {"age": meter} if seed < 3 else {}
    vibration[random.random(len(days)) < 0.3] = np.nan
    clock.day = 100
    plant.pumps(age_source="running_total" if by_meter else "calendar")
    plant.events(event(0, "installed", age=500), event(40.3, "failed_replaced"))
    post_feed(
        plant,
        days,
        vibration=vibration,
        heat=np.where(np.isnan(vibration), days, np.nan),
        **by_meter,
    )
    plan = plant.solve("control_limits", WEAR | {"horizon": 150})

    def answers(most):
        monkeypatch.setattr(outlines, "READ_WHOLE", most)
        monkeypatch.setattr(values, "READ_WHOLE", most)
        found = [plant.decision(as_of=stamp(when)) for when in (100, 100.01, 130)]
        return found, decisions.inspections(plant.api.context, "P-1")

    for clock.day, enforce in enumerate(
        [
            lambda: plant.watch_vibration(starts_at=stamp(0)),
            lambda: plant.watch_vibration("any_time", starts_at=stamp(85)),
            lambda: plant.enforce(plan, bands=BANDS, starts_at=stamp(21.7)),
            lambda: plant.watch_threshold(starts_at=stamp(0)),
            lambda: plant.watch_threshold(window=7, starts_at=stamp(0)),
        ],
        start=80,
    ):
        enforce()
        (whole, inspected), (by_index, inspected_by_index) = answers(10**6), answers(20)
        for expected, found in zip(whole, by_index, strict=True):
            life = {"remaining_life": pytest.approx(expected["remaining_life"])}
            figures = {
                name: pytest.approx(x) for name, x in expected.items() if isinstance(x, float)
            }
            assert found == expected | figures | life
        assert [(e.time, e.over) for e in inspected_by_index] == [
            (e.time, e.over) for e in inspected
        ]

    fit = {"signals": ["vibration", "heat"], "interval": 10}
    by_index = plant.lives(**fit)
    answers(10**6)
    assert plant.lives(**fit) == by_index and len(by_index[0]) == 2


@on_sqlite
@pytest.mark.parametrize("window", [None, 10])
def test_ten_times_the_values_take_no_more_reading_to_decide(plant, clock, monkeypatch, window):
    clock.day, counts, read = 100, [], readings.read
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.watch_threshold(**({"window": window} if window else {}))

    def counting(*arguments, **options):
        found = read(*arguments, **options)
        counts[-1] += sum(map(len, found))
        return found

    for size in (6000, 60_000):
        post_feed(plant, np.linspace(1, 99, size) + size / 1e8, vibration=np.full(size, 2.0))
        counts.append(0)
        with monkeypatch.context() as patch:
            patch.setattr(readings, "read", counting)
            assert plant.action(as_of=stamp(100)) == "continue"

    assert counts[1] < 1.3 * counts[0] < 6000


def test_the_feeds_of_many_assets_are_read_together_and_each_gets_its_own(
    plant, clock, monkeypatch
):
    """Some have their values early, so that a span which looks long may hold few or none."""
    monkeypatch.setattr(rollups, "ROLLED", 8)
    monkeypatch.setattr(sampling, "_UNITS_AT_ONCE", 4)
    random, clock.day = np.random.default_rng(0), 100
    plant.pumps(age_source="running_total")
    for number in range(9):
        tag, last = f"P-{number}", random.choice([30, 62, 99])
        plant.events(event(0, "installed", tag, age=0), event(60, "replaced", tag))
        days = np.unique([*random.uniform(1, last, random.choice([30, 700])).round(3), 99.5])
        meter = np.where(random.random(len(days)) < 0.01, 0, days * (1 + number / 10))
        vibration = (2 + number / 3 + random.random(len(days))).round(3)
        post_feed(plant, days, tag, age=meter, vibration=vibration)
    plant.watch_vibration(starts_at=stamp(0))

    def reasons(most):
        monkeypatch.setattr(outlines, "READ_WHOLE", most)
        monkeypatch.setattr(values, "READ_WHOLE", most)
        return [
            (each["asset"], each["reason"], each["due_at"])
            for when in (25, 61, 100)
            for each in plant.items("decisions", as_of=stamp(when))
        ]

    whole = reasons(10**6)
    assert reasons(20) == whole and len({reason for _, reason, _ in whole}) > 15


def test_a_slip_in_the_first_value_with_an_age_is_set_aside_in_a_long_feed_too(
    plant, clock, monkeypatch
):
    clock.day, days = 30, np.arange(1, 2001) / 100
    plant.pumps(age_source="meter")
    plant.events(event(99, "retired"))
    post_feed(
        plant,
        days,
        age=np.where(days < 15, np.nan, days + 100),
        vibration=np.where(days == 15, 200, 2.0),
    )
    plant.watch_vibration(starts_at=stamp(0))

    for most in (10**6, 20):
        monkeypatch.setattr(values, "READ_WHOLE", most)
        assert plant.action(as_of=stamp(20)) == "continue"
