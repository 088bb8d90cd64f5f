"""The one rule for age: the fit, the worklist and data quality agree, and name what they doubt."""

from pathlib import Path

import pytest

from tests.harness.plant import WEAR, event, on_sqlite, reading, stamp

pytestmark = on_sqlite


def age_limit(plant, unit, lead_time=10):
    """Put in force a policy that replaces at an age of about 150."""
    definition = {"age_unit": unit, "hazard": WEAR["hazard"], "costs": WEAR["costs"]}
    plant.enforce(plant.solve("long_run_limit", definition), lead_time=lead_time)


def ages(plant):
    """By asset, the age of the unit in service: as its decision has it, and as a fit does."""
    last_lives = {life["asset"]: life["end_age"] for life in plant.lives()[0]}
    return {
        each["asset"]: (each["age"], last_lives.get(each["asset"]))
        for each in plant.items("decisions")
    }


@pytest.mark.parametrize("source", ["auto", "running_total"])
@pytest.mark.parametrize("first", [0, -3], ids=["that instant", "days before"])
@pytest.mark.parametrize("date_only", [False, True])
def test_a_unit_counts_from_what_the_meter_showed_as_it_was_put_in(
    plant, clock, source, first, date_only
):
    clock.day = 200
    plant.pumps("hours", age_source=source)
    plant.events(event(0, "installed", date_only=date_only))
    plant.readings(reading(first, age=12_000), reading(90, age=13_500), reading(200, age=15_250))

    assert ages(plant) == {"P-1": (3250, 3250)}
    assert plant.ages_by() == "running_total"


@pytest.mark.parametrize("source", ["auto", "meter", "running_total"])
def test_a_metered_unit_with_no_value_is_unknown_and_never_new(plant, clock, source):
    clock.day = 900
    plant.pumps("hours", age_source=source)
    plant.events(event(0, "installed"), event(0, "installed", "P-2", age=0))
    plant.readings(reading(890, age=90, asset="P-2"), reading(900, age=100, asset="P-2"))
    age_limit(plant, "hours")

    assert (plant.action(), plant.decision()["age"]) == ("unknown", None)
    assert plant.findings() == {("no_meter_value", "P-1")}
    plant.events(event(900, "replaced", "P-2", age=100))
    assert (plant.action("P-2"), plant.decision("P-2")["age"]) == ("unknown", None)


def test_a_total_with_nothing_to_count_from_is_unknown(plant, clock):
    clock.day = 30
    plant.pumps("hours")
    plant.events(event(0, "installed"), event(0, "installed", "P-2", age=9000))
    plant.readings(reading(30, age=13_500), reading(30, age=9500, asset="P-2"))

    assert ages(plant) == {"P-1": (None, None), "P-2": (500, 500)}
    assert ("no_age", "P-1") in plant.findings()


@pytest.mark.parametrize("order", ["ABC", "CBA", "BAC"])
def test_meters_restart_or_run_on_for_the_whole_type(plant, clock, order):
    clock.day = 100
    plant.pumps("hours")
    for tag in order:
        plant.events(event(0, "installed", tag), event(50, "replaced", tag))
        after = {"A": 600, "B": 50, "C": 50}[tag]
        plant.readings(reading(49, asset=tag, age=500), reading(100, asset=tag, age=after))

    assert ages(plant) == {"A": (600, 600), "B": (50, 50), "C": (50, 50)}
    [pump] = plant.items("asset-types")
    assert pump["ages_by"] == "meter" and "went back for 2 of 3" in pump["ages_by_reason"]
    for tag in "BC":
        plant.send("DELETE", "assets", asset=tag)
    assert ages(plant) == {"A": (100, 100)}


def test_a_meter_that_restarts_among_totals_is_named_until_its_change_is_recorded(plant, clock):
    clock.day = 70
    plant.pumps("hours")
    for tag, start in {"A": 500, "B": 500, "C": 0}.items():
        plant.events(event(0, "installed", tag, age=0), event(50, "replaced", tag, age=500))
        receipt = plant.readings(
            reading(60, asset=tag, age=start + 100), reading(70, asset=tag, age=start + 200)
        )

    assert receipt["set_aside"] == 1 and "falls from 500 to 100" in receipt["warnings"][0]
    assert plant.decision("C")["age"] is None and ("meter_fell", "C") in plant.findings()
    plant.events(event(50, "meter_changed", "C", age=0))
    assert ages(plant) == dict.fromkeys("ABC", (200, 200))


@pytest.mark.parametrize(("unit", "per_day"), [("days", 1), ("hours", 24)])
@pytest.mark.parametrize("when", [3, 400, 900, 950], ids=["early", "old", "today", "future"])
@pytest.mark.parametrize("other_readings", [(), (100, 200)])
def test_a_stray_age_leaves_a_calendar_type_as_it_is(
    plant, clock, unit, per_day, when, other_readings
):
    clock.day = 900
    plant.pumps(unit)
    plant.events(event(0, "installed"))
    plant.readings(*(reading(each, 1) for each in other_readings))
    age_limit(plant, unit)

    receipt = plant.readings(reading(when, 1, age=1))

    assert receipt["set_aside"] == 1
    assert receipt["warnings"][0].startswith('Row 1: the age 1 of "P-1" is set aside')
    assert (plant.action(), plant.decision()["age"]) == ("replace", 900 * per_day)
    assert plant.decision(as_of=stamp(500))["age"] == 500 * per_day
    assert ("mixed_ages", "P-1") in plant.findings()


def test_values_dated_in_the_future_say_nothing_yet_of_how_a_type_ages(plant, clock):
    clock.day = 10
    plant.pumps("hours")
    plant.events(event(0, "installed"))
    plant.readings(reading(20, age=100), reading(30, age=150))

    assert plant.decision()["age"] == 240
    clock.day = 30
    assert plant.decision()["age"] == 150


def test_a_meter_that_reads_zero_once_loses_no_failure(plant, clock):
    clock.day = 800
    folder = Path(__file__).with_name("faults")
    plant.post("asset-types", {"name": "comp", "age_unit": "hours"})
    for holds in ("events", "readings"):
        text = (folder / f"meter-blip-{holds}.csv").read_bytes()
        receipt = plant.client.post(f"/v1/{holds}", content=text).json()

    fit = plant.solve("hazard_fit", {"asset_type": "comp"})["result"]

    assert receipt["set_aside"] == 3 and receipt["warnings"][0].startswith("Row 6: the age of")
    assert fit["counts"]["failures"] == 8
    weibull = fit["hazard"]["shape"], fit["hazard"]["scale"]
    assert weibull == pytest.approx((3.27364, 2131.28), rel=1e-5)


@pytest.mark.parametrize("base", [0, 12_000], ids=["own age", "total"])
@pytest.mark.parametrize(
    "bad", [[0], [0, 0, 0], [-3276.8], [5.5], [65_535], [65_535, 65_535], [0, 99_999]], ids=str
)
@pytest.mark.parametrize("place", [0, 3])
def test_a_meters_bad_values_are_set_aside_and_decisions_go_on(plant, clock, base, bad, place):
    clock.day = 100
    plant.pumps("hours", meter_signal="run hours")
    plant.events(event(0, "installed", age=base))
    age_limit(plant, "hours")
    good = [(10 * n, base + 20 * n) for n in range(1, 11)]
    wrong = [(good[place][0] + 1 + n, value) for n, value in enumerate(bad)]

    receipt = plant.readings(*(reading(t, **{"run hours": value}) for t, value in good + wrong))

    assert receipt["set_aside"] >= 1
    assert ages(plant) == {"P-1": (200, 200)}
    assert plant.action() == "replace"
    assert ("meter_blip", "P-1") in plant.findings()


def test_a_total_that_reads_zero_during_the_work_has_not_restarted(plant, clock):
    clock.day = 60
    plant.pumps("hours")
    plant.events(event(0, "installed", age=0), event(50, "replaced"))
    values = [(25, 250), (50, 500), (50.1, 0), (50.2, 0), (50.3, 501), (60, 600)]

    plant.readings(*(reading(when, age=value) for when, value in values))

    assert ages(plant) == {"P-1": (100, 100)}


@pytest.mark.parametrize("logged_at", [49.7, 50.3], ids=["logged early", "logged late"])
def test_a_meter_that_restarts_hours_from_the_logged_time_loses_nothing(plant, clock, logged_at):
    plant.pumps("hours", age_source="meter")
    plant.events(event(0, "installed"), event(logged_at, "failed_replaced"))
    values = [(25, 600), (49.6, 1190), (49.9, 1197), (50.1, 2), (50.2, 5), (50.5, 12), (53, 72)]
    for clock.day, value in values:
        plant.readings(reading(clock.day, age=value))
        assert clock.day < logged_at or (plant.decision()["age"] or 0) <= 72

    [old, new] = plant.lives()[0]

    assert old["failed"] and old["end_age"] in (1190, 1197) and new["end_age"] == 72


def test_a_meter_that_was_reset_is_no_blip_however_far_it_climbs(plant, clock):
    clock.day = 100
    plant.pumps("hours")
    plant.events(event(0, "installed"))
    values = [(10, 100), (20, 200), (30, 50), (40, 150), (50, 250), (100, 750)]
    plant.readings(*(reading(when, age=value) for when, value in values))

    assert ages(plant) == {"P-1": (None, 200)}
    plant.events(event(25, "meter_changed", age_before=250))
    assert ages(plant) == {"P-1": (1000, 1000)}
    assert plant.findings() == set()


def test_a_total_that_rolls_over_counts_on_into_the_next_unit(plant, clock):
    clock.day = 40
    plant.pumps("miles", age_source="running_total")
    plant.events(
        event(0, "installed", age=99_000),
        event(15, "meter_changed", age=0, age_before=100_000),
        event(30, "failed_replaced", age=900),
    )
    plant.readings(reading(10, age=99_600), reading(20, age=300), reading(40, age=1500))

    assert [life["end_age"] for life in plant.lives()[0]] == [1900, 600]
    assert plant.decision()["age"] == 600


def test_a_stored_signal_can_be_named_as_the_meter(plant, clock):
    clock.day = 20
    plant.pumps("hours")
    plant.events(event(0, "installed"))
    plant.readings(reading(0, hours=7000), reading(20, hours=7100))
    assert plant.decision()["age"] == 480

    plant.send("PATCH", "asset-types", {"name": "pump", "meter_signal": "hours"})

    assert ages(plant) == {"P-1": (100, 100)}
    assert plant.readings(reading(19, 1, age=5), dry_run=True)["set_aside"] == 1
    assert plant.readings(reading(10, hours=0), dry_run=True)["set_aside"] == 1
    assert len(plant.items("readings")) == 2


@pytest.mark.parametrize(
    ("spacing", "still_known", "unknown"), [(1 / 24, 2.9, 3.1), (7, 34, 36), (365, 700, 740)]
)
def test_a_meter_that_falls_silent_far_past_its_spacing_is_unknown(
    plant, clock, spacing, still_known, unknown
):
    clock.day = last = 6 * spacing
    plant.pumps("hours")
    plant.events(event(0, "installed"))
    plant.readings(*(reading(n * spacing, age=n * spacing / 100) for n in range(1, 7)))
    age_limit(plant, "hours")

    clock.day = last + still_known
    assert plant.action() == "continue"
    clock.day = last + unknown
    assert (plant.action(), plant.decision()["due_at"]) == ("unknown", None)
    assert plant.decision()["remaining_life"] is None
    assert plant.findings() == {("meter_silent", "P-1")}
    plant.readings(reading(clock.day, age=last / 100))
    assert plant.announced() == ["continue", "unknown", "continue"]


def test_no_unit_continues_past_the_date_that_its_meter_gave(plant, clock):
    clock.day = 60
    plant.pumps("hours")
    plant.events(event(0, "installed"))
    plant.readings(reading(30, age=50), reading(60, age=100))
    age_limit(plant, "hours")

    assert plant.action() == "continue" and stamp(80) < plant.decision()["due_at"] < stamp(100)
    clock.day = 100
    assert plant.action() == "plan"


def test_readings_of_a_date_only_events_day_belong_to_neither_unit(plant, clock):
    clock.day = 60
    plant.pumps()
    plant.events(event(0, "installed"), event(30, "failed_replaced") | {"time": stamp(30)[:10]})
    plant.readings(*(reading(when, when) for when in (20, 30, 30.4, 30.9, 31, 60)))

    lives, _ = plant.lives(signals=["vibration"])

    assert [[each["age"] for each in life["readings"]] for life in lives] == [[20], [1, 30]]
    assert plant.items("events")[1]["date_only"]
