"""`select` on counts, modes, minor repairs, priors and failures found later, against the truth."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from app.solvers.advice.rule import model_of
from app.solvers.errors import InvalidInput
from app.solvers.registry import solve
from benchmarks.simulated_plants import AGES, Lives, defect
from benchmarks.true_costs import definition_of, due_ages, selected
from tests.solvers.advice.test_contest import BY_NAME, COSTS, by_age, records

WEAR = stats.weibull_min(3, scale=100)
GRID = np.linspace(0, 400, 4001)[1:]


def true_rates(survival, paying):
    """By replacement age on `GRID`. `paying` is what events add to the cost per unit of time."""
    paid, lived = (
        integrate.cumulative_trapezoid(each, GRID) for each in (survival * paying, survival)
    )
    return np.append(np.inf, (1 + paid) / (GRID[0] + lived))


def check(result, rates, excess=0.03, promise=0.08):
    [age] = result.policy.replacement_age_by_state
    true = np.interp(age or np.inf, GRID, rates)
    assert true < (1 + excess) * rates.min()
    assert result.policy.cost_rate == approx(true, rel=promise)


def evenly(life, count):
    return life.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(("worn", "chance"), [(30, 2), (3, 12)])
def test_each_mode_is_paid_at_its_own_cost(worn, chance):
    shares = stats.qmc.Halton(2, scramble=False).random(1501)[1:].T
    wear, luck = WEAR.ppf(shares[0]), stats.expon(scale=100).ppf(shares[1])
    lives = by_age(wear[wear < luck], mode="worn") + by_age(luck[luck < wear])
    costs = {"replacement": 1, "failure": chance, "modes": {"worn": worn}}

    result = selected({"lives": lives, "costs": costs, "backtest": {}})

    paying = (worn - 1) * 3e-6 * GRID**2 + (chance - 1) / 100
    rates = true_rates(WEAR.sf(GRID) * np.exp(-GRID / 100), paying)
    check(result, rates)
    assert result.candidates["current_practice"].cost_rate == approx(rates[-1], rel=0.08)
    assert result.backtest.run_to_failure.cost_rate == approx(rates[-1], rel=0.08)
    again = solve("long_run_limit", {"hazard": result.hazard.model_dump(), "costs": costs})
    assert again.cost_rate == approx(result.policy.cost_rate, rel=0.08)


def test_a_warning_is_heeded_by_the_cost_of_the_mode_that_it_warns_of():
    def draw(random, units):
        (noisy, bearing), (hot, seal) = defect(random, units), defect(random, units)
        readings = np.dstack([2 + 8 * noisy, 60 + 8 * hot]) + random.normal(0, 0.4, (units, 100, 2))
        end = np.minimum(bearing, seal)
        readings[end[:, None] <= AGES] = np.nan
        return Lives(readings, end, np.ones(units, dtype=bool)), bearing < seal

    plant, random = BY_NAME["bearing"], np.random.default_rng(0)
    (past, past_modes), (new, by_bearing) = draw(random, 80), draw(random, 1000)
    definition = definition_of(plant, past)
    for life, is_bearing in zip(definition["lives"], past_modes, strict=True):
        life["mode"] = "bearing" if is_bearing else "seal"

    result = selected(
        definition | {"costs": {"replacement": 1, "failure": 20, "modes": {"seal": 1}}}
    )

    fails = due_ages(plant, result, new) >= new.end
    assert fails[by_bearing].mean() < 0.02 and fails[~by_bearing].mean() > 0.7
    assert [each.signal for each in result.signals if each.matters] == ["vibration"]


def test_minor_repairs_are_priced_beside_failures_and_end_no_life():
    random, lives = np.random.default_rng(0), by_age(evenly(stats.expon(scale=150), 500))
    for life in lives:
        count = random.poisson((life["end_age"] / 50) ** 2)
        life["repairs"] = (life["end_age"] * np.sqrt(random.random(count))).tolist()

    result = selected({"lives": lives, "costs": {"replacement": 1, "failure": 3, "repair": 0.5}})

    check(result, true_rates(np.exp(-GRID / 150), 2 / 150 + 0.5 * 2 * GRID / 50**2))
    repairs = model_of(result).repair_hazard
    assert (repairs.shape, repairs.scale) == approx((2, 50), rel=0.12)


def test_failures_found_at_sparse_inspections_are_not_put_midway():
    ages = evenly(WEAR, 400)
    looks = np.random.default_rng(0).uniform(20, 200, len(ages))
    lives = [
        {"end_age": look, "failed": False}
        | ({"failed": True, "failed_after": 0} if age < look else {})
        for age, look in zip(ages.tolist(), looks.tolist(), strict=True)
    ]

    result = selected({"lives": lives, "costs": COSTS})

    rates = true_rates(WEAR.sf(GRID), 5 * 3e-6 * GRID**2)
    check(result, rates, excess=0.05, promise=0.2)
    assert result.candidates["run_to_failure"].cost_rate == approx(rates[-1], rel=0.06)


def test_a_count_stands_for_its_copies():
    lives = by_age(evenly(WEAR, 12), count=3) + by_age([60], failed=False, count=9)
    copies = [life | {"count": 1} for life in lives for _ in range(life["count"])]

    counted, listed = (selected({"lives": each, "costs": COSTS}) for each in (lives, copies))

    assert counted == listed


def test_millions_of_units_are_priced_by_their_counts():
    ages = np.arange(0.5, 80)
    counts = np.round(1e7 * (WEAR.cdf(ages + 0.5) - WEAR.cdf(ages - 0.5))).astype(int).tolist()
    lives = [life | {"count": n} for life, n in zip(by_age(ages), counts, strict=True)]
    lives.append({"end_age": 80, "failed": False, "count": 10**7 - sum(counts)})

    result = selected({"lives": lives, "costs": COSTS})

    check(result, true_rates(WEAR.sf(GRID), 5 * 3e-6 * GRID**2), excess=0.01, promise=0.02)
    assert (result.counts.lives, result.counts.failures) == (10**7, sum(counts))


@pytest.mark.parametrize("life", [{"b10": WEAR.ppf(0.1)}, {"mean_life": WEAR.mean()}])
def test_a_true_prior_steadies_the_age_that_two_failures_give(life):
    believed = {n: {"low": 0.8 * x, "high": 1.25 * x} for n, x in (life | {"shape": 3}).items()}

    result = selected({"lives": by_age([135, 150]), "costs": COSTS, "prior": believed})

    assert result.policy.replacement_age_by_state == approx([46.6], rel=0.25)


def test_records_overrule_a_prior_that_they_contradict():
    definition = records("bathtub")

    result = selected(definition | {"prior": {"shape": {"low": 5, "high": 6}}})

    assert result.rules == selected(definition).rules


def test_a_prior_on_repairs_gives_barlow_and_hunters_age():
    lives = [{"end_age": 100, "failed": False, "repairs": [age]} for age in (40, 70, 95)]
    # H(t) = (t/100)^2, so with a repair at 4 replacements the best age is 50.
    prior = {"shape": {"low": 1.9, "high": 2.1}, "mean_life": {"low": 80, "high": 98}}

    result = selected({"lives": lives, "costs": {"replacement": 1, "repair": 4}, "prior": prior})

    assert result.rules["fixed_age"].replacement_age_by_state == approx([50], rel=0.05)


def test_failures_with_no_unit_ever_found_sound_are_refused():
    with pytest.raises(InvalidInput, match="first inspection"):
        selected({"lives": by_age([5, 9], failed_after=0), "costs": COSTS})


def test_a_cost_for_an_unknown_mode_is_refused():
    with pytest.raises(InvalidInput, match="seal"):
        selected({"lives": by_age([5, 9], mode="seal"), "costs": COSTS | {"modes": {"sael": 2}}})


@pytest.mark.parametrize("name", ["bathtub", "wall"])
def test_the_unit_of_time_changes_no_choice(name):
    days, years = records(name, 8), records(name, 8)
    for life in years["lives"]:
        life["end_age"] /= 365.25
        for reading in life["readings"]:
            reading["age"] /= 365.25

    first, second = selected(days), selected(years)

    assert second.policy.candidate == first.policy.candidate
    for name, each in first.candidates.items():
        assert second.candidates[name].cost_rate == approx(365.25 * each.cost_rate, rel=1e-6)
