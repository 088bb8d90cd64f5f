"""Every planner, held against the reference cases and against plain-Python oracles."""

import numpy as np
import pytest

from app.core.progress import Progress
from app.solvers.fleet_schedule.genetic import _cross
from app.solvers.registry import parse_problem
from tests.reference import assert_meets, case, cases, solved
from tests.solvers.fleet_schedule.checker import check, least_cost, random_fleet
from tests.solvers.fleet_schedule.published_rules import schedule_by

QUICK = {
    "anneal": {"moves": 20_000},
    "ga": {"population": 12, "generations": 5},
    "h1": {},
    "h2v1": {},
    "h2v2": {},
    "exact": {"nodes": 20_000},
}


def body(definition, method=None, **options):
    return {
        "kind": "fleet_schedule",
        "definition": definition,
        "method": method,
        "options": options,
    }


def planned(definition, method=None, **options):
    return solved(body(definition, method, **options))


def published(**changes):
    return case("fleet_schedule", "paper-30-days")["definition"] | changes


@pytest.mark.parametrize("reference", cases("fleet_schedule"))
def test_the_reference_case_is_met(reference):
    if reference["name"] == "paper-300-days":
        # The same bounds on fewer runs and a ninth of the moves; the benchmark uses them all.
        shorter = {"samples": 3, "planner_options": {"moves": 90_000}}
        reference = reference | {"options": reference["options"] | shorter}

    assert_meets(reference, solved(reference))


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("seed", range(15))
def test_a_schedule_keeps_every_rule_at_the_cost_that_it_claims(method, seed):
    sizes = {"components": 1 + seed % 5, "missions": 1 + seed % 4, "life": [2, 6, 20][seed % 3]}
    definition = random_fleet(seed, vehicles=1 + seed % 8, days=1 + seed, **sizes)
    definition["lookahead"] = [0, None, 3, None][seed % 4]

    result = planned(definition, method, **QUICK[method])

    cost, broken, health = check(definition, result["schedule"])
    assert not broken
    assert result["feasible"]
    assert len(result["schedule"]) == definition["horizon"]
    assert result["total_cost"] == pytest.approx(cost)
    assert sum(result["cost_parts"].values()) == pytest.approx(cost)
    missed = sum(each["count"] for each in result["missed_list"])
    replaced = sum(each["cost"] for each in result["replacement_list"])
    assert replaced + missed * definition["costs"]["missed"] == pytest.approx(cost)
    assert (missed, len(result["replacement_list"])) == (
        result["missed_missions"],
        result["replacements"],
    )
    for vehicle, own in health.items():
        assert result["end_health"][vehicle] == pytest.approx(own)


@pytest.mark.parametrize("method", ["h1", "h2v1", "h2v2"])
@pytest.mark.parametrize("seed", range(12))
def test_a_published_rule_gives_the_schedule_of_its_plain_statement(method, seed):
    definition = random_fleet(seed, 4 + seed, 15, components=3, missions=3, life=8 + 3 * seed)

    assert planned(definition, method)["schedule"] == schedule_by(method, definition)


@pytest.mark.parametrize("seed", range(24))
def test_exact_finds_the_optimum_of_brute_force_from_a_poor_start(seed, monkeypatch):
    monkeypatch.setattr(
        "app.solvers.fleet_schedule.options.FleetAnnealOptions.moves_for", lambda *sizes: 1
    )
    vehicles, days, components = [(2, 4, 2), (3, 3, 2), (1, 7, 3), (3, 4, 1)][seed % 4]
    definition = random_fleet(seed, vehicles, days, components, life=3)
    if seed % 3 == 0:  # Vehicles alike but for their calendars must not be merged.
        for vehicle in definition["vehicles"]:
            vehicle["health"] = definition["vehicles"][0]["health"]

    result = planned(definition, "exact")

    assert result["optimal"]
    assert result["total_cost"] == pytest.approx(least_cost(definition))
    assert check(definition, result["schedule"])[:2] == (pytest.approx(result["total_cost"]), {})


def test_exact_claims_no_proof_at_its_node_budget():
    result = planned(random_fleet(1, 5, 8), "exact", nodes=100)

    assert not result["optimal"]
    assert any("options.nodes" in warning for warning in result["warnings"])


def test_annealing_finds_the_optimum_of_nearly_every_tiny_fleet():
    fleets = [random_fleet(seed, 3, 5) for seed in range(20)]

    best = np.array([planned(each, "exact")["total_cost"] for each in fleets])
    found = np.array([planned(each, seed=1)["total_cost"] for each in fleets])

    assert np.isclose(found, best).sum() >= 18
    assert (found <= 1.05 * best).all()


@pytest.mark.parametrize("moves", [1, 7, 2_500])
def test_without_a_lookahead_annealing_never_costs_more_than_h2v2(moves):
    for seed in range(8):
        definition = random_fleet(seed, 6, 10, components=3)

        result = planned(definition, moves=moves)

        assert result["h2v2_cost"] == planned(definition, "h2v2")["total_cost"]
        assert result["saving"] == result["h2v2_cost"] - result["total_cost"] >= 0


def test_the_published_30_days_cost_at_most_035_of_h2v2():
    result = planned(published())

    assert result["total_cost"] <= 0.35 * check(published(), schedule_by("h2v2", published()))[0]


def test_more_generations_improve_on_the_first():
    costs = [planned(published(), "ga", population=20, generations=n) for n in (0, 20)]

    assert costs[1]["total_cost"] < 0.9 * costs[0]["total_cost"]


def test_a_crossover_keeps_the_head_and_orders_the_tail_as_the_mate_does():
    child, mate = np.array([[[0, 1, 2, -1, 3]]]), np.array([[[3, 0, -1, 1, 2]]])

    _cross(child, mate, np.array([2]), 4)

    assert child.tolist() == [[[0, 1, 3, -1, 2]]]


@pytest.mark.parametrize("method", ["anneal", "ga"])
def test_the_seed_decides_the_search(method):
    first, again, other = (planned(published(), method, seed=s, **QUICK[method]) for s in (1, 1, 2))

    assert first == again
    assert first["schedule"] != other["schedule"]


@pytest.mark.parametrize("method", ["anneal", "ga", "exact"])
def test_a_search_out_of_time_returns_a_sound_plan_and_says_so(method):
    problem = parse_problem(**body(published(), method))

    result = problem.solve(Progress(out_of_time=lambda: True)).model_dump()

    assert result["cut_short"]
    assert not result["optimal"]
    assert check(published(), result["schedule"])[:2] == (pytest.approx(result["total_cost"]), {})


def test_a_lookahead_makes_a_one_day_plan_replace_what_tomorrow_needs():
    definition = case("fleet_schedule", "clockwork")["definition"] | {"horizon": 1}
    definition["vehicles"] = [{"name": "A", "health": {"service": 400}}]

    blind, seeing = (planned(definition | {"lookahead": days}) for days in (0, None))

    assert (blind["replacements"], blind["lookahead"]) == (0, 0)
    assert seeing["replacements"] == 1


def all_new(**changes):
    return published(vehicles=[{"name": f"T{n}"} for n in range(18)], **changes)


def test_a_new_fleet_is_warned_of_the_queue_and_told_a_lookahead_that_covers_it():
    result = planned(all_new(horizon=10, lookahead=None), "h2v2")

    queue = result["queue"]
    # Three mileage parts last 108.6 missions and eight monitored ones 113.4, at 15/18 a day.
    assert queue["first_day"] == int(108.6 * 18 / 15)
    assert queue["due"] >= 18 * 11 > queue["room"]
    assert queue["lookahead"] == queue["last_day"] + 1 - 10
    assert any(f"`lookahead` of {queue['lookahead']}" in each for each in result["warnings"])
    assert planned(published(), "h2v2")["queue"] is None


def test_the_default_spreads_a_new_fleet_out_long_before_the_queue():
    result = planned(all_new(horizon=10, lookahead=None), moves=100_000)

    mileages = [health["F1"] for health in result["end_health"].values()]
    assert result["total_cost"] == 0
    assert max(mileages) - min(mileages) > 5 * 137


def test_the_default_looks_past_a_closure_that_the_usual_lookahead_would_not_see():
    shut = {"vehicles": 2, "components": 4, "closed": list(range(15, 30))}

    usual = planned(published(horizon=10, lookahead=None), moves=1)
    longer = planned(published(horizon=10, lookahead=None, workshop=shut), moves=1)

    assert usual["lookahead"] == 5
    assert longer["lookahead"] >= 19


def test_the_default_looks_further_when_workshop_places_are_short_though_room_is_not():
    # Each vehicle needs a visit every 10 missions: 1.5 a day, with one bay.
    oil = {"name": "oil", "limit": 1400, "replacement": 10}
    definition = published(horizon=10, lookahead=None, workshop={"vehicles": 1, "components": 4})
    definition["components"] = [oil, *({**oil, "name": name, "limit": 1e6} for name in "abc")]
    definition["vehicles"] = [{"name": str(n), "health": {"oil": 75 * n}} for n in range(18)]

    result = planned(definition, moves=1)

    assert (result["queue"], result["lookahead"]) == (None, 20)


@pytest.mark.parametrize("method", QUICK)
def test_a_fleet_too_small_for_its_missions_gets_a_plan_that_lists_what_is_missed(method):
    definition = case("fleet_schedule", "clockwork")["definition"] | {
        "missions": [{"name": "run", "distance": 10, "count": 3, "off": [1]}]
    }

    result = planned(definition, method, **QUICK[method])

    assert result["missed_list"] == [{"day": day, "mission": "run", "count": 2} for day in (0, 2)]
    assert any("Too few vehicles are available for 4" in each for each in result["warnings"])


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_distance_does_not_change_the_cost(method, scale):
    def fleet(unit):
        return case("fleet_schedule", "three-vehicles")["definition"] | {
            "components": [{"name": "service", "limit": 400 * unit, "replacement": 50}],
            "missions": [{"name": "run", "distance": 100 * unit, "count": 2}],
            "vehicles": [{"name": str(n), "health": {"service": 90 * n * unit}} for n in (1, 2, 3)],
            "costs": {"missed": 1000, "unused_distance": 0.5 / unit},
        }

    scaled, plain = (planned(fleet(unit), method, **QUICK[method]) for unit in (scale, 1))

    assert scaled["total_cost"] == pytest.approx(plain["total_cost"])
