"""Rolling plans under random wear, and the horizon study."""

import numpy as np
import pytest
from scipy import stats

from app.core.progress import Progress
from app.solvers.registry import KINDS, parse_problem
from tests.reference import case, solved
from tests.solvers.fleet_schedule.checker import Rules, random_fleet
from tests.solvers.fleet_schedule.published_rules import schedule_by

KIND = KINDS["fleet_schedule"]


def job(definition, method="simulate", **options):
    return {"kind": KIND.name, "definition": definition, "method": method, "options": options}


def seen_from(definition, start, health):
    """The definition that a user would post on day `start`."""

    def later(owner, field):
        return owner | {field: [day - start for day in owner[field] if day >= start]}

    return definition | {
        "missions": [later(mission, "off") for mission in definition["missions"]],
        "workshop": later(definition["workshop"], "closed"),
        "vehicles": [
            later(vehicle, "unavailable") | {"health": health[vehicle["name"]]}
            for vehicle in definition["vehicles"]
        ],
    }


def plain_run(definition, days, seed, run):
    """One run of `h2v2`: its cost and its failures."""
    rules, horizon = Rules(definition), definition["horizon"]
    shape = (days, len(rules.vehicles), len(rules.parts))
    quantiles = np.random.default_rng([seed, run]).random(shape)
    health, cost, failures = rules.health(), 0, 0
    for day in range(days):
        if day % horizon == 0:
            plan, renewed = schedule_by("h2v2", seen_from(definition, day, health)), set()
        entry = plan[day % horizon]
        cost += rules.costs["missed"] * (sum(rules.demand(day).values()) - len(entry["missions"]))
        for v, vehicle in enumerate(rules.vehicles):
            for part in entry["workshop"].get(vehicle, []):
                if (vehicle, part) in renewed:
                    renewed.remove((vehicle, part))
                else:
                    cost += rules.price(part, health[vehicle][part])
                    health[vehicle][part] = 0
            mission, failed = entry["missions"].get(vehicle), False
            for k, part in enumerate(rules.parts if mission else []):
                if "wear" not in rules.parts[part]:
                    health[vehicle][part] += rules.wear(mission, part)
                    continue
                gamma_shape, scale = rules.gamma(mission, part)
                health[vehicle][part] += stats.gamma.ppf(quantiles[day, v, k], gamma_shape) * scale
                if health[vehicle][part] >= 1:
                    failed, health[vehicle][part] = True, 0
                    cost += rules.parts[part]["replacement"]
                    renewed.add((vehicle, part))
            failures += failed
    return cost + failures * rules.costs["failure"], failures


def test_runs_cost_what_a_plain_simulation_on_the_same_draws_does():
    failures = 0
    for seed in range(5):
        definition = random_fleet(seed, 4, 20, components=3) | {"horizon": 7, "safety": 0}
        for part in definition["components"]:
            if "wear" in part:  # The same mean, and far more scatter.
                part["wear"]["shape"] /= 20
                part["wear"]["scale"] *= 20
        runs = np.array([plain_run(definition, 20, seed, run) for run in range(2)])

        result = solved(job(definition, days=20, samples=2, seed=seed, planner="h2v2"))

        assert [result["expected_cost"], result["failures"]] == pytest.approx(runs.mean(axis=0))
        assert result["standard_error"] == pytest.approx(stats.sem(runs[:, 0]))
        assert sum(result["cost_parts"].values()) == pytest.approx(result["expected_cost"])
        failures += result["failures"]
    assert failures > 10


def test_clockwork_throws_away_the_same_distance_at_every_replacement():
    result = solved(case(KIND.name, "clockwork"))

    assert (result["replacements"], result["standard_error"]) == (4, 0)
    assert result["unused_distance_per_replacement"] == pytest.approx(30)


@pytest.mark.parametrize("method", ["simulate", "horizon_study"])
def test_threads_change_nothing_and_progress_rises_to_one(method):
    problem, shares = parse_problem(**KIND.example_job(method)), []

    threaded = problem.solve(Progress(report=shares.append, threads=3))

    assert threaded == problem.solve()
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_study_out_of_time_keeps_only_the_runs_that_every_horizon_finished():
    body = KIND.example_job("horizon_study")

    result = parse_problem(**body).solve(Progress(out_of_time=lambda: True, threads=2))

    single = parse_problem(**body | {"options": body["options"] | {"samples": 1}}).solve()
    assert (result.cut_short, result.samples) == (True, 1)
    assert result.comparison == single.comparison


def test_a_study_s_rows_are_the_simulations_on_the_same_draws():
    options = {"days": 12, "samples": 3, "seed": 5, "planner_options": {"poor": 3}}
    planners = ["h2v1", "h2v2"]

    study = solved(job(dict(KIND.example), "horizon_study", planners=planners, **options))

    rows = study["comparison"]
    assert [row["horizon"] for row in rows] == [1, 2, 3, 4, 6, 12] * 2
    for row in rows:
        definition = {**KIND.example, "horizon": row["horizon"]}
        alone = solved(job(definition, planner=row["planner"], **options))
        assert row["expected_cost"] == pytest.approx(alone["expected_cost"], rel=1e-12)
    for planner in planners:
        own = {row["horizon"]: row for row in rows if row["planner"] == planner}
        best = own[study["best_horizon"][planner]]
        assert best["expected_cost"] == pytest.approx(min(r["expected_cost"] for r in own.values()))
        assert study["close_horizons"][planner] == [
            horizon
            for horizon, row in own.items()
            if row["expected_cost"] - best["expected_cost"]
            <= 2 * row["extra_cost_standard_error"] + 1e-6
        ]
    assert any("too few" in warning for warning in study["warnings"])


def test_a_simulation_without_a_lookahead_is_warned_of():
    result = solved(job({**KIND.example, "lookahead": 0}, days=7, samples=1, planner="h2v2"))

    assert any("no look-ahead" in warning for warning in result["warnings"])
    assert result["standard_error"] is None


def test_the_default_beats_h2v2_on_a_fleet_that_starts_all_new():
    definition = case(KIND.name, "paper-300-days")["definition"]
    definition = definition | {"vehicles": [{"name": f"T{n}"} for n in range(18)]}
    options = {"days": 200, "samples": 2, "horizons": [10], "planner_options": {"moves": 100_000}}

    ours, theirs = solved(job(definition, "horizon_study", **options))["comparison"]

    assert (ours["planner"], theirs["planner"]) == ("anneal", "h2v2")
    assert ours["expected_cost"] < theirs["expected_cost"]
