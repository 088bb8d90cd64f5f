"""The Weibull baseline, the condition chain and the time grid, which several kinds share."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy.stats import weibull_min

from app.core.validation import faults_in
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.stages import check_stages, count_stages, stage_times
from app.solvers.lifetime.weibull import Hazard

CHAIN = {"log_risk": [0, 1], "transition": [[0.9, 0.1], [0, 1]]}


@pytest.mark.parametrize("shape", [0.5, 1, 3.2])
def test_the_hazard_is_that_of_the_weibull_distribution(shape):
    hazard, life = Hazard(shape=shape, scale=40), weibull_min(shape, scale=40)
    ages = np.array([0.1, 12, 90])

    assert hazard.rate(ages) == approx(life.pdf(ages) / life.sf(ages))
    assert hazard.cumulative(ages) == approx(-life.logsf(ages))
    assert hazard.accrued(ages, 5) == approx(life.logsf(ages) - life.logsf(ages + 5))
    assert hazard.accrued(0, 5) == approx(-life.logsf(5))


def test_a_tiny_span_at_a_great_age_keeps_its_digits():
    assert Hazard(shape=2, scale=1).accrued(1e9, 1e-9) == approx(2, rel=1e-12)


def test_a_hazard_without_a_finite_value_is_infinite_and_raises_no_warning():
    assert Hazard(shape=0.5, scale=1).rate(0) == math.inf
    assert Hazard(shape=100, scale=1).cumulative(1e9) == math.inf


@pytest.mark.parametrize(
    ("interval", "horizon", "stages"),
    [(0.1, 0.3, 3), (0.7, 2.1, 3), (0.01, 0.07, 7), (2, 9, 5), (4, 4, 1), (4, 1e-12, 1)],
)
def test_a_last_stage_may_be_short_but_is_never_a_rounding_error(interval, horizon, stages):
    times = stage_times(interval, horizon)

    assert count_stages(interval, horizon) == stages == len(times) - 1
    assert (times[0], times[-1]) == (0, horizon)
    assert np.diff(times)[:-1] == approx(interval)


def test_the_most_stages_are_allowed_and_no_more():
    check_stages(0.01, 0.07, most=7)
    with pytest.raises(InvalidInput, match="Shorten `horizon`"):
        check_stages(0.01, 0.0701, most=7)


def test_a_coefficient_is_a_log_risk_that_grows_by_state():
    condition = Condition(coefficient=0.5, transition=np.eye(3).tolist())

    assert condition.risks == approx(np.exp([0, 0.5, 1]))
    assert condition.new_unit.tolist() == [1, 0, 0]
    assert condition.warnings() == []


def test_probabilities_typed_to_three_decimals_are_scaled_with_a_warning():
    thirds = [0.333] * 3
    condition = Condition(coefficient=1, transition=[thirds] * 3, initial=thirds)

    assert condition.matrix == approx(np.full((3, 3), 1 / 3))
    assert condition.new_unit == approx(1 / 3)
    assert len(condition.warnings()) == 2


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({"transition": [[0.9, 0.1], [0.5, 0.49]]}, ("transition", 1)),
        ({"transition": [[0.9, 0.1], [1]]}, ("transition", 1)),
        ({"transition": [[0, 0], [0, 1]]}, ("transition", 0)),
        ({"transition": [[-0.1, 1], [0, 1]]}, ("transition", 0, 0)),
        ({"log_risk": [0]}, ("log_risk",)),
        ({"log_risk": [0, 1000]}, ("log_risk",)),
        ({"log_risk": None}, ("log_risk",)),
        ({"coefficient": 1}, ("log_risk",)),
        ({"log_risk": None, "coefficient": 1000}, ("coefficient",)),
        ({"initial": [0.5, 0.4]}, ("initial",)),
    ],
)
def test_a_bad_chain_is_refused_at_its_field(changes, path):
    with pytest.raises(ValidationError) as refusal:
        Condition.model_validate(CHAIN | changes)

    assert faults_in(refusal.value.errors())[0].path == path
