"""The faults that users report in tools for this job, and what is said about doubtful records."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS, parse_problem
from tests.reference import case, solved
from tests.solvers.hazard_fit import plain

COSTS = {"replacement": 1, "failure": 9}


def fitted(lives, **settings):
    return solved(
        {"kind": "hazard_fit", "method": "likelihood", "definition": {"lives": lives, **settings}}
    )


def lives_of(failures, removals=(), **more):
    return [{"end_age": float(age), "failed": True, **more} for age in failures] + [
        {"end_age": float(age), "failed": False, **more} for age in removals
    ]


def read(**values):
    return [{"age": 0, "values": values}]


def weibull_by_root(failures, removals, entry=0.0):
    """The textbook equation for the shape, solved in a bracket."""
    ages = np.append(failures, removals)

    def total(shape):
        return (ages**shape - entry**shape).sum()

    def equation(shape):
        slope = (ages**shape * np.log(ages) - entry**shape * math.log(entry or 1)).sum()
        return 1 / shape + np.log(failures).mean() - slope / total(shape)

    shape = brentq(equation, 0.05, 30)
    scale = (total(shape) / len(failures)) ** (1 / shape)
    return pytest.approx({"distribution": "weibull", "shape": shape, "scale": scale})


def says(result, *words):
    return any(all(word in warning for word in words) for warning in result["warnings"])


@pytest.mark.parametrize(
    ("failures", "removals"),
    [([30, 80], [100] * 5000), (np.geomspace(0.01, 1e4, 12), [3, 5e3]), ([5, 6, 7], [8, 9, 10])],
    ids=["heavy censoring", "six decades", "planned removals"],
)
def test_hard_samples_converge_to_the_textbook_answer(failures, removals):
    fit = fitted(lives_of(failures, removals))

    assert fit["hazard"] == weibull_by_root(failures, removals)
    assert fit["counts"]["failures"] == len(failures)


def test_late_entry_counts_from_the_entry_age():
    failures, removals = [52, 61, 66, 70, 83], [75, 90]
    fit = fitted(lives_of(failures, removals, entry_age=50))
    assert fit["hazard"] == weibull_by_root(failures, removals, entry=50)


def test_a_zero_life_is_named_and_left_out_not_nudged():
    fit = fitted(lives_of([10, 20, 35]) + lives_of([0], asset="P-7"))

    assert fit["hazard"] == weibull_by_root([10, 20, 35], [])
    assert (fit["counts"]["lives_left_out"], fit["counts"]["failures_left_out"]) == (1, 1)
    assert fit["flags"]["left_out"]
    assert says(fit, 'life 3 ("P-7")')


@pytest.mark.parametrize(
    ("fault", "place"),
    [
        ({"end_age": -1}, "end_age"),
        ({"entry_age": -1}, "entry_age"),
        ({"entry_age": 31}, "end_age"),
        ({"repairs": [3, 31]}, "repairs/1"),
        ({"repairs": [-3]}, "repairs/0"),
        ({"readings": [{"age": -2, "values": {}}]}, "readings/0/age"),
    ],
)
def test_an_impossible_age_is_refused_at_once_naming_the_life(fault, place):
    lives = [*lives_of([10, 20]), {"asset": "P-7", "end_age": 30, "failed": True, **fault}]

    with pytest.raises(InvalidInput, match=r'life 2 \("P-7"\)') as refusal:
        parse_problem("hazard_fit", {"lives": lives})

    assert refusal.value.faults[0].pointer == f"#/definition/lives/2/{place}"


@pytest.mark.parametrize(
    "reading",
    [
        {"age": 0, "values": {"x": math.nan}},
        {"age": 0, "values": {"x": True}},
        {"age": 0, "values": {"x": "1"}},
        {"age": 0, "values": {"x\0": 1}},
        {"age": 0, "values": {}, "time": 1},
        {"values": {}},
    ],
)
def test_a_malformed_reading_is_refused_at_its_place(reading):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem("hazard_fit", {"lives": lives_of([1, 2], readings=[reading])})
    assert refusal.value.faults[0].pointer.startswith("#/definition/lives/0/readings/0/")


@pytest.mark.parametrize(
    ("lives", "settings", "words"),
    [
        (lives_of([], [5, 9]), {}, "no failure"),
        (lives_of([9, 9], [5]), {}, "Give `shape`"),
        (lives_of([9], [5]) + lives_of([], [20], entry_age=20), {}, "Give `shape`"),
        (lives_of([0, 0], [5]), {}, "life 0"),
        (
            lives_of([3, 4]) + lives_of([], [5], readings=read(oil=1)),
            {"signals": ["oil"]},
            'no earlier value of "oil"',
        ),
        (lives_of([3, 4]), {"backtest": {}}, "Give `costs`"),
        (lives_of([3, 4]), {"states": 3, "bands": {"edges": [0]}}, "either"),
        (lives_of([3, 4]), {"bands": {"edges": [1, 1]}}, "lowest to the highest"),
        (lives_of([3, 4]), {"signals": ["oil"], "bands": {"edges": [], "signal": "oyl"}}, '"oil"'),
        (lives_of([3, 4]), {"signals": ["oil", "oil"]}, "only once"),
        (lives_of([3, 4]), {"interval": 1e-7, "costs": COSTS}, "longer `interval`"),
    ],
)
def test_records_that_cannot_be_fitted_are_refused_with_the_remedy(lives, settings, words):
    with pytest.raises(InvalidInput, match=words):
        fitted(lives, **settings)


def test_failures_bunched_at_one_age_stop_at_the_bound_and_say_so():
    fit = fitted(lives_of([999.9, 1000, 1000, 1000.1]))

    assert (fit["hazard"]["shape"], fit["standard_errors"]["shape"]) == (100, None)
    assert fit["flags"]["shape_at_bound"]
    assert says(fit, "bound of 100")
    assert says(fit, "planned removals")


def test_constant_copied_and_far_offset_signals_change_no_other_coefficient():
    lives = plain.untidy_lives(0)
    before = fitted(lives, signals=["wear", "noise"])
    for values in (reading["values"] for life in lives for reading in life["readings"]):
        if "wear" in values:
            values |= {"still": 0.1 + values["wear"] - values["wear"], "copy": 3 - values["wear"]}
            values["wear"] += 1e7

    after = fitted(lives, signals=["still", "wear", "copy", "noise"])

    assert after["coefficients"] == pytest.approx(before["coefficients"], rel=1e-6)
    assert after["dropped_signals"] == ["still", "copy"]
    assert says(after, '"still"', "never changes")
    assert says(after, '"copy"', "already say the same")


@pytest.mark.parametrize("noise", [0.05, 3e-4])
def test_a_near_copy_is_fitted_and_flagged_as_collinear_not_as_separation(noise):
    lives, random = plain.untidy_lives(1), np.random.default_rng(0)
    for values in (reading["values"] for life in lives for reading in life["readings"]):
        if "wear" in values:
            values["twin"] = values["wear"] + random.normal(0, noise)

    fit = fitted(lives, signals=["wear", "twin"])

    assert (fit["flags"]["collinear"], fit["flags"]["separation"]) == (True, False)
    assert set(fit["tests"]["signals"]) == {"wear", "twin"}
    assert says(fit, '"twin"', "95%")


@pytest.mark.parametrize(("off", "on"), [(0, 1), (0.1, 0.7), (21.61, 21.6), (1e6 + 0.1, -3)])
def test_an_alarm_under_which_nothing_failed_is_named_as_separation(off, on):
    random = np.random.default_rng(2)
    lives = [
        {"end_age": age, "failed": n < 21, "readings": read(alarm=on if n > 29 else off, load=load)}
        for n, (age, load) in enumerate(random.uniform(1, 9, (40, 2)).tolist())
    ]

    fit = fitted(lives, signals=["load", "alarm"])

    assert (fit["flags"]["separation"], fit["ridge"], fit["tests"]) == (True, 1, None)
    assert says(fit, 'effect of "alarm",')


def test_a_signal_of_the_position_is_warned_of():
    lives = lives_of(range(5, 15), readings=read(salt=2))
    lives += lives_of(range(10, 40, 3), readings=read(salt=1))

    fit = fitted(lives, signals=["salt"], interval=5)

    assert fit["flags"]["no_transitions"]
    assert says(fit, "each position keeps its value")


def test_without_wear_the_policy_is_to_run_to_failure():
    lives = lives_of(np.random.default_rng(0).weibull(0.9, 200) * 100)

    fit = fitted(lives, interval=10, costs=COSTS)

    mean = fit["hazard"]["scale"] * math.gamma(1 + 1 / fit["hazard"]["shape"])
    assert fit["policy"]["run_to_failure"]
    assert fit["policy"]["cost_rate"] == pytest.approx(9 / mean, rel=1e-4)


def test_a_policy_that_loses_is_said_to_lose():
    # A third fail young and the rest in a narrow band, which no Weibull curve describes.
    random = np.random.default_rng(0)
    ages = np.where(np.arange(150) % 3, random.normal(103, 1, 150), random.uniform(0.1, 2, 150))

    fit = fitted(lives_of(ages), interval=10, costs=COSTS, backtest={})

    assert fit["backtest"]["saving"] < 0
    assert "the policy loses" in fit["summary"]
    assert says(fit, "loses to a fixed age")
    assert fit["flags"]["poor_fit"]


def test_a_fold_that_cannot_be_fitted_is_named():
    lives = lives_of([20, 30, 40], asset="A") + lives_of([], [35, 50], asset="B")
    settings = {"interval": 10, "costs": COSTS, "backtest": {"folds": 2}}

    assert says(fitted(lives, **settings), "Fold 0", "no failure")
    assert fitted(lives, **settings)["backtest"]["folds"] == 1
    assert fitted(lives[:3], **settings)["backtest"] is None


def test_a_backtest_that_leans_on_a_few_young_lives_says_so():
    lives = lives_of([12, 70]) + lives_of(range(55, 95), entry_age=50)
    assert says(fitted(lives, interval=10, costs=COSTS, backtest={}), "enter late")


def test_a_reading_that_is_incomplete_or_beyond_the_records_is_said_to_be():
    reference = case("hazard_fit", "reading-to-decision")
    reference["definition"]["assess"] = [
        {"age": 10, "values": {"vibration": None}},
        {"age": 1e6, "values": {"vibration": 50}},
    ]

    fit = solved(reference)

    incomplete, beyond = fit["assessments"]
    assert (incomplete["action"], incomplete["state"]) == ("unknown", None)
    assert (beyond["action"], len(beyond["warnings"])) == ("replace", 2)
    assert beyond["remaining_life"]["mean"] == pytest.approx(1 / beyond["hazard"], rel=1e-6)
    assert says(fit, "Assessment 1", "outside the records")


def test_costs_without_an_interval_are_said_to_be_unused():
    fit = fitted(lives_of([10, 20, 35]), costs=COSTS)

    assert fit["policy"] is None
    assert says(fit, "Give `interval`", "`costs`")


def test_the_span_of_the_records_must_run_forwards():
    span = {"observed_from": "2024-02-01", "observed_until": "2024-01-01"}
    with pytest.raises(ValueError, match="after `observed_from`"):
        KINDS["hazard_fit"].on_records.model_validate({"asset_type": "pump", **span})
