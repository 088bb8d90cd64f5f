"""Forecasts against the reference cases, closed forms and plain simulation."""

import copy

import numpy as np
import pytest
from scipy import stats

from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS, parse_problem, solve
from tests.reference import assert_meets, cases, solved
from tests.solvers.plant.lives import DRIFT, drifting_lives, new_state, random_model, weibull_life


def forecast(model, units, horizon, period, samples=0, **more):
    units = [{"asset": f"U{n}", "model": "m"} | unit for n, unit in enumerate(units)]
    plant = {"models": {"m": model}, "units": units, "horizon": horizon, "period": period}
    return solve("forecast", plant | more, options={"samples": samples})


def means(result):
    return np.array([[each.planned.mean, each.failures.mean] for each in result.periods]).T


def assert_agrees(result, counts):
    """`counts[future, planned or failures, period]`."""
    error = counts.std(axis=0) / len(counts) ** 0.5
    assert np.all(np.abs(means(result) - counts.mean(axis=0)) <= 4.5 * error + 5 / len(counts))
    for band, totals in zip(
        (result.total.planned, result.total.failures), counts.sum(2).T, strict=True
    ):
        assert [band.p10, band.p90] == pytest.approx(np.quantile(totals, [0.1, 0.9]), abs=1)


@pytest.mark.parametrize("case", cases("forecast"))
def test_the_reference_case(case):
    assert_meets(case, solved(case))


@pytest.mark.parametrize("seed", range(6))
def test_means_and_bands_are_those_of_a_plain_simulation(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, repair=seed % 3 == 2)
    units = [{"age": float(random.integers(0, 40)), "use_rate": rate} for rate in (1.0, 1.0, 0.5)]
    counts = np.zeros((1500, 2, 6))
    for future in counts:
        for unit in units:
            time, age, state, rate = 0.0, unit["age"], 0, unit["use_rate"]
            while time < 55:
                end, planned, failures = weibull_life(model, age, state, random)
                for what, at in [(1, at) for at in failures] + [(0, end)] * planned:
                    if time + at / rate < 55:
                        future[what, int((time + at / rate) // 10)] += 1
                time, age, state = time + end / rate, 0.0, new_state(model, random)

    assert_agrees(forecast(model, units, 55, 10, samples=2000), counts)


def test_a_threshold_is_forecast_as_its_paths_are_simulated():
    random, futures = np.random.default_rng(2), 20_000
    trend = {"level": 1.5, "read_age": 40.0, "drift_mean": 0.025, "drift_variance": 1e-5}
    counts, times = np.zeros((futures, 2, 5)), np.zeros(futures)
    for life in range(7):
        ends, failed = drifting_lives(random, futures, *((trend, 43.0) if life == 0 else ()))
        times += ends
        inside = np.flatnonzero(times < 200)
        counts[inside, failed[inside].astype(int), (times[inside] // 40).astype(int)] += 1

    assert_agrees(forecast(DRIFT, [{"age": 43.0, "trend": trend}], 200, 40, samples=2000), counts)


def test_a_unit_at_its_failure_level_is_a_failure_today():
    trend = {"level": 2.4, "read_age": 40.0, "drift_mean": 0.0, "drift_variance": 0.0}

    total = forecast(DRIFT, [{"age": 40.0, "trend": trend, "ordered": True}], 1, 1, 10).total

    assert (total.failures.mean, total.failures.p10) == pytest.approx((1, 1), abs=1e-4)
    assert total.planned.mean == 0


def test_lives_far_shorter_than_a_period_come_at_the_long_run_rate():
    model = {"hazard": {"shape": 2, "scale": 3}, "costs": {"replacement": 1, "failure": 5}}
    result = forecast(model | {"replacement_age_by_state": [2]}, [{"age": 0}], 300, 100)

    failing, length = 1 - np.exp(-4 / 9), 3 * np.pi**0.5 * (stats.norm.cdf(2**1.5 / 3) - 0.5)
    expected = 100 * np.array([1 - failing, failing]) / length
    assert means(result)[:, 2] == pytest.approx(expected, rel=2e-3)


def test_many_units_together_are_the_sum_of_each_alone():
    random = np.random.default_rng(5)
    model, ages = random_model(random), random.uniform(0, 30, 200)
    units = [{"age": age} for age in ages.tolist()]

    in_parts = sum(means(forecast(model, units[n::50], 60, 5)) for n in range(50))

    assert means(forecast(model, units, 60, 5)) == pytest.approx(in_parts, rel=1e-3)


def test_each_mode_and_each_minor_repair_is_paid_at_its_own_price():
    def steady(mean):
        return {"distribution": "exponential", "scale": mean}

    model = {
        "hazard": {"distribution": "modes", "modes": {"seal": steady(50), "shaft": steady(200)}},
        "repair_hazard": steady(10),
        "costs": {"replacement": 1, "failure": 100, "modes": {"shaft": 1000}, "repair": 70},
        "replacement_age_by_state": [None],
    }
    total = forecast(model, [{"age": 0, "count": 20}], 100, 50, samples=2000).total

    costs = np.random.default_rng(0).poisson([40, 10, 200], (50_000, 3)) @ [100, 1000, 70]
    assert (total.failures.mean, total.cost.mean) == pytest.approx((50, 28_000), rel=1e-3)
    assert [total.cost.p10, total.cost.p90] == pytest.approx(
        np.quantile(costs, [0.1, 0.9]), rel=0.02
    )


def test_a_rate_known_from_few_failures_gives_the_negative_binomial_band():
    model = {
        "hazard": {"shape": 1, "scale": 1000},
        "costs": {"replacement": 1, "repair": 1},
        "replacement_age_by_state": [None],
        "fitted_to": {"count": 10, "typical_age": 500},
    }
    result = forecast(model, [{"age": 450, "count": 1000}], 100, 100, samples=4000)

    band = result.total.failures
    assert band.mean == pytest.approx(100)
    assert [band.p10, band.p90] == pytest.approx(
        stats.nbinom(10, 10 / 110).ppf([0.1, 0.9]), rel=0.1
    )
    assert "how few records" in result.warnings[-1]


def test_models_of_one_part_share_their_spares():
    plant = copy.deepcopy(KINDS["forecast"].example)
    together = solve("forecast", plant).spares["gearbox"]
    plant["models"]["other"] = plant["models"]["gearbox"] | {"part": "gearbox"}
    plant["units"][1]["model"] = "other"

    [shared] = solve("forecast", plant).spares.values()

    assert shared.stock == pytest.approx(together.stock, abs=1)


@pytest.mark.parametrize(
    ("path", "value", "at"),
    [
        ("units.0.model", "gearbx", "units.0.model"),
        ("units.1.asset", "line 1", "units.1.asset"),
        ("units.0.state", 3, "units.0.state"),
        ("units.0.age", -1, "units.0.age"),
        ("units.0.count", 100_000, "units"),
        ("units", [], "units"),
        ("spares.service_level", 0.4, "spares.service_level"),
        ("spares.lead_time", 1, "spares.lead_time"),
        ("period", 1, "horizon"),
        ("models.gearbox.interval", 0.01, "models.gearbox.interval"),
        ("models.gearbox.replacement_age_by_state", [1, 2], None),
        ("models.gearbox.replacement_age_by_state", [0, 9, 9], None),
        ("models.gearbox.hazard.scale", 1e-6, "horizon"),
    ],
)
def test_bad_input_is_refused_at_its_field(path, value, at):
    plant = holder = copy.deepcopy(KINDS["forecast"].example)
    *steps, last = path.split(".")
    for step in steps:
        holder = holder[int(step) if step.isdigit() else step]
    holder[last] = value

    with pytest.raises(InvalidInput) as refusal:
        parse_problem("forecast", plant)

    assert ".".join(map(str, refusal.value.faults[0].path)) == f"definition.{at or path}"


def test_too_much_to_simulate_is_refused_with_the_samples_that_would_do():
    plant = copy.deepcopy(KINDS["forecast"].example)
    plant["units"][0]["count"] = 90_000

    with pytest.raises(InvalidInput, match=r"options.samples: .* at most 1,\d{3} samples"):
        parse_problem("forecast", plant)
