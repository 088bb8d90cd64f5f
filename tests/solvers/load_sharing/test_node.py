"""One node's unreliability, against closed forms and a general differential equation solver."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import gammainc

from app.solvers.load_sharing.node import failed_sets, unreliability


def stresses(size, required, exponent):
    return (size / (size - np.arange(size - required + 1))) ** exponent


def computed(shapes, ages, accrued, required, exponent):
    """Over a span of 1, in which each component accrues the given hazard at the first stress."""
    shapes, ages = np.array(shapes, dtype=float), np.array(ages, dtype=float)
    levels = np.log(accrued) - np.log((ages + 1) ** shapes - ages**shapes)
    sets = failed_sets(len(shapes), stresses(len(shapes), required, float(exponent)))
    return unreliability(np.column_stack([shapes, ages, levels]), sets, 1.0)


def sum_of_exponentials(size, required, exponent, accrued):
    """For like components. It cancels badly, so it is worked to 200 digits."""
    with localcontext(prec=200):
        left = [Decimal(size - failed) for failed in range(size - required + 1)]
        rates = [each * (size / each) ** Decimal(exponent) for each in left]
        survival = sum(
            (-rate * Decimal(accrued)).exp()
            * math.prod(other / (other - rate) for other in rates if other != rate)
            for rate in rates
        )
        return float(1 - survival)


def integrated(shapes, ages, accrued, required, exponent):
    """Every set's forward equation, in the logarithm of time."""
    size, stress = len(shapes), stresses(len(shapes), required, exponent)
    levels = accrued / ((ages + 1) ** shapes - ages**shapes)
    masks = [mask for mask in range(2**size) if mask.bit_count() < len(stress)]
    flows = np.zeros((size, len(masks) + 1, len(masks) + 1))
    for source, mask in enumerate(masks):
        for each in range(size):
            if not mask >> each & 1:
                grown = mask | 1 << each
                target = masks.index(grown) if grown in masks else -1
                flows[each, [source, target], source] = np.array([-1, 1]) * stress[mask.bit_count()]

    def change(log_time, chances):
        time = math.exp(log_time)
        return time * levels * shapes * (ages + time) ** (shapes - 1) @ (flows @ chances)

    start, span = np.eye(len(masks) + 1)[0], (-30 / min(1, shapes.min()), 0)
    tolerance = 1e-15 * np.sort(np.minimum(accrued, 1))[-len(stress) :].prod()
    return solve_ivp(change, span, start, "DOP853", rtol=1e-11, atol=tolerance).y[-1, -1]


@pytest.mark.parametrize(("size", "required"), [(2, 1), (3, 2), (4, 4), (6, 3), (8, 1)])
@pytest.mark.parametrize("exponent", [0, 1 - 1e-12, 1 + 1e-7, 1.5, 40])
def test_like_components_give_the_sum_of_exponentials(size, required, exponent):
    for shape, age in [(0.05, 0), (0.5, 0), (1, 0), (2.4, 0.01), (2.4, 1), (0.7, 30), (25, 2)]:
        for accrued in [1e-9, 1e-3, 0.4, 30]:
            found = computed([shape] * size, [age] * size, accrued, required, exponent)

            expected = sum_of_exponentials(size, required, exponent, accrued)
            assert found == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(("size", "required"), [(2, 1), (5, 2), (8, 1)])
@pytest.mark.parametrize("accrued", [1e-7, 0.02, 1.5])
def test_equal_rates_give_the_erlang_distribution(size, required, accrued):
    found = computed([1.5] * size, [0] * size, accrued, required, 1)

    assert found == pytest.approx(gammainc(size - required + 1, size * accrued), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_unlike_components_follow_their_differential_equations(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 7))
    shapes = np.exp(random.uniform(np.log(0.4), np.log(6), size))
    ages = random.choice([0, 1e-4, 0.3, 1, 2, 15], size)
    accrued = np.exp(random.uniform(-9, -1) + random.normal(0, 1, size))
    node = (shapes, ages, accrued, int(random.integers(1, size)), random.uniform(0, 2.5))

    assert computed(*node) == pytest.approx(integrated(*node), rel=1e-7, abs=0)


@pytest.mark.parametrize("doomed", [1e3, 1e12, 1e90])
@pytest.mark.parametrize("shape", [0.3, 1, 4])
def test_a_component_that_fails_at_once_leaves_the_other_its_load(doomed, shape):
    found = computed([shape, shape], [0, 0], [doomed, 0.01], 1, 1.5)

    # With one shape, time can be measured in cumulative hazard, where the rates are constant.
    both, alone = doomed + 0.01, 0.01 * 2**1.5
    assert found == pytest.approx(1 - doomed / (both - alone) * math.exp(-alone), rel=1e-8)
