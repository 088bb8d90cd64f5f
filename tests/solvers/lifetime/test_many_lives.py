"""Many units' remaining lives, against following each unit to its end."""

import numpy as np
import pytest

from app.solvers.lifetime import many_lives
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.many_lives import MANY, ManyLives
from app.solvers.lifetime.parametric import LognormalHazard, Weibull3Hazard
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import remaining_lives
from app.solvers.lifetime.weibull import Hazard

CHAIN = Condition(
    log_risk=[-1, 0.5, 5], transition=[[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0, 0.1, 0.9]]
)


@pytest.mark.parametrize(
    ("hazard", "is_smooth"),
    [
        (Hazard(shape=2.5, scale=400), True),
        (Weibull3Hazard(shape=1.5, scale=200, location=110), False),
        (Hazard(shape=0.7, scale=300), True),
        (Hazard(shape=25, scale=150), False),
        (LognormalHazard(shape=0.5, scale=200), True),
    ],
)
def test_they_are_those_of_each_unit_alone(monkeypatch, hazard, is_smooth):
    random, wear, followed = np.random.default_rng(0), WearModel.of(hazard, CHAIN, 10), []
    ages, waits = random.uniform(25, 240, MANY), random.uniform(0.001, 10, MANY)
    states = random.integers(3, size=MANY)
    expected = [list(dict(each).values()) for each in remaining_lives(wear, ages, states, waits)]
    monkeypatch.setattr(
        many_lives, "remaining_lives", lambda *given: followed.append(1) or remaining_lives(*given)
    )

    found = ManyLives(wear).of(ages, states, waits)

    assert found == pytest.approx(np.array(expected), rel=1e-8)
    assert not (is_smooth and followed)
