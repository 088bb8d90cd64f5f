"""Given schedules, the dispatcher's sheet, and what is refused."""

import copy
import random
from collections import Counter

import pytest

from app.solvers.errors import InvalidInput
from app.solvers.kind import LONG
from app.solvers.registry import KINDS, parse_problem, solve
from tests.reference import case, solved
from tests.solvers.fleet_schedule.checker import check, random_fleet

KIND = KINDS["fleet_schedule"]


def evaluation(definition, schedule):
    options = {"schedule": schedule}
    return {"kind": KIND.name, "definition": definition, "method": "evaluate", "options": options}


@pytest.mark.parametrize("seed", range(20))
def test_any_schedule_is_priced_and_faulted_as_the_checker_does(seed):
    draw, definition = random.Random(seed), random_fleet(seed, 5, 8, components=3)
    vehicles, missions, parts = (
        [each["name"] for each in definition[field]]
        for field in ("vehicles", "missions", "components")
    )
    schedule = [
        {
            "missions": {v: draw.choice(missions) for v in vehicles if draw.random() < 0.6},
            "workshop": {
                v: draw.sample(parts, draw.randint(0, 2)) for v in vehicles if draw.random() < 0.2
            },
        }
        for _ in range(8)
    ]

    result = solved(evaluation(definition, schedule))

    cost, broken, _ = check(definition, schedule)
    assert result["total_cost"] == pytest.approx(cost)
    assert +Counter(result["violation_counts"]) == broken
    assert Counter(each["code"] for each in result["violations"]) == broken
    assert result["feasible"] == (not broken)


def test_each_violation_names_its_day_and_subject():
    violations = solved(case(KIND.name, "given-every-violation"))["violations"]

    assert [[value for value in each.values() if value is not None] for each in violations] == [
        ["over_covered", 0, "city"],
        ["over_limit", 0, "B", "brakes"],
        ["double_booked", 1, "A"],
        ["workshop_vehicles", 1],
        ["workshop_components", 1],
        ["unavailable", 2, "C"],
    ]


def test_the_sheet_gives_every_vehicle_a_dated_duty_and_lists_missed_missions():
    definition = case(KIND.name, "closed-and-unavailable")["definition"]
    definition = definition | {"horizon": 2, "start_date": "2028-02-29"}
    schedule = [{"missions": {"A": "city"}, "workshop": {"B": ["brakes", "service"]}}, {}]
    result = solve(**evaluation(definition, schedule))

    table = type(result).model_validate_json(result.model_dump_json()).table()

    assert table.columns[:4] == ["day", "date", "vehicle", "activity"]
    assert table.rows[:5] == [
        [0, "2028-02-29", "A", "mission", "city", None, None],
        [0, "2028-02-29", "B", "workshop", None, "brakes; service", None],
        [0, "2028-02-29", "C", "unavailable", None, None, None],
        [0, "2028-02-29", None, "missed", "hill", None, 1],
        [1, "2028-03-01", "A", "rest", None, None, None],
    ]


def test_the_sheet_has_no_dates_without_a_start_date():
    definition = case(KIND.name, "three-vehicles")["definition"]

    assert "date" not in solve(KIND.name, definition, "h2v2").table().columns


def changed(method, path, value):
    body = copy.deepcopy(KIND.example_job(method))
    *parents, last = [int(step) if step.isdigit() else step for step in path.split("/")]
    place = body
    for step in parents:
        place = place[step]
    place[last] = value
    return body


@pytest.mark.parametrize(
    ("method", "path", "value", "words"),
    [
        ("anneal", "definition/vehicles/2/name", "Bus 1", '"Bus 1" is used twice'),
        ("anneal", "definition/missions/1/name", "city", '"city" is used twice'),
        ("anneal", "definition/components/1/name", "brakes", '"brakes" is used twice'),
        ("anneal", "definition/vehicles/0/health/breaks", 0.5, '"breaks". Did you mean "brakes"'),
        ("anneal", "definition/components/0/failure_level", 0.5, "at least `limit`"),
        ("anneal", "definition/components/0/eligible", 0.95, "at most the `limit`"),
        ("anneal", "definition/start_date", "2027-02-30", "Give a date"),
        ("anneal", "definition/start_date", 20270301, "Give a date"),
        ("anneal", "definition/missions/0/distance", 0, "greater than"),
        ("evaluate", "options/schedule", [{}], "The horizon is 3"),
        ("evaluate", "options/schedule/1/missions/Bus 9", "city", 'no vehicle "Bus 9"'),
        ("evaluate", "options/schedule/1/workshop/Bus 9", [], 'no vehicle "Bus 9"'),
        ("evaluate", "options/schedule/1/missions/Bus 2", "hil", 'Did you mean "hill"'),
        ("evaluate", "options/schedule/1/workshop/Bus 1/1", "axle", 'no component "axle"'),
        ("evaluate", "options/schedule/1/workshop/Bus 1/1", "brakes", '"brakes" is listed twice'),
        ("horizon_study", "options/horizons/2", 7, "7 is listed twice"),
        ("horizon_study", "options/planner_options/tau", 1, "no option of anneal or h2v2"),
    ],
)
def test_bad_input_is_refused_at_its_place(method, path, value, words):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem(**changed(method, path, value))

    assert refusal.value.faults[0].pointer == f"#/{path}"
    assert words in refusal.value.faults[0].detail


def test_a_plan_too_large_to_hold_is_refused_with_what_to_reduce():
    definition = random_fleet(0, 1000, 1, components=50) | {"horizon": 300}

    with pytest.raises(InvalidInput, match="Reduce the horizon"):
        parse_problem(KIND.name, definition)


def test_a_large_study_takes_the_long_lane():
    definition = case(KIND.name, "paper-300-days")["definition"]

    study = parse_problem(KIND.name, definition, "horizon_study", {"days": 300, "samples": 100})

    assert study.size >= LONG


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("definition/safety", 30, "safety margin"),
        ("definition/missions/1/distance", 6000, "Not even a new vehicle can run hill"),
        ("definition/components/2/failure_level", 6000, "never fails"),
        ("definition/lookahead", 0, "worn out"),
    ],
)
def test_an_odd_definition_is_warned_of(path, value, words):
    assert any(words in each for each in solved(changed("h2v2", path, value))["warnings"])
    assert not solved(KIND.example_job("h2v2"))["warnings"]


@pytest.mark.parametrize("method", [m.name for m in KIND.methods if m.name != "sensitivity"])
@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("definition/costs", {"missed": 0}),
        ("definition/costs", {"missed": 1e30, "failure": 1e30, "unused_distance": 1e30}),
        ("definition/workshop", {"vehicles": 0, "components": 0}),
        ("definition/components/0/wear", {"shape": 1e-15, "scale": 1e-15}),
        ("definition/components/0/wear", {"shape": 1e15, "scale": 1e15}),
        ("definition/vehicles/0/health/service", 1e30),
    ],
)
def test_extreme_numbers_give_a_finite_answer(method, path, value):
    body = changed(method, path, value)
    body["options"] |= {
        "ga": {"generations": 3},
        "exact": {"nodes": 10_000},
        "simulate": {"samples": 1, "planner_options": {"moves": 500}},
        "horizon_study": {"samples": 1, "planner_options": {"moves": 500}},
    }.get(method, {})

    assert 0 <= solve(**body).outcome().cost < float("inf")
