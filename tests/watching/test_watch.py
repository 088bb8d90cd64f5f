import math
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

from app.decisions import reviews
from app.watching.drift import first_shift
from app.watching.pacing import Pacer
from tests.harness.plant import THRESHOLD, WEAR, event, on_sqlite, reading, stamp
from tests.harness.servers import until


def watch_of(plant):
    [policy] = plant.items("policies", in_force=True)
    return plant.send("GET", f"policies/{policy['id']}/watch")


def test_expected_failures_and_costs_are_the_closed_forms(plant, clock):
    clock.day = 25
    plant.pumps()
    plant.events(event(-100, "installed"), event(0, "failed_replaced", cost=7))
    plant.readings(reading(10, 2), reading(20, 3))
    plant.watch_vibration()
    clock.day = 100
    plant.readings(reading(30, 4.5), reading(33, 3.9), reading(40, 7.1), reading(52, 2))
    plant.events(event(42, "replaced", cost=2), event(57, "failed_replaced", cost=11))

    watch = watch_of(plant)

    def accrued(log_risk, first, last):
        return math.exp(log_risk) * ((last / 400) ** 2.5 - (first / 400) ** 2.5)

    # The reading of day 33 is no inspection, and a new unit starts in state 0.
    expected = accrued(0, 20, 30) + accrued(2, 30, 40) + accrued(8, 40, 42) + accrued(0, 0, 15)
    assert (watch["since"], watch["until"], watch["drifted"]) == (stamp(20), stamp(57), False)
    assert watch["failures"] == {"seen": 1, "expected": pytest.approx(expected), "shift": None}
    costs = [watch[period] for period in ("cost_before", "cost_since")]
    assert [each["cost_rate"] for each in costs] == pytest.approx([9 / 120, (1 + 9) / 37])
    assert [each["recorded_cost"] for each in costs] == [7, 13]
    assert {name for name, count in watch["orders"].items() if count} <= {"followed"}
    assert watch["refit"]["possible"] is False
    plant.refused(f"policies/{watch['policy_id']}/refit", None, 409)


@on_sqlite
def test_a_meter_is_watched_by_its_use_and_repairs_count(plant, clock):
    clock.day = 10
    plant.pumps("hours", age_source="meter")
    plant.events(event(0, "installed", age=0))
    plant.readings(reading(10, 2, age=100))
    model = {
        "age_unit": "hours",
        "hazard": WEAR["hazard"],
        "costs": {"replacement": 9, "repair": 1},
    }
    plant.enforce(plant.solve("long_run_limit", model), lead_time=10)
    clock.day = 50
    plant.readings(reading(20, 2, age=100), reading(40, 2, age=300))
    plant.events(event(30, "failed_repaired", age=250))

    failures = watch_of(plant)["failures"]

    assert (failures["seen"], failures["expected"]) == (1, pytest.approx(0.75**2.5 - 0.25**2.5))


@on_sqlite
def test_a_threshold_expects_the_failures_of_paths_drawn_from_its_prior(plant, clock):
    random, prior = np.random.default_rng(3), THRESHOLD["prior"]
    plant.pumps()
    plant.events(*(event(0, "installed", f"P-{n}") for n in range(60)))
    plant.watch_threshold()
    clock.day, ages, records, crossed = 200, np.arange(10, 181, 10), [], 0
    for n in range(60):
        start, drift = (
            random.normal(prior[f"{name}_mean"], prior[f"{name}_variance"] ** 0.5)
            for name in ("intercept", "drift")
        )
        noise = np.cumsum(random.normal(0, (10 * prior["noise_variance"]) ** 0.5, len(ages)))
        values = np.exp(start + drift * ages + noise)
        crossed += values.max() >= 10
        records += [reading(int(a), v, f"P-{n}") for a, v in zip(ages, values, strict=True)]
    plant.readings(*records)

    failures = watch_of(plant)["failures"]

    assert (failures["seen"], failures["shift"]) == (crossed, None)
    assert abs(failures["expected"] - crossed) < 3 * math.sqrt(crossed)


@pytest.mark.parametrize(("rate", "direction"), [(3, "more"), (1, None), (1 / 3, "fewer")])
def test_a_change_of_rate_is_placed_where_it_happened(rate, direction):
    gaps = np.append(np.ones(50), np.full(30, 1 / rate))

    shift = first_shift(np.arange(81), np.append(0, np.cumsum(gaps)))

    assert (shift and shift[:2]) == (direction and (direction, 50))


def test_failures_that_are_logged_in_batches_are_no_burst():
    totals = 40 * np.arange(30)

    assert first_shift(totals, totals.astype(float)) is None


@on_sqlite
def test_a_look_waits_while_many_decisions_are_reviewed_and_then_goes_on(plant, clock):
    clock.day, context = 11, plant.api.context
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(10, 3))
    plant.watch_vibration()

    with ThreadPoolExecutor(2) as threads:
        with context.database.writing():
            clock.day = 500
            review = threads.submit(reviews.catch_up, context)
            until(lambda: reviews.is_catching_up(context))
            look = threads.submit(lambda: Pacer(context).pause())
            has_waited = bool(wait([look], 0.2).not_done)

        assert (review.result(), look.result()) == (None, None)
    assert has_waited != context.database.readers_hold_up_writers
