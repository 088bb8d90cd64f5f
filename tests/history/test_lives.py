import pytest

from tests.harness.plant import event, on_sqlite, reading, stamp

pytestmark = on_sqlite


def spans(lives):
    return [(life["entry_age"], life["end_age"], life["failed"]) for life in lives]


def test_calendar_lives_enter_late_and_end_with_the_records(plant):
    plant.pumps("weeks")
    plant.events(
        *(event(0, "installed"), event(70, "replaced"), event(140, "failed_repaired")),
        *(event(210, "failed_replaced"), event(280, "retired"), event(7, "installed", "P-2")),
    )
    plant.readings(reading(350, 1, "P-2"), reading(9000, 1, "P-2"))

    lives, _ = plant.lives()
    assert spans(lives) == [(0, 10, False), (0, 20, True), (0, 10, False), (0, 49, False)]
    assert lives[1]["repairs"] == [10]
    lives, _ = plant.lives(observed_from=stamp(84), observed_until=stamp(175))
    assert spans(lives) == [(2, 15, False), (11, 24, False)]


@pytest.mark.parametrize("failure", ["failed_replaced", "failed_repaired"])
@pytest.mark.parametrize("replaced", [29.5, 30, 31])
def test_a_failure_and_its_replacement_are_one_event(plant, failure, replaced):
    plant.pumps()
    plant.events(event(0, "installed"), event(30, failure), event(replaced, "replaced"))
    plant.readings(reading(0, 1), reading(30, 99), reading(max(replaced, 30), 99), reading(40, 2))

    lives, _ = plant.lives(signals=["vibration"], observed_until=stamp(50))

    assert spans(lives) == [(0, 30, True), (0, 20, False)]
    assert [[each["age"] for each in life["readings"]] for life in lives] == [[0], [10]]
    assert ("merged", "P-1") in plant.findings()


def test_a_failure_soon_after_installation_is_a_life(plant):
    plant.pumps("hours")
    plant.events(event(0, "installed"), event(0.25, "failed_replaced"))

    assert spans(plant.lives()[0]) == [(0, 6, True)]


@pytest.mark.parametrize(
    "ages", [(0, 400, 1000, 300, 800), (5000, 5400, 6000, 6300, 6800)], ids=["own", "total"]
)
def test_a_meter_may_count_each_units_age_or_a_running_total(plant, ages):
    plant.pumps("hours")
    plant.events(
        event(0, "installed", age=ages[0]),
        event(100, "failed_replaced", age=ages[2]),
        event(200, "failed_replaced", age=ages[4]),
    )
    plant.readings(reading(50, 1, age=ages[1]), reading(75, 2), reading(150, 3, age=ages[3]))

    lives, _ = plant.lives(signals=["vibration"])

    assert spans(lives) == [(0, 1000, True), (0, 800, True)]
    assert [[each["age"] for each in life["readings"]] for life in lives] == [[400, 700], [300]]


def test_one_assets_restart_shows_how_the_types_meters_count(plant):
    plant.pumps("cycles")
    for tag, ages in {"P-1": (900, 1200), "P-2": (1100, 700)}.items():
        failures = [
            event(n, "failed_replaced", tag, age=a) for n, a in zip((9, 19), ages, strict=True)
        ]
        plant.events(event(0, "installed", tag), *failures)

    assert [life["end_age"] for life in plant.lives()[0]] == [900, 1200, 1100, 700]


def test_a_unit_in_service_when_records_began_enters_at_its_first_meter_value(plant):
    plant.pumps("miles")
    plant.readings(reading(0, age=40_000), reading(5, age=41_000, asset="P-2"))
    plant.events(event(50, "failed_replaced", age=55_000))
    plant.readings(reading(9, age=42_000, asset="P-2"), reading(20, age=7, asset="P-2"))

    lives, warnings = plant.lives()

    assert spans(lives) == [(40_000, 55_000, True), (41_000, 42_000, False)]
    assert any(
        each.startswith('"P-2" on 2024-01-21 00:00 UTC: The meter fell') for each in warnings
    )


def test_a_static_signal_is_known_to_every_later_unit(plant):
    plant.pumps(static_signals=["load"])
    plant.readings(reading(-5, load=3))
    plant.events(event(0, "installed"), event(30, "failed_replaced"), event(70, "failed_replaced"))

    lives, _ = plant.lives(signals=["load"])

    assert [life["readings"] for life in lives] == [[{"age": 0, "values": {"load": 3}}]] * 2


def test_failures_that_begin_long_after_the_records_are_warned_of(plant):
    plant.pumps()
    plant.events(event(0, "installed"), *(event(n, "failed_replaced") for n in range(400, 600, 19)))

    assert any("observed_from" in each for each in plant.lives()[1])
    assert not any("observed_from" in each for each in plant.lives(observed_from=stamp(390))[1])


def test_the_report_names_gaps_and_contradictions(plant, clock):
    clock.day = 400
    plant.pumps()
    plant.events(
        *(event(0, "installed", tag) for tag in ("twice", "gap", "silent", "gone", "sound")),
        *(event(10, "failed_replaced", "twice"), event(10.5, "failed_replaced", "twice")),
        *(
            event(5, "retired", "gone"),
            event(9, "replaced", "gone"),
            event(500, "replaced", "gone"),
        ),
        event(1, "installed", "untyped") | {"asset_type": None},
    )
    plant.readings(
        *(reading(n, 1, "gap") for n in (*range(20), *range(60, 70))),
        *(reading(n, 1, "silent") for n in range(20)),
        *(reading(n, 1, "sound") for n in range(70)),
        reading(3, 1, "orphan"),
    )

    assert plant.findings() == {
        *(("repeated_failure", "twice"), ("gap", "gap"), ("silent", "silent"), ("no_unit", "gone")),
        *(("future", "gone"), ("no_type", "untyped"), ("no_installation", "orphan")),
    }
