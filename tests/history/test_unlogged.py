"""Units that the events make far older than any other, by a register's date or by a slip."""

from datetime import datetime

import numpy as np
import pytest

from app.core.time import LATEST, to_microseconds
from app.history.settings import UNSET
from app.history.unlogged import doubted_starts
from app.store.events import Event
from tests.harness.plant import event, on_sqlite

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
        event(day, "failed_replaced" if place else "installed", f"P-{number}")
        for number, days in enumerate(days_by_asset)
        for place, day in enumerate(days)
        if not place or day > -LOGGED_DAYS
    ]


def doubted(records):
    logged = {}
    for each in records:
        time = to_microseconds(datetime.fromisoformat(each["time"]))
        logged.setdefault(each["asset"], []).append(Event(time, each["type"], None))
    return set(doubted_starts(logged, UNSET, LATEST - 1))


def fitted(plant):
    return plant.solve("hazard_fit", {"asset_type": "pump"})["result"]


def test_positions_that_are_older_than_the_log_do_not_hide_the_wear(plant, clock):
    random = np.random.default_rng(0)
    plant.pumps()
    plant.events(*logbook([renewals(random, -random.uniform(3000, 8000)) for _ in range(20)]))

    result = fitted(plant)

    shape = result["confidence_intervals"]["shape"]
    assert 2 < shape["low"] < SHAPE < shape["high"]
    assert result["hazard"]["scale"] == pytest.approx(SCALE, rel=0.1)
    assert "19 more like it" in result["warnings"][0]
    assert plant.findings() == {("too_old", f"P-{number}") for number in range(20)}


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
    assert "late_failures" not in {code for code, _ in plant.findings()}


@pytest.mark.parametrize(
    ("shape", "scale", "assets"), [(1, 1000, 40), (3, 400, 20), (8, 400, 10), (3.5, 20_000, 200)]
)
def test_units_that_are_truly_older_than_the_log_are_believed(shape, scale, assets):
    random, plants = np.random.default_rng(2), []
    for _ in range(assets):
        days = renewals(random, -random.uniform(2000, 30_000), shape, scale)
        first = max(place for place, day in enumerate(days) if day <= -LOGGED_DAYS)
        plants.append(days[first:])
    assert not doubted(logbook(plants))


def test_one_position_that_eats_its_parts_casts_no_doubt_on_the_sound_ones():
    bad = renewals(np.random.default_rng(3), -LOGGED_DAYS, scale=30)
    assert not doubted(logbook([bad, [-9000], [-9000], [-8000, -300]]))
