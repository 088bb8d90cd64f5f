"""Lives that are far longer than all others: `select` leaves them out, and `likelihood` warns."""

import numpy as np
import pytest

from app.solvers.hazard_fit.definition import FitLife
from app.solvers.hazard_fit.overlong import overlong
from app.solvers.registry import solve

COSTS = {"replacement": 1, "failure": 8}


def life(age, failed=True, **more):
    readings = [{"age": at, "values": {"wear": at / age}} for at in np.arange(0, age, 50.0)]
    return {"end_age": age, "failed": failed, "readings": readings} | more


def found(lives):
    return overlong([FitLife.model_validate(each) for each in lives])


WORN = [life(age) for age in 400 * np.random.default_rng(0).weibull(3, 24)]


@pytest.mark.parametrize("place", [0, 10, 24])
@pytest.mark.parametrize("failed", [True, False])
def test_a_slip_in_one_age_leaves_the_advice_as_it_is_without_that_life(place, failed):
    slipped = [*WORN[:place], life(4300.0, failed, asset="P-7"), *WORN[place:]]

    result, clean = (
        solve("hazard_fit", {"lives": lives, "costs": COSTS}) for lives in (slipped, WORN)
    )

    assert (result.policy, result.counts.lives_left_out) == (clean.policy, 1)
    named = f'life {place} ("P-7") at age 4,300'
    assert named in result.warnings[0]
    classical = solve("hazard_fit", {"lives": slipped})
    assert classical.counts.lives == 25
    assert any(named in warning for warning in classical.warnings)


def test_a_few_slips_are_found_together_but_many_long_lives_are_believed():
    assert found([*WORN, life(4000.0), life(45_000.0)]) == [24, 25]
    assert not found([*WORN, life(4000.0, count=3)])


def test_an_old_unit_among_young_ones_that_seldom_fail_is_believed():
    young = [life(age) for age in (200.0, 220.0, 240.0, 260.0, 280.0, 290.0)]
    assert not found([*young, life(300.0, False, count=200), life(3000.0, False)])


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_clean_lives_are_hardly_ever_doubted(shape):
    samples = np.random.default_rng(1).weibull(shape, (300, 15)).tolist()
    doubted = [found([{"end_age": age, "failed": True} for age in ages]) for ages in samples]
    assert sum(map(bool, doubted)) <= 3
