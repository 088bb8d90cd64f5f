"""What orders a unit out, what cannot, and what a decision says of it."""

import re
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading, stamp

pytestmark = on_sqlite


def two_signals(plant):
    """Put in force a fit on vibration and oil, in which 11 mm/s is far over the limit."""
    random, lives = Random(1), []
    for _ in range(150):
        readings, age, wear = [], 0, random.uniform(0.2, 1)
        while True:
            values = {
                "vibration": 2 + wear * age / 60 + random.gauss(0, 0.3),
                "oil": random.gauss(20 + age / 30, 4),
            }
            readings.append({"age": age, "values": values})
            rate = 2e-5 * 2.718 ** (values["vibration"] + 0.03 * (values["oil"] - 20))
            if (wait := random.expovariate(rate)) < 30:
                lives.append({"end_age": age + wait, "failed": True, "readings": readings})
                break
            age += 30
    settings = {"signals": ["vibration", "oil"], "interval": 30, "age_unit": "days", "shape": 1}
    plant.enforce(plant.solve("hazard_fit", settings | {"lives": lives, "costs": WEAR["costs"]}))


@pytest.mark.parametrize("watch", ["watch_vibration", "watch_threshold"])
@pytest.mark.parametrize("logged", [stamp(100)[:10], stamp(100), stamp(100.25)])
def test_the_worn_units_last_readings_do_not_order_the_new_one_out(pump, clock, watch, logged):
    getattr(pump, watch)()
    pump.events(event(0, "replaced") | {"time": logged})
    swapped = 100 + 14 / 24

    for hour in range(7, 14):
        assert pump.read(100 + hour / 24, 11) in ("unknown", "plan", "continue")
    assert pump.action(as_of=stamp(119)) != "replace"  # Nor when the next slot is missed.
    assert [pump.read(swapped + n, 1.5) for n in (1, 10)] == ["continue"] * 2
    assert pump.read(120, 8) == "replace"


def test_a_unit_that_is_bad_from_the_start_is_ordered_out_by_a_later_reading(pump):
    pump.watch_threshold()

    assert pump.read(0.2, 8) == "plan"
    assert (pump.decision()["due_at"], "measure again" in pump.decision()["reason"]) == (
        stamp(0.2),
        True,
    )
    assert pump.read(1.5, 8) == "replace"


@pytest.mark.parametrize("late", [30, 36], ids=["earlier slot", "same slot"])
def test_an_order_that_a_late_reading_undoes_is_withdrawn_with_the_reason(pump, clock, late):
    pump.watch_vibration()
    pump.read(20, 1)
    pump.read(*{30: (22, 9), 36: (40, 9)}[late])
    assert pump.read(41, 1) == "replace"

    pump.readings(reading(late, 1))

    [last, *_] = pump.items("decisions/history")
    assert last["action"] == pump.action() != "replace" and last["withdraws_order"]
    assert last["reason"].startswith("The order to replace is withdrawn: the records")


def test_an_order_that_a_new_unit_ends_is_not_withdrawn(pump):
    pump.watch_vibration()
    pump.read(20, 9)

    pump.events(event(20, "replaced"))

    assert not pump.items("decisions/history")[0]["withdraws_order"]


@pytest.mark.parametrize("again", [22.01, 24])
def test_a_grave_reading_between_inspections_is_due_today_and_another_orders(pump, again):
    pump.watch_vibration()
    pump.read(10, 1), pump.read(20, 1)

    assert pump.read(22, 9) == "plan"
    assert pump.decision()["failure_probability_next"] > 0.8
    assert pump.decision()["due_at"] == stamp(22)
    assert pump.read(again, 9) == "replace"
    assert pump.decision()["due_at"] == stamp(again)
    assert pump.read(24.5, 1) == "replace"


def test_a_reading_just_over_the_limit_waits_for_the_next_inspection(pump):
    pump.watch_vibration()
    pump.read(150, 1)

    assert [pump.read(151, 5), pump.read(152, 5)] == ["plan", "plan"]
    assert pump.decision()["due_at"] == stamp(160)


@pytest.mark.parametrize(("spacing", "plans"), [(2, 1), (0.5, 2)], ids=["rounds", "feed"])
def test_a_jump_in_quiet_readings_is_soon_ordered(pump, clock, spacing, plans):
    pump.watch_vibration()
    clock.day = 30
    pump.readings(*(reading(n * spacing, 2 + n % 3 / 10) for n in range(3, int(30 / spacing) + 1)))

    actions = [pump.read(30 + n * spacing, 8) for n in range(1, plans + 2)]

    assert actions == [*["plan"] * plans, "replace"]


@pytest.mark.slow
@pytest.mark.parametrize("per_slot", [3, 10, 60])
@pytest.mark.parametrize("noise", [2.4, 3.3], ids=["2% over", "6% over"])
def test_a_noisy_feed_raises_at_most_a_tenth_more_false_orders(plant, clock, per_slot, noise):
    clock.day, random, units = 94.99, Random(per_slot), range(600 if per_slot < 60 else 150)
    plant.pumps()
    plant.watch_vibration()
    plant.events(
        *(event(0, "installed", f"{sort}-{n}") for n in units for sort in ("feed", "round"))
    )
    rows = ["asset,time,vibration"]
    for step in range(8 * per_slot):
        time = stamp(15 + 10 * step / per_slot)
        for n in units:
            # State 1 is far from its limit at these ages, so only state 2 is over it.
            value = 9 if random.gauss(2, noise) >= 7 else 1
            rows += [
                f"{sort}-{n},{time},{value}"
                for sort in ("feed", "round")[: 2 if step % per_slot == 0 else 1]
            ]
    plant.client.post("/v1/readings", content="\n".join(rows)).raise_for_status()

    ordered = [each["asset"][0] for each in plant.items("decisions", action="replace", limit=1000)]

    assert 15 < ordered.count("r") <= ordered.count("f") <= 1.1 * ordered.count("r")


def test_a_unit_is_judged_on_the_signals_at_hand_each_aged_by_its_own_spacing(pump, clock):
    two_signals(pump)

    assert pump.read(30, 2) == "continue" and 'no reading of "oil" yet' in pump.decision()["reason"]
    for month in range(2, 10):
        oil = {"oil": 20} if month % 3 == 2 else {}
        assert pump.read(30 * month, 2, **oil) == "continue"
        assert pump.action(as_of=stamp(30 * month + 29)) == "continue"
    assert [pump.read(30 * month, 2) for month in range(10, 16)] == [*["continue"] * 5, "unknown"]
    assert '"oil" is older' in pump.decision()["reason"]

    pump.events(event(450, "replaced"))
    assert pump.read(480, 11) == "replace"
    assert re.search(r'"vibration" was 11, over its limit of \d', pump.decision()["reason"])


def test_another_signals_sample_does_not_use_up_the_rounds_inspection(pump, clock):
    two_signals(pump)
    pump.read(30, 2, oil=20)

    assert [pump.read(50, None, oil=20), pump.read(60, 11)] == ["continue", "replace"]


def test_the_limit_in_a_signals_own_units_is_where_the_verdict_turns(pump, clock):
    two_signals(pump)
    pump.read(60, 2, oil=25)
    limit = float(
        re.search(r'"vibration" is 2, under its limit of ([\d.]+)', pump.decision()["reason"])[1]
    )

    for value, ordered in [(limit * 0.999, False), (limit * 1.001, True)]:
        pump.readings(reading(60, value), on_conflict="replace")
        assert (pump.action() == "replace") == ordered


def test_a_reason_gives_the_signal_its_value_and_what_it_is_held_against(pump):
    pump.watch_vibration()

    pump.read(2, 9)
    assert (
        '"vibration" is 9, which is over the limit from age 10 days on' in pump.decision()["reason"]
    )
    pump.read(10, 5)
    assert '"vibration" is 5, under its limit of 7' in pump.decision()["reason"]
    pump.read(20, 7.5)
    assert '"vibration" was 7.5, over its limit of 7' in pump.decision()["reason"]


def test_under_a_threshold_remaining_life_counts_down(pump, clock):
    pump.watch_threshold()
    pump.read(100, 6.5)
    then = pump.decision()

    for clock.day in (115, 127, 400):
        now = pump.decision()
        for name, life in then["remaining_life"].items():
            assert now["remaining_life"][name] == pytest.approx(max(life - (clock.day - 100), 0))
        assert now["failure_probability_next"] > then["failure_probability_next"]


@pytest.mark.parametrize("spelling", ["Days", "DAY", " d"])
def test_another_spelling_of_the_unit_switches_no_policy_off(pump, spelling):
    job = pump.watch_vibration()
    pump.read(20, 9)

    pump.send("PATCH", "asset-types", {"name": "pump", "age_unit": spelling})

    assert pump.action() == "replace"
    pump.pumps("days")
    pump.enforce(job, bands=BANDS)


def test_a_double_click_stores_one_policy(pump, clock):
    pump.read(20, 9), pump.read(30, 1)
    job = pump.solve("long_run_limit", WEAR)

    with ThreadPoolExecutor(3) as clicks:
        ids = {
            each["id"] for each in clicks.map(lambda _: pump.enforce(job, bands=BANDS), range(3))
        }

    assert len(ids) == len(pump.items("policies")) == 1
    assert pump.action() == "replace"
    pump.read(30 + 1e-5, 1)
    assert pump.enforce(job, bands=BANDS)["id"] not in ids  # Posting again clears a false alarm.
    assert pump.action() == "continue"
