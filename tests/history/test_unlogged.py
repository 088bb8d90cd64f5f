"""Logs that lack replacements: lapses, forgotten units, and units that are too old."""

from datetime import datetime

import numpy as np
import pytest

from app.core.time import to_microseconds
from app.history.settings import UNSET, Ageing
from app.history.unlogged import Circumstances, Unlogged, unlogged_in
from app.store.events import Event
from tests.harness.plant import WEAR, day, event, on_sqlite, reading, stamp

SHAPE, SCALE, LOGGED_DAYS = 3, 400, 1460


def renewals(random, start, shape=SHAPE, scale=SCALE):
    """The days, up to day 0, on which a position that began at `start` got a new unit."""
    days = [round(start)]
    while (following := days[-1] + 1 + round(scale * random.weibull(shape))) < 0:
        days.append(following)
    return days


def logbook(days_by_asset):
    """Each asset's first day as its installation, and the failures that came in the log."""
    return [
        event(when, "failed_replaced" if place else "installed", f"P-{number}")
        for number, days in enumerate(days_by_asset)
        for place, when in enumerate(days)
        if not place or when > -LOGGED_DAYS
    ]


def judged(records):
    logged = {}
    for each in records:
        time = to_microseconds(datetime.fromisoformat(each["time"]))
        logged.setdefault(int(each["asset"][2:]), []).append(Event(time, each["type"], None))
    return unlogged_in(
        logged, Ageing(UNSET, "calendar"), to_microseconds(day(0)), Circumstances({}, [], False)
    )


def fitted(plant, **more):
    return plant.solve("hazard_fit", {"asset_type": "pump"} | more)["result"]


def kept_in_hand(assets=30):
    """Five years of a plant that replaces at about 350 days whatever has not failed by then."""
    random, records = np.random.default_rng(4), []
    for number in range(assets):
        when, what = round(random.uniform(-1825, -1625)), "installed"
        while when < 0:
            records.append(event(when, what, f"P-{number}"))
            life, limit = SCALE * random.weibull(SHAPE), random.uniform(320, 380)
            when += 1 + round(min(life, limit))
            what = "failed_replaced" if life < limit else "replaced"
    return records


def finds_the_wear(result):
    shape, scale = (result["confidence_intervals"][name] for name in ("shape", "scale"))
    return 2 < shape["low"] < SHAPE < shape["high"] and scale["low"] < SCALE < scale["high"]


def test_positions_that_are_older_than_the_log_do_not_hide_the_wear(plant, clock):
    random = np.random.default_rng(0)
    plant.pumps()
    plant.events(*logbook([renewals(random, -random.uniform(3000, 8000)) for _ in range(20)]))

    result = fitted(plant)

    shape = result["confidence_intervals"]["shape"]
    assert 2 < shape["low"] < SHAPE < shape["high"]
    assert result["hazard"]["scale"] == pytest.approx(SCALE, rel=0.1)
    assert "19 more like it" in result["warnings"][0]
    too_old = {("too_old", f"P-{number}") for number in range(20)}
    assert plant.findings() == too_old | {("late_failures", None)}
    advice = fitted(plant, costs={"replacement": 1, "failure": 8})
    assert advice["policy"]["candidate"] == "fixed_age"
    assert stamp(-LOGGED_DAYS) < advice["taken"]["observed_from"] < stamp(100 - LOGGED_DAYS)


@on_sqlite
@pytest.mark.parametrize("what", ["installed", "replaced", "failed_replaced"])
@pytest.mark.parametrize("year", [1900, 1970, 2010])
def test_one_event_in_a_stray_year_leaves_the_fit_as_it_was(plant, clock, what, year):
    random = np.random.default_rng(1)
    plant.pumps()
    plant.events(*logbook([renewals(random, 20 * n - LOGGED_DAYS) for n in range(10)]))
    plant.events(event(-1200, "replaced", "P-X"))
    before = fitted(plant)["hazard"]
    assert not plant.findings()

    plant.events(event(0, what, "P-X") | {"time": f"{year}-01-01T00:00:00Z"})

    assert fitted(plant)["hazard"] == pytest.approx(before)
    assert ("too_old", "P-X") in plant.findings()


@pytest.mark.parametrize(
    ("shape", "scale", "assets"), [(1, 1000, 40), (3, 400, 20), (8, 400, 10), (3.5, 20_000, 200)]
)
def test_units_that_are_truly_older_than_the_log_are_believed(shape, scale, assets):
    random, plants = np.random.default_rng(2), []
    for _ in range(assets):
        days = renewals(random, -random.uniform(2000, 30_000), shape, scale)
        first = max(place for place, when in enumerate(days) if when <= -LOGGED_DAYS)
        plants.append(days[first:])
    assert judged(logbook(plants)) == Unlogged()


def test_one_position_that_eats_its_parts_casts_no_doubt_on_the_sound_ones():
    bad = renewals(np.random.default_rng(3), -LOGGED_DAYS, scale=30)
    assert judged(logbook([bad, [-9000], [-9000], [-8000, -300]])) == Unlogged()


@pytest.mark.parametrize("lacks", ["its middle", "its end", "all but a stray at its end"])
def test_a_lapse_in_the_log_ends_each_life_where_it_begins(plant, lacks):
    first, last = (-1100, -550) if lacks == "its middle" else (-550, 0)
    kept = [each for each in kept_in_hand() if not stamp(first) < each["time"] < stamp(last)]
    plant.pumps()
    plant.events(*kept, *[event(-3, "replaced")] * ("stray" in lacks))
    if lacks == "its end":
        plant.readings(reading(-3, 2.0))

    result = fitted(plant)

    assert finds_the_wear(result)
    assert "no failure or replacement was logged" in result["warnings"][0]
    [found] = plant.send("GET", "data-quality")["findings"]
    before = max(each["time"] for each in kept if each["time"] <= stamp(first))
    assert (found["code"], found["time"]) == ("log_lapsed", before)
    assert max(life["end_age"] for life in plant.lives()[0]) <= 381
    assert max(life["end_age"] for life in plant.lives(observed_until=stamp(0))[0]) > 550


@on_sqlite
def test_assets_that_were_never_retired_do_not_hide_the_wear(plant):
    gone = {f"P-{number}" for number in range(6)}
    plant.pumps()
    plant.events(*(e for e in kept_in_hand() if e["asset"] not in gone or e["time"] < stamp(-1200)))

    assert finds_the_wear(fitted(plant))
    assert plant.findings() == {("forgotten", tag) for tag in gone}

    plant.readings(reading(-3, 2.0, "P-0"))
    plant.events(event(-1190, "retired", "P-1"), event(-1, "retired", "P-2"))
    assert plant.findings() == {("forgotten", tag) for tag in gone - {"P-0", "P-1"}}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("plan", ["seasons", "shutdowns", "all new at once"])
def test_a_plants_own_quiet_times_are_no_lapse(seed, plan):
    random = np.random.default_rng(seed)
    if plan == "seasons":  # It runs for 120 days of each year.
        run = [renewals(random, -480, scale=100) for _ in range(60)]
        days = [[when // 120 * 365 + when % 120 for when in own] for own in run]
    elif plan == "shutdowns":
        days = [[*(year * 365 + random.integers(5) for year in range(-4, 0))] for _ in range(60)]
    else:
        days = [renewals(random, -1000, shape=20) for _ in range(60)]
    assert judged(logbook([list(map(int, own)) for own in days])) == Unlogged()


@on_sqlite
def test_a_policy_that_leaves_units_in_longer_explains_the_quiet_that_follows(plant, clock):
    plant.pumps()
    for number in range(20):
        days = range(-1000 + 5 * number, -300, 100)
        plant.events(*(event(when, "replaced", f"P-{number}") for when in days))
    plant.readings(reading(0, 2.0))
    assert plant.findings() == {("log_lapsed", None)}

    clock.day = -300
    by_age = {name: WEAR[name] for name in ("age_unit", "hazard", "interval", "costs")}
    plant.enforce(plant.solve("long_run_limit", by_age))
    clock.day = 0

    assert not plant.findings()


@on_sqlite
def test_repairs_that_stop_before_the_readings_do_are_a_lapse(plant):
    random = np.random.default_rng(5)
    plant.pumps()
    for number in range(10):
        ages = SCALE * np.cumsum(random.exponential(size=60)) ** (1 / SHAPE)
        failures = [event(age - 1500, "failed_repaired", f"P-{number}") for age in ages[ages < 900]]
        plant.events(event(-1500, "installed", f"P-{number}"), *failures)
    before = fitted(plant)["hazard"]

    plant.readings(reading(0, 2.0))

    assert fitted(plant)["hazard"] == pytest.approx(before)
    assert ("log_lapsed", None) in plant.findings()


@on_sqlite
def test_a_machine_whose_meter_has_stopped_is_not_forgotten(plant):
    plant.pumps(age_source="running_total")
    kept = [e for e in kept_in_hand() if e["asset"] != "P-0" or e["time"] < stamp(-1200)]
    days = [(datetime.fromisoformat(each["time"]) - day(-2000)).days for each in kept]
    plant.events(*(each | {"age": total} for each, total in zip(kept, days, strict=True)))
    assert "forgotten" not in {code for code, _ in plant.findings()}
