"""The genetic algorithm, its population kernel, and its tuning."""

import numpy as np
import pytest
from pytest import approx

from app.core.progress import Progress
from app.solvers.control_limits import ga
from app.solvers.control_limits.genes import Genome
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsGaOptions
from app.solvers.control_limits.surface import ResponseSurface, box_behnken
from app.solvers.registry import parse_problem
from tests.reference import case
from tests.solvers.control_limits.oracle import FEATURES, Tree, feature_id, random_problems
from tests.solvers.control_limits.problems import definition, plan


@pytest.mark.parametrize("features", FEATURES, ids=feature_id)
def test_the_population_kernel_equals_the_tree(features):
    random = np.random.default_rng(0)
    for problem in random_problems(features, 16, stages=(2, 5)):
        tree = Tree(problem)
        genome = Genome(ScenarioTree(parse_problem("control_limits", problem).definition))
        genes = random.integers(genome.top + 1, size=(300, len(genome.top)))
        limits = [choices[gene] for choices, gene in zip(tree.choices(), genes[-1], strict=True)]

        assert (genome.top + 1).tolist() == [len(choices) for choices in tree.choices()]
        assert genome.costs(genes)[-1] == approx(tree.cost_of_limits(limits), rel=1e-9)
        assert genome.costs(genes[-1:])[0] == approx(tree.cost_of_limits(limits), rel=1e-9)


@pytest.mark.parametrize("variant", ["improved", "published"])
@pytest.mark.parametrize("number", range(1, 11))
def test_the_published_problems_are_solved(number, variant):
    published = case("control_limits", f"paper-{number}")

    result = plan(published["definition"], "ga", variant=variant)

    assert result["expected_cost"] == approx(published["expected"]["expected_cost"], rel=1e-9)
    assert result["optimal"]


@pytest.mark.parametrize("seed", range(3))
def test_the_default_ends_within_a_fifth_of_a_percent_at_48_stages(seed):
    result = plan(definition("weekly-for-a-year"), "ga", seed=seed)
    history = result["best_cost_by_generation"]

    assert result["gap"] < 0.002
    assert len(history) == 51
    assert history == sorted(history, reverse=True)
    assert history[-1] == approx(result["expected_cost"], rel=1e-9)


@pytest.mark.parametrize("features", FEATURES, ids=feature_id)
def test_ga_and_dp_agree(features):
    for problem in random_problems(features, 4, stages=(1, 2, 6)):
        searched, exact = plan(problem, "ga", iterations=8), plan(problem)

        assert searched["expected_cost"] == approx(exact["expected_cost"], rel=1e-9)
        assert not searched["cut_short"]


def test_children_fall_in_a_line_from_the_cheapest_parent_to_the_dearest():
    options = ControlLimitsGaOptions()

    assert ga.child_counts(np.array([10, 12, 17, 20.0]), options).tolist() == [60, 49, 22, 5]
    assert ga.child_counts(np.array([3.0, 3.0]), options).tolist() == [60, 60]


def test_published_mutation_redraws_two_genes_around_the_middle_of_their_range():
    parents, top = np.full((2000, 5), -1), np.array([2, 10, 20, 30, 40])

    children = ga.mutate(parents, top, 3, False, np.random.default_rng(0))

    assert ((children >= 0).sum(axis=1) == 2).all()
    assert (children <= top).all()
    drawn = np.ma.masked_less(children, 0)
    assert drawn.mean(axis=0).tolist() == approx(top / 2, abs=0.35)
    assert drawn[:, -1].std() == approx(3, rel=0.1)


def test_crossover_takes_one_run_of_genes_from_the_mate():
    children = ga.cross(np.zeros((500, 6), int), np.ones((3, 6), int), np.random.default_rng(0))

    assert ((np.diff(children, prepend=0) == 1).sum(axis=1) == 1).all()
    assert len(np.unique(children, axis=0)) == 6 * 7 / 2


def test_the_design_is_balanced_and_orthogonal():
    design = box_behnken()

    assert sorted(np.abs(design).sum(axis=1)) == [0] * 6 + [3] * 48
    assert (design.T @ design == 24 * np.eye(6)).all()


@pytest.mark.parametrize("convex", [True, False])
def test_the_surface_is_recovered_and_no_point_is_below_its_minimum(convex):
    random = np.random.default_rng(0)
    root = random.normal(size=(6, 6))
    true = ResponseSurface(4.0, random.normal(size=6), root @ root.T if convex else root + root.T)

    fitted = ResponseSurface.fit(box_behnken(), true.at(box_behnken()))

    assert fitted.quadratic == approx(true.quadratic)
    best = fitted.minimum()
    others = np.vstack([random.uniform(-2, 2, (10**5, 6)), best + random.normal(0, 1e-3, (999, 6))])
    assert true.at(best) <= true.at(others.clip(-1, 1)).min() + 1e-12


def test_tuning_gives_options_for_ga_and_the_same_result_on_any_number_of_threads():
    problem = definition("weekly-for-a-year", horizon=10, hazard={"shape": 2.5, "scale": 4})
    options = {"variant": "published", "iterations": 1, "replications": 1, "samples": 10}
    job = parse_problem("control_limits", problem, "tune", options)

    result = job.solve()

    assert result == job.solve(Progress(threads=2))
    assert len(result.runs) == 54
    assert {run.options.population for run in result.runs} == {60, 100, 200}
    assert plan(problem, "ga", **result.options.model_dump())["lower_bound"] == result.lower_bound


def test_tuning_claims_no_gain_where_every_search_finds_the_optimum():
    result = plan(definition("paper-4"), "tune", iterations=1, replications=1, samples=5)

    assert not result["beats_defaults"]
    assert result["surface"]["r_squared"] is None
    assert result["summary"].startswith("Keep the defaults")
