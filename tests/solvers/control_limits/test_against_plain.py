"""The kernels skip the ages that no unit reaches. Over many lives, that must change nothing."""

import numpy as np
import pytest
from pytest import approx

from app.core.progress import Progress
from app.solvers.control_limits import dp
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.simple_rules import price_rules
from tests.solvers.control_limits import plain
from tests.solvers.control_limits.oracle import FEATURES, feature_id, random_problems

pytestmark = pytest.mark.parametrize("features", FEATURES, ids=feature_id)


def models(features):
    """Lives of a few stages, and of a few dozen."""
    for index, problem in enumerate(random_problems(features, 4, stages=(70, 90))):
        problem["hazard"]["scale"] *= 8 if index % 2 else 1
        yield ScenarioTree(ControlLimitsDefinition.model_validate(problem))


def random_policy(model):
    ranks = np.random.default_rng(0).integers(model.chain.never // 3, size=model.inspections)
    return model.policy(ranks)


def test_induction_finds_the_same_cost_and_policy(features):
    for model in models(features):
        (cost, policy), (plain_cost, plain_policy) = model.induct(), plain.induct(model)

        assert cost == approx(plain_cost, rel=1e-11)
        np.testing.assert_array_equal(policy, plain_policy)


def test_a_policy_costs_the_same(features):
    for model in models(features):
        for policy in random_policy(model), model.induct()[1]:
            assert model.stage_totals(policy).cost == approx(
                plain.cost_of(model, policy), rel=1e-11
            )


def test_constant_rules_cost_the_same(features):
    for model in models(features):
        ranks = np.array([0, 15, model.chain.never // 3, model.chain.never])
        policies = [model.policy(np.full(model.inspections, rank)) for rank in ranks]

        costs = price_rules(model, model.hazards, ranks)

        assert costs == approx([plain.cost_of(model, each) for each in policies], rel=1e-11)


@pytest.mark.parametrize("block_chances", [0, dp.BLOCK_CHANCES], ids=["in blocks", "at once"])
def test_a_sweep_gives_each_stage_its_best_limit(features, block_chances, monkeypatch):
    monkeypatch.setattr(dp, "BLOCK_CHANCES", block_chances)
    for model in models(features):
        check_sweep(model, random_policy(model))


def check_sweep(model, policy):
    found = list(plain.findings(model, policy))
    cost = dp.Sweeper(model).sweep(policy, Progress())

    def checked_limit(stage, rank, keep, renew):
        goes = rank >= policy[stage, 0]
        excess = (found[stage] * (keep - renew))[~goes].sum()
        assert excess <= plain.least_excess(found[stage], rank, keep, renew) + 1e-10 * renew
        return goes

    assert cost == approx(plain.cost(model, checked_limit), rel=1e-11)
