"""Reduction by output performance, forward selection, and the judging of both."""

from collections import defaultdict
from itertools import accumulate

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from tests.solvers.degradation_threshold.problems import (
    COSTS,
    PRIOR,
    answer,
    brute_force,
    ending,
    on_paths,
    replay_cost,
    small_set,
)


def alone(path, costs):
    """By brute force: failures, replacements, and the ends of the best interval."""
    low, high = brute_force([path], [1], costs)
    life, how = ending(path, high)
    count = len(path) // life
    return (count, 0, low, high) if how == "failure" else (0, count, low, high)


def assert_judged(result, problem, kept, kept_weights):
    paths, weights, costs = problem
    assert result["kept_weights"] == pytest.approx(kept_weights)
    interval = [result["threshold_low"], result["threshold_high"]]
    assert interval == pytest.approx(brute_force(kept, kept_weights, costs))
    assert result["full_threshold"] == sum(brute_force(*problem)) / 2
    loss = replay_cost(*problem, result["threshold"]) - replay_cost(
        *problem, result["full_threshold"]
    )
    assert result["reduction_loss"] == pytest.approx(loss, abs=1e-9)
    solved = [np.array([alone(path, costs) for path in each], float) for each in (paths, kept)]
    shares = [np.array(each, float) for each in (weights, kept_weights)]
    mixes = {
        "count": [1, 1, 0, 0],
        "threshold": [0, 0, 0.05, 0.05],
        "low": [0, 0, 0.1, 0],
        "high": [0, 0, 0, 0.1],
    }
    for name, mix in mixes.items():
        area = wasserstein_distance(solved[0] @ mix, solved[1] @ mix, *shares)
        assert result["distance"][name] == pytest.approx(area, abs=1e-9), name


@pytest.mark.parametrize("first_seed", range(0, 300, 100))
def test_output_reduction_equals_exact_arithmetic_on_random_small_sets(first_seed):
    for seed in range(first_seed, first_seed + 100):
        paths, weights, costs = problem = small_set(seed)
        groups = defaultdict(list)
        for path, weight in zip(paths, weights, strict=True):
            groups[alone(path, costs)[:2]].append((weight, np.array([*accumulate(path, max)])))
        members = [groups[counts] for counts in sorted(groups)]
        totals = [sum(weight for weight, _ in group) for group in members]
        sums = [sum(weight * path.astype(object) for weight, path in group) for group in members]

        result = on_paths(*problem, method="output_reduction")

        means = [list(each / total) for each, total in zip(sums, totals, strict=True)]
        assert_judged(result, problem, means, totals)


@pytest.mark.parametrize(
    ("path", "mode"),
    [
        ([1, 2, 3, 4, 5, 6, 7, 8], 1),
        ([1, 2, 3, 4, 8, 7, 6, 11], 2),
        ([1, 2, 3, 4, 3, 7, 8, 11], 3),
        ([1, 2, 3, 4, 5, 7, 8, 11], 4),
        ([9, 2, 3, 4, 5, 7, 8, 11], 5),
        ([11, 2, 3, 4, 5, 7, 8, 11], 5),
    ],
)
def test_a_path_has_the_mode_of_its_feature_points(path, mode):
    assert on_paths([path], method="output_reduction")["mode_weights"][mode - 1] == 1


def test_forward_selection_equals_the_plain_greedy_rule_on_random_small_sets():
    for seed in range(200):
        paths, weights, _ = problem = small_set(seed)
        distances, shares = cdist(paths, paths), np.array(weights, float)
        kept, lefts = [], []
        while len(kept) < 3 and lefts[-1:] != [0]:
            left = [shares @ distances[[*kept, new]].min(axis=0) for new in range(len(paths))]
            kept.append(int(np.isclose(left, min(left), rtol=1e-9, atol=0).argmax()))
            lefts.append(min(left))
        heirs = distances[kept].argmin(axis=0)

        result = on_paths(*problem, method="forward_selection", keep=3)

        assert result["kept_indices"] == kept
        assert result["relative_distance"] == pytest.approx(lefts[-1] / (lefts[0] or 1))
        totals = [sum(np.array(weights)[heirs == place]) for place in range(len(kept))]
        assert_judged(result, problem, [paths[index] for index in kept], totals)


@pytest.mark.parametrize("count", [63, 64, 65, 130, 131])
def test_distances_are_right_across_block_edges_and_between_near_twins(count):
    paths = 1e6 + np.random.default_rng(count).random((count, 37)) / 1000
    distances = cdist(paths, paths)

    result = on_paths(paths.tolist(), method="forward_selection", keep=7)

    left = distances[result["kept_indices"]].min(axis=0).mean()
    assert result["relative_distance"] == pytest.approx(left / distances.mean(axis=1).min())


@pytest.mark.parametrize("method", ["output_reduction", "forward_selection"])
def test_a_reduction_sees_the_same_scenarios_as_the_full_search(method):
    options = {"samples": 2_000, "seed": 3}

    result = answer(method, options, horizon=50, costs=COSTS)

    assert result["full_threshold"] == answer("full", options, horizon=50, costs=COSTS)["threshold"]


def test_keeping_every_drawn_scenario_loses_nothing():
    result = answer("forward_selection", {"samples": 60, "keep": 99}, horizon=30, costs=COSTS)

    assert result["kept"] == 60
    assert result["threshold"] == result["full_threshold"]
    assert result["reduction_loss"] == result["relative_distance"] == 0


@pytest.mark.parametrize("method", ["output_reduction", "forward_selection"])
def test_paths_that_would_overflow_are_capped(method):
    prior = {**PRIOR, "drift_mean": 0.5, "drift_variance": 0.01}

    result = answer(method, {"samples": 50}, prior=prior, horizon=3_000, costs=COSTS)

    assert 0 < result["threshold"] < 10
    assert sum(result["kept_weights"]) == pytest.approx(1)
