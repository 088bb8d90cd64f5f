import numpy as np
import pytest

from app.solvers.screening import bad_values, screen

RISING = [6.1, 6.6, 6.9, 7.4]


def screened(values, **options):
    found = screen(np.zeros(len(values), dtype=int), np.array(values, dtype=float), **options)
    return np.flatnonzero(found.doubted).tolist(), np.flatnonzero(found.bad).tolist()


@pytest.mark.parametrize("bad", [79, 0.79, 790, 0, -7.9, 3276.7, -3276.8])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_one_bad_value_is_set_aside_in_any_unit(bad, unit):
    assert screened(np.array([*RISING, bad, 8.1, 8.5]) * unit) == ([4], [4])


@pytest.mark.parametrize("second", [79, 85, 300])
def test_a_second_jump_counts_and_shows_that_the_first_was_true(second):
    assert screened([*RISING, 79, second, second]) == ([4], [])


@pytest.mark.parametrize("stuck", [-3276.8, 3276.7, 0, -41.5])
def test_a_stuck_sensor_confirms_nothing(stuck):
    assert screened([*RISING, stuck, stuck, stuck, 8]) == ([4, 5, 6], [4, 5, 6])


def test_a_lifes_first_value_is_bad_if_it_is_an_error_code_or_the_next_two_contradict_it():
    assert screened([-3276.8, 6, 7]) == ([0], [0])
    assert screened([61, 6.1, 6.6, 6.9]) == ([1], [0])
    assert screened([0.01, 0.2, 0.25, 0.5])[1] == []


def test_a_value_outside_its_valid_range_is_bad_however_often_it_comes():
    assert screened([5, 13, 14, 6], valid=(0, 12)) == ([1, 2], [1, 2])


@pytest.mark.parametrize("seed", range(3))
def test_a_doubt_depends_only_on_earlier_values(seed):
    random = np.random.default_rng(seed)
    values = np.exp(random.normal(0, 0.2, 60)) * random.choice([1, 10, 0.1], 60, p=[0.8, 0.1, 0.1])

    whole = screened(values)[0]

    assert whole and all(screened(values[:n])[0] == [p for p in whole if p < n] for n in range(60))


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, size: random.normal(0, 1, size),
        lambda random, size: random.poisson(0.05, size),
        lambda random, size: random.lognormal(0, 1, size),
        lambda random, size: random.gamma(2, 0.1, size).cumsum(axis=1),
        lambda random, size: 2 * np.exp(random.normal(0.1, 0.25, size).cumsum(axis=1)),
    ],
    ids=["about zero", "rare counts", "wide noise", "wear from nothing", "growth"],
)
def test_a_fit_sets_aside_hardly_any_value_of_a_sound_signal(draw):
    values = draw(np.random.default_rng(0), (300, 20)).astype(float)

    assert bad_values(np.repeat(np.arange(300), 20), values.ravel()).mean() < 0.001


def test_nearly_every_misplaced_point_is_found():
    random = np.random.default_rng(0)
    slip = random.choice([1, 10, 0.1], 8000, p=[0.99, 0.006, 0.004])
    values = 2 * np.exp(random.normal(0, 0.2, 8000)) * slip

    bad = bad_values(np.repeat(np.arange(400), 20), values)

    assert bad[slip != 1].mean() > 0.93 and bad[slip == 1].mean() < 0.001
