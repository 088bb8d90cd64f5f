"""The fit, its chain and its backtest, against the reference cases and the plain method."""

import copy
import json
import math
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import kstest

from app.solvers.hazard_fit.transitions import fit_transition
from tests.reference import assert_meets, case, cases, solved
from tests.solvers.hazard_fit import plain

SIGNALS = ["wear", "noise"]
FAILURE = {"replacement": 1, "failure": 6}
REPAIR = {"replacement": 1, "repair": 3}


def fitted(lives, **settings):
    return solved(
        {"kind": "hazard_fit", "method": "likelihood", "definition": {"lives": lives, **settings}}
    )


@pytest.mark.parametrize("reference", cases("hazard_fit"))
def test_the_reference_case_is_met(reference):
    assert_meets(reference, solved(reference))


@pytest.mark.parametrize("interval", [None, 6])
@pytest.mark.parametrize("seed", range(3))
def test_untidy_records_are_fitted_at_the_top_of_the_plain_likelihood(seed, interval):
    lives = plain.untidy_lives(seed)
    tidy = plain.prepared(lives, SIGNALS, interval)
    fit = fitted(lives, signals=SIGNALS, interval=interval)
    errors = fit["standard_errors"]
    scales = np.array([errors["shape"], errors["scale"], *errors["coefficients"].values()])

    def height(move):
        moved = copy.deepcopy(fit)
        places = [("hazard", "shape"), ("hazard", "scale"), *(("coefficients", s) for s in SIGNALS)]
        for (part, name), by in zip(places, move * scales, strict=True):
            moved[part][name] += by
        return plain.log_likelihood(tidy, moved)

    steps = 1e-3 * np.eye(4)
    slope = [(height(a) - height(-a)) / 2e-3 for a in steps]
    curvature = [
        [(height(a + b) - height(a - b) - height(b - a) + height(-a - b)) / 4e-6 for b in steps]
        for a in steps
    ]
    assert fit["counts"]["lives"] == len(tidy)
    assert fit["counts"]["failures"] == sum(len(life.failures) for life in tidy)
    assert fit["log_likelihood"] == pytest.approx(height(0), abs=1e-9)
    assert slope == pytest.approx([0] * 4, abs=1e-4)
    assert np.diag(np.linalg.inv(curvature)) == pytest.approx([-1] * 4, rel=1e-4)


def test_the_fit_distance_and_the_charts_follow_the_plain_expected_failures():
    lives = plain.untidy_lives(3)
    tidy = plain.prepared(lives, SIGNALS, 6)
    failures = [age for life in tidy for age in life.failures]

    fit = fitted(lives, signals=SIGNALS, interval=6)

    shares = [plain.expected_failures(tidy, fit, age) / len(failures) for age in failures]
    distance = kstest(shares, "uniform").statistic * math.sqrt(len(failures))
    assert fit["fit_distance"] == pytest.approx(distance)
    for point in fit["failures_by_age"][::10]:
        assert point["expected"] == pytest.approx(plain.expected_failures(tidy, fit, point["age"]))
        assert point["observed"] == sum(age <= point["age"] for age in failures)
    for column in ("observed", "expected"):
        assert sum(row[column] for row in fit["failures_by_state"]) == pytest.approx(len(failures))


def test_transitions_over_gaps_are_those_of_the_plain_em():
    random = np.random.default_rng(0)
    truth = np.array([[0.85, 0.1, 0.05], [0.1, 0.8, 0.1], [0.05, 0.15, 0.8]])
    before, gaps = random.integers(0, 3, 80), random.choice([1, 1, 1, 1, 2, 3, 7], 80)
    rows = [np.linalg.matrix_power(truth, k)[i] for i, k in zip(before, gaps, strict=True)]
    after = np.array([random.choice(3, p=row) for row in rows])

    matrix, _ = fit_transition(before, after, gaps, 3)

    expected = plain.transition_by_em(list(zip(before, after, gaps, strict=True)), 3)
    assert matrix == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("costs", [FAILURE, REPAIR], ids=["failure", "repair"])
@pytest.mark.parametrize("seed", range(3))
def test_the_backtest_is_that_of_refitting_and_replaying_each_fold_in_plain_loops(seed, costs):
    lives, replays = plain.untidy_lives(seed), {}
    settings = {"signals": SIGNALS, "interval": 6, "states": 4, "costs": costs}
    for fold in range(3):
        training = [life for life in lives if int(life["asset"][1:]) % 3 != fold]
        fit, tidy = fitted(training, **settings), plain.prepared(training, SIGNALS, 6)
        ages = [math.inf, *range(int(fit["oldest_age"]) // 6 * 6, 0, -6)]
        rates = [round(plain.cost_rate([(t, age) for t in tidy], costs), 13) for age in ages]
        for life in plain.prepared([life for life in lives if life not in training], SIGNALS, 6):
            replays.setdefault("condition", []).append((life, plain.due_by_condition(life, fit)))
            replays.setdefault("fixed_age", []).append((life, ages[np.argmin(rates)]))
            replays.setdefault("run_to_failure", []).append((life, math.inf))

    found = fitted(lives, **settings, backtest={"folds": 3})["backtest"]

    for policy, replay in replays.items():
        assert found[policy]["cost_rate"] == pytest.approx(plain.cost_rate(replay, costs)), policy
    assert (found["foresight"] is None) == ("repair" in costs)


@pytest.mark.parametrize("factor", [0.1, 1 / 365, 86400], ids=["tenths", "years", "seconds"])
def test_the_unit_of_age_changes_only_the_scale(factor):
    lives = plain.untidy_lives(4)
    settings = {"signals": SIGNALS, "states": 4, "costs": FAILURE, "backtest": {"folds": 3}}
    days = fitted(lives, interval=6, **settings)
    for life in lives:
        life["entry_age"], life["end_age"] = life["entry_age"] * factor, life["end_age"] * factor
        life["repairs"] = [age * factor for age in life["repairs"]]
        for reading in life["readings"]:
            reading["age"] *= factor

    other = fitted(lives, interval=6 * factor, **settings)

    assert other["hazard"]["shape"] == pytest.approx(days["hazard"]["shape"])
    assert other["hazard"]["scale"] == pytest.approx(days["hazard"]["scale"] * factor)
    assert other["coefficients"] == pytest.approx(days["coefficients"])
    for policy in ("condition", "fixed_age", "run_to_failure"):
        rate = other["backtest"][policy]["cost_rate"] * factor
        assert rate == pytest.approx(days["backtest"][policy]["cost_rate"])


def test_the_model_can_be_pasted_into_the_other_kinds():
    reference = case("hazard_fit", "reading-to-decision")
    fit = solved(reference)
    model = {
        name: fit[name] for name in ("hazard", "condition", "interval", "exposure", "age_unit")
    }
    model["costs"] = reference["definition"]["costs"]

    limit = solved({"kind": "long_run_limit", "definition": model | {"replace_at": "inspections"}})
    plan = solved({"kind": "control_limits", "definition": model | {"horizon": 100}})

    assert limit["cost_rate"] == pytest.approx(fit["policy"]["cost_rate"], rel=1e-9)
    assert plan["expected_cost"] > 0


def test_a_stored_fit_judges_a_unit_without_numba():
    reference = case("hazard_fit", "reading-to-decision")
    fit, reading = solved(reference), reference["definition"]["assess"][1]
    script = (
        "import sys\n"
        "from app.solvers.hazard_fit.assess import assessments\n"
        "from app.solvers.hazard_fit.results import HazardFitLikelihoodResult as Fit\n"
        "fit = Fit.model_validate_json(sys.stdin.read())\n"
        f"print(next(assessments(fit, [{reading}])).model_dump_json())\n"
        "assert 'numba' not in sys.modules"
    )

    judged = subprocess.check_output([sys.executable, "-c", script], input=json.dumps(fit).encode())

    assert json.loads(judged) == fit["assessments"][1]


def test_the_policy_never_replaces_a_new_unit_and_always_one_of_five_times_the_oldest_age():
    fit = fitted(plain.untidy_lives(5), signals=SIGNALS, interval=6, costs=FAILURE)
    windows = fit["policy"]["replacement_windows"]

    assert min(window["from_age"] for window in windows) >= 6
    endless = [window for window in windows if window["until_age"] is None]
    assert [window["state"] for window in endless] == list(range(len(fit["failures_by_state"])))
    assert max(window["from_age"] for window in endless) <= 5 * fit["oldest_age"] + 6
    assert all(low < high for low, high in pairwise(fit["bands"]["edges"]))
