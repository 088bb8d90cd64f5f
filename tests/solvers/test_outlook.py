"""Remaining life by a table of quantiles, for units that have run on since their reading."""

import numpy as np
import pytest

from app.solvers.outlook import SHARES, Outlook

HAZARDS = np.append(0, -np.log1p(-SHARES))


def table_of(*lives):
    roots = np.sqrt(lives).tolist()
    return Outlook.model_construct(knots=list(range(len(lives))), roots=roots)


def test_an_exponential_life_is_the_same_however_long_the_unit_has_run_on():
    elapsed = np.array([-1, 0, 3, 80, 360, 5000.0])

    lives = table_of(100 * HAZARDS[1:]).remaining_lives(np.zeros(6), elapsed)

    expected = 100 * np.append(HAZARDS[1:].mean(), -np.log([0.9, 0.5, 0.1]))
    assert lives == pytest.approx(np.tile(expected, (6, 1)))


def test_each_unit_follows_its_own_quantiles_given_that_it_has_lasted():
    random = np.random.default_rng(0)
    tables = np.cumsum(
        random.exponential(size=(30, 20)) * random.integers(2, size=(30, 20)), axis=1
    )
    elapsed = tables[:, 5] * random.random(30)

    medians = table_of(*tables).remaining_lives(np.arange(30.0), elapsed)[:, 2]

    for table, run, median in zip(tables, elapsed, medians, strict=True):
        ages = np.append(0, table)
        wanted = np.interp(run, ages, HAZARDS) + np.log(2)
        assert median == pytest.approx(np.interp(wanted, HAZARDS, ages) - run)
