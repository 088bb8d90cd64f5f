"""Each distribution against SciPy's, and the interface's numerical defaults against quadrature."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from app.core.validation import faults_in
from app.solvers.lifetime.hazards import AnyHazard
from app.solvers.lifetime.numerical import over_life

READER = TypeAdapter(AnyHazard)
EARLY, LATE = {"shape": 0.6, "scale": 30}, {"shape": 4, "scale": 90}
TABLE = {"distribution": "table", "ages": [10, 30, 60], "cumulative": [0.2, 0.2, 1.1]}
TABLE |= {"tail_rate": 0.05}


def weibull(age, shape, scale):
    return stats.weibull_min.sf(age, shape, scale=scale)


def named(distribution, **parameters):
    return {"distribution": distribution, **parameters}


SURVIVALS = {
    "lognormal": (named("lognormal", shape=0.7, scale=50), stats.lognorm(0.7, scale=50).sf),
    "modes": (
        named("modes", modes={"seal": EARLY, "gear": named("gamma", shape=3, scale=20)}),
        lambda t: weibull(t, **EARLY) * stats.gamma.sf(t, 3, scale=20),
    ),
    "exponential": (named("exponential", scale=50), stats.expon(scale=50).sf),
    "loglogistic": (named("loglogistic", shape=2.5, scale=50), stats.fisk(2.5, scale=50).sf),
    "gamma": (named("gamma", shape=4, scale=12), stats.gamma(4, scale=12).sf),
    "falling gamma": (named("gamma", shape=0.4, scale=80), stats.gamma(0.4, scale=80).sf),
    "gompertz": (named("gompertz", shape=0.05, scale=20), stats.gompertz(0.05, scale=20).sf),
    "weibull3": (
        named("weibull3", shape=0.8, scale=40, location=10),
        stats.weibull_min(0.8, 10, 40).sf,
    ),
    "mixture": (
        named("weibull_mixture", components=[EARLY | {"weight": 0.2}, LATE | {"weight": 0.8}]),
        lambda t: 0.2 * weibull(t, **EARLY) + 0.8 * weibull(t, **LATE),
    ),
    "competing": (
        named("weibull_competing", components=[EARLY, LATE]),
        lambda t: weibull(t, **EARLY) * weibull(t, **LATE),
    ),
    "table": (
        TABLE,
        lambda t: np.exp(-np.interp(t, [0, 10, 30, 60, 2060], [0, 0.2, 0.2, 1.1, 101.1])),
    ),
}
each_distribution = pytest.mark.parametrize(
    ("given", "survival"), SURVIVALS.values(), ids=SURVIVALS
)


def integral(function, low, high):
    cuts = [low, *(age for age in (10, 30, 60, 400) if low < age < high), high]
    return sum(quad(function, a, b, epsrel=1e-10)[0] for a, b in pairwise(cuts))


@each_distribution
def test_every_method_describes_the_distributions_survival(given, survival):
    hazard, ages = READER.validate_python(given), np.array([3.0, 40.0, 90.0])
    accrued = np.log(survival(ages) / survival(ages + 40))

    assert np.exp(-hazard.cumulative(ages)) == approx(survival(ages), rel=1e-10)
    assert hazard.accrued(ages, 40) == approx(accrued)
    assert [integral(hazard.rate, age, age + 40) for age in ages] == approx(accrued)
    assert hazard.accrued(40, 1e-11) == approx(1e-11 * hazard.rate(40), rel=1e-9, abs=0)
    assert hazard.time_to_accrue(ages, accrued) == approx([40] * 3)
    assert hazard.age_at_cumulative(-np.log(survival(ages[1:]))) == approx(ages[1:])
    assert hazard.mean_life == approx(hazard.uptime(1, 0, math.inf), rel=1e-9)
    for age, span in [(0, 55), (40, 0.5), (5, 900), (5, 0)]:
        running = integral(lambda t, age=age: (survival(t) / survival(age)) ** 2, age, age + span)
        assert hazard.uptime(2, age, span) == approx(running, rel=1e-8)
    assert not np.isnan(hazard.rate([0, 1e300, math.inf])).any()
    assert hazard.cumulative([0, math.inf]).tolist() == [0, math.inf]
    assert READER.validate_json(READER.dump_json(hazard)) == hazard


@each_distribution
def test_the_trend_is_that_of_the_rate(given, survival):
    hazard = READER.validate_python(given)
    steps = np.diff(hazard.rate(np.geomspace(0.01, 2000, 400)))
    up, down = (steps > 1e-15).any(), (steps < -1e-15).any()

    assert hazard.trend == [["constant", "falling"], ["rising", "turning"]][int(up)][int(down)]


@each_distribution
def test_discounted_running_failures_and_repairs_are_their_integrals(given, survival):
    hazard, minor = READER.validate_python(given), READER.validate_python(EARLY)

    running, failures, repairs = over_life(hazard, [hazard, minor], 2, 0, 70, 0.01)

    def left(age):
        return survival(age) ** 2 * math.exp(-0.01 * age)

    assert running == approx(integral(left, 0, 70), rel=1e-8)
    assert failures == approx(1 - left(70) - 0.01 * running, rel=1e-8)
    assert repairs == approx(integral(lambda t: 2 * minor.rate(t) * left(t), 0, 70), rel=1e-7)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_a_heavy_tail_is_integrated_to_infinity(scale):
    hazard = READER.validate_python(named("loglogistic", shape=1.02, scale=scale))

    assert hazard.uptime([1, 0.9], 0, math.inf) == approx([hazard.mean_life, math.inf], rel=1e-8)


def test_a_gamma_holds_where_its_survival_underflows():
    hazard = READER.validate_python(named("gamma", shape=2, scale=1))

    assert hazard.cumulative(5000) == approx(5000 - math.log(5001), rel=1e-13)
    assert hazard.rate(5000) == approx(5000 / 5001, rel=1e-13)


@pytest.mark.parametrize(
    ("given", "path"),
    [
        (named("weibul", **LATE), ("distribution",)),
        (named("gamma", scale=3), ("shape",)),
        (named("exponential", **LATE), ("shape",)),
        (named("weibull_mixture", components=[LATE | {"weight": 0.4}] * 2), ("components",)),
        (TABLE | {"ages": [10, 10, 60]}, ("ages", 1)),
        (TABLE | {"cumulative": [0.2, 0.1, 1]}, ("cumulative", 1)),
        (TABLE | {"cumulative": [0.2]}, ("cumulative",)),
        (TABLE | {"tail_rate": 0}, ("tail_rate",)),
        (TABLE | {"ages": list(range(1, 10_002))}, ("ages",)),
        (named("modes", modes={str(n): LATE for n in range(21)}), ("modes",)),
        (named("modes", modes={"a": SURVIVALS["modes"][0]}), ("modes", "a", "distribution")),
        (named("modes", modes={"a": {"shape": 2}}), ("modes", "a", "scale")),
    ],
)
def test_a_bad_hazard_is_refused_at_its_field(given, path):
    with pytest.raises(ValidationError) as refusal:
        READER.validate_python(given)

    assert [fault.path for fault in faults_in(refusal.value.errors())] == [path]
