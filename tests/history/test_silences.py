"""A unit that is taken out while its meter goes unread is not of the age that was last shown."""

import pytest

from tests.harness.plant import event, on_sqlite, reading
from tests.history.test_ages import age_limit

pytestmark = on_sqlite


def meter(days, start=0):
    """A meter that gains one hour a day."""
    return [reading(day, age=day - start) for day in days]


def lives(plant):
    return [(life["end_age"], life["failed"]) for life in plant.lives()[0]]


@pytest.mark.parametrize("values_a_day", [1, 64], ids=["read whole", "read in outline"])
def test_a_total_is_shared_between_the_units_of_a_silence(plant, clock, values_a_day):
    clock.day = 330
    plant.pumps("hours", age_source="running_total")
    plant.events(event(0, "installed", age=0), event(300, "failed_replaced"))
    early = [step / values_a_day for step in range(1, 40 * values_a_day + 1)]
    plant.readings(*meter([*early, *range(320, 331)]))
    age_limit(plant, "hours")

    assert lives(plant) == [(pytest.approx(300), True), (pytest.approx(30), False)]
    assert (plant.action(), plant.decision()["age"]) == ("continue", pytest.approx(30))
    assert ("age_estimated", "P-1") in plant.findings()


@pytest.mark.parametrize("values_a_day", [1, 64], ids=["read whole", "read in outline"])
def test_a_failure_long_after_the_last_value_is_not_an_early_failure(plant, clock, values_a_day):
    clock.day = 330
    plant.pumps("hours", age_source="meter")
    plant.events(event(0, "installed"), event(300, "failed_replaced"))
    early = [step / values_a_day for step in range(1, 40 * values_a_day + 1)]
    plant.readings(*meter(early), *meter(range(320, 331), start=300))

    assert lives(plant) == [(40, False), (30, False)]
    assert ("failure_in_silence", "P-1") in plant.findings()

    plant.events(event(300, "failed_replaced", age=300), on_conflict="replace")
    assert lives(plant) == [(300, True), (30, False)]
    assert ("failure_in_silence", "P-1") not in plant.findings()


def test_a_machine_that_stood_until_it_was_mended_failed_at_its_last_value(plant, clock):
    clock.day = 130
    plant.pumps("hours", age_source="meter")
    plant.events(event(0, "installed"), event(114, "failed_replaced"))
    plant.readings(*meter(range(1, 101)), *meter(range(115, 131), start=114))

    assert lives(plant) == [(100, True), (16, False)]


def test_a_repair_in_a_silence_that_still_lasts_has_no_age(plant, clock):
    clock.day = 330
    plant.pumps("hours", age_source="meter")
    plant.events(event(0, "installed"), *(event(day, "failed_repaired") for day in (20, 300)))
    plant.readings(*meter(range(1, 41)))

    [life] = plant.lives()[0]
    assert (life["end_age"], life["repairs"]) == (40, [20])
    assert ("failure_in_silence", "P-1") in plant.findings()
