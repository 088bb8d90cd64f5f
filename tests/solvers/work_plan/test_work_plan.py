"""Plans against the reference cases, and against trying every schedule."""

import copy
import itertools
from collections import Counter

import numpy as np
import pytest

from app.core.progress import Progress
from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS, parse_problem, solve
from app.solvers.work_plan.penalties import penalties_of
from app.solvers.work_plan.works import Works
from tests.reference import assert_meets, case, cases, solved
from tests.solvers.plant.lives import random_model


def random_plan(random, count, periods, groups=("A", "B", None)):
    models = {name: random_model(random) for name in "xy"}
    units = [
        {"asset": f"U{n}", "model": "xy"[n % 2], "age": float(random.integers(5, 60))}
        | {"group": groups[random.integers(len(groups))]}
        for n in range(count)
    ]
    limits = {
        "capacity": (count * random.uniform(0, 3 / periods, periods)).round().tolist(),
        "budget": 20.0 * count * int(random.integers(2, 7)),
        "spares": {"x": {"on_hand": count // 6, "arriving": [{"period": 2, "count": count // 5}]}},
        "deferrals": [{"asset": "U1", "until": int(random.integers(6))}],
        "stops": [{"group": "A", "period": int(random.integers(periods))}],
    }
    return {
        "models": models,
        "units": units,
        "period": 2,
        "periods": periods,
        "groups": {name: {"set_up": int(random.integers(80))} for name in "AB"},
    } | {name: limit for name, limit in limits.items() if random.random() < 0.7}


def set_ups_if_allowed(plan, dates, reserved):
    """What the set-ups of these dates cost, or None if they break a limit."""
    jobs = [
        (unit, date) for unit, date in zip(plan["units"], dates, strict=True) if date is not None
    ]
    stops = {(stop["group"], stop["period"]) for stop in plan.get("stops", [])}
    opened = {(unit["group"], date) for unit, date in jobs if unit["group"]} - stops
    set_ups = sum(plan["groups"][group]["set_up"] for group, _ in opened)
    hours = Counter()
    for unit, date in jobs:
        hours[date] += plan["models"][unit["model"]]["hours"]
    holds = set_ups + 100 * len(jobs) <= plan.get("budget", np.inf)
    for period, most in enumerate(plan.get("capacity", [])):
        holds &= hours[period] <= max(0, most - reserved[period])
    if stock := plan.get("spares", {}).get("x"):
        used = [date for unit, date in jobs if unit["model"] == "x"]
        holds &= sum(date < 2 for date in used) <= stock["on_hand"]
        holds &= len(used) <= stock["on_hand"] + stock["arriving"][0]["count"]
    for deferral in plan.get("deferrals", []):
        holds &= dates[1] is None or dates[1] >= deferral["until"]
    return set_ups if holds else None


def cost_of(plan, dates, penalties):
    set_ups = set_ups_if_allowed(plan, dates, penalties.reserved_hours)
    own = (
        row[-1 if date is None else date] for row, date in zip(penalties.table, dates, strict=True)
    )
    return np.inf if set_ups is None else set_ups + sum(own)


def penalties_for(plan):
    return penalties_of(Works.of(parse_problem("work_plan", plan).definition), Progress())


@pytest.mark.parametrize("case", cases("work_plan"))
def test_the_reference_case(case):
    assert_meets(case, solved(case))


@pytest.mark.parametrize("seed", range(25))
def test_a_small_plan_is_the_best_of_all_schedules(seed):
    plan = random_plan(np.random.default_rng(seed), 6, 3)
    penalties = penalties_for(plan)
    every = itertools.product([0, 1, 2, None], repeat=6)
    best = min(cost_of(plan, dates, penalties) for dates in every)

    proved = solve("work_plan", plan, options={"gap": 0})
    quick = solve("work_plan", plan, options={"node_budget": 0})

    assert (proved.expected_cost, proved.lower_bound) == pytest.approx((best, best))
    assert quick.lower_bound <= best + 1e-6 <= quick.expected_cost + 2e-6
    for result in (proved, quick):
        dates = [unit.period for unit in result.units]
        assert cost_of(plan, dates, penalties) == pytest.approx(result.expected_cost)
        assert result.expected_cost <= result.most_urgent_first.expected_cost + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_large_groups_get_a_true_bound_and_a_plan_near_the_best(seed):
    plan = random_plan(np.random.default_rng(seed), 40, 5, groups="AB")
    plan["groups"] = {"A": {"set_up": 300}, "B": {"set_up": 100}}

    best = solve("work_plan", plan, options={"gap": 0}).expected_cost
    quick = solve("work_plan", plan, options={"node_budget": 0})

    dates = [unit.period for unit in quick.units]
    assert cost_of(plan, dates, penalties_for(plan)) == pytest.approx(quick.expected_cost)
    assert quick.lower_bound <= best * (1 + 1e-9)
    assert quick.expected_cost <= 1.1 * best


def test_a_limit_holds_to_a_billionth():
    plan = case("work_plan", "one-job-a-week")["definition"]

    def jobs(capacity):
        return len(solve("work_plan", plan | {"capacity": capacity}, options={"gap": 0}).schedule)

    assert (jobs(1 - 1e-10), jobs(1 - 1e-8), jobs(2 - 1e-8)) == (4, 0, 4)


def test_it_warns_of_waiting_work_of_a_long_plan_and_of_no_next_stop():
    plan = KINDS["work_plan"].example | {"periods": 40, "capacity": 0}
    plan["groups"] = plan["groups"] | {"M7": {"only_in_stops": True}}

    warnings = " ".join(solve("work_plan", plan).warnings)

    for words in ("4 assets are due", "longer than the mean cycle", "no stop after the plan"):
        assert words in warnings


def lock(asset, period):
    return {"asset": asset, "period": period}


@pytest.mark.parametrize(
    ("changes", "at"),
    [
        ({"stops": [{"group": "M9", "period": 0}]}, "stops.0.group"),
        ({"groups": {"M7": {}}}, "units.2.group"),
        ({"locked": [lock("M9 belt", 0)]}, "locked.0.asset"),
        ({"deferrals": [{"asset": "M9", "until": 1}]}, "deferrals.0.asset"),
        ({"spares": {"blet": {"on_hand": 1}}}, "spares.blet"),
        ({"locked": [lock("M7 belt", 0), lock("M7 belt", 1)]}, "locked.1.asset"),
        ({"locked": [lock("M7 belt", 8)]}, "locked.0.period"),
        ({"capacity": [1, 2]}, "capacity"),
        ({"capacity": -1}, "capacity"),
        ({"budget": -1}, "budget"),
        ({"periods": 105}, "periods"),
        ({"locked": [lock("M7 seal", 1), lock("M8 seal", 1)]}, "locked.0"),
        ({"locked": [lock("M8 seal", 1)], "budget": 1199}, "locked"),
        ({"locked": [lock("M8 seal", 1)], "spares": {"seal": {"on_hand": 0}}}, "locked.0"),
        (
            {"locked": [lock("M8 seal", 1)], "deferrals": [{"asset": "M8 seal", "until": 2}]},
            "locked.0",
        ),
        (
            {"locked": [lock("M7 seal", 1)], "groups": {"M7": {"only_in_stops": True}, "M8": {}}},
            "locked.0",
        ),
    ],
)
def test_bad_input_is_refused_at_its_field(changes, at):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem("work_plan", KINDS["work_plan"].example | changes)

    assert ".".join(map(str, refusal.value.faults[0].path)) == f"definition.{at}"


def test_a_unit_that_is_repaired_for_ever_or_counted_twice_is_refused():
    plan = copy.deepcopy(KINDS["work_plan"].example)
    plan["models"]["belt"]["costs"] = {"replacement": 1, "repair": 1}
    plan["models"]["belt"]["replacement_age_by_state"] = [None]
    with pytest.raises(InvalidInput, match=r"belt\.replacement_age_by_state"):
        parse_problem("work_plan", plan)

    plan["units"][0]["count"] = 2
    with pytest.raises(InvalidInput, match=r"units\.0\.count"):
        parse_problem("work_plan", plan)
