"""Fits beyond the plain Weibull, against likelihoods written with SciPy, and by simulation."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.families import FAMILIES
from app.solvers.hazard_fit.fitting import fit_pieces
from app.solvers.hazard_fit.records import prepare
from app.solvers.registry import parse_problem
from tests.reference import assert_close, solved

LAWS = {
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
    "gompertz": stats.gompertz,
}
COSTS = {"replacement": 1, "failure": 9}


def fitted(lives, **settings):
    definition = {"lives": lives, **settings}
    return solved({"kind": "hazard_fit", "method": "likelihood", "definition": definition})


def messy_lives(seed, size=60, found_later=True):
    """With late entry, counts, a signal that changes, and failures that were found later."""
    random, lives = np.random.default_rng(seed), []
    while len(lives) < size:
        level, entry = random.normal(), random.choice([0, 12.0])
        life, removal = 70 * random.weibull(2.5) * math.exp(-level / 4), random.uniform(20, 160)
        end, failed = min(life, removal), bool(life <= removal)
        if end <= entry:
            continue
        readings = [{"age": age, "values": {"x": level + age / 50}} for age in (0, 30)]
        own = {"entry_age": entry, "end_age": end, "failed": failed, "readings": readings}
        if found_later and failed and random.random() < 0.4:
            own |= {"failed_after": max(entry, end // 9 * 9), "end_age": end // 9 * 9 + 9}
        lives.append(own | {"count": int(random.integers(1, 4))})
    return lives


def log_likelihood(lives, law):
    entry, end, failed, count = np.array(
        [[each[name] for name in ("entry_age", "end_age", "failed", "count")] for each in lives]
    ).T
    after = np.array([each.get("failed_after", each["end_age"]) for each in lives])
    chance = np.where(after < end, law.sf(after) - law.sf(end), law.pdf(end))
    return count @ np.log(np.where(failed, chance, law.sf(end)) / law.sf(entry))


@pytest.mark.parametrize("name", LAWS)
def test_the_fit_is_the_top_of_the_likelihood_and_its_bounds_lie_on_the_profile(name):
    lives = messy_lives(1)
    fit = fitted(lives, distribution=name, confidence=0.9)

    def at(shape, scale):
        return log_likelihood(lives, LAWS[name](shape, scale=scale))

    found = [fit["hazard"]["shape"], fit["hazard"]["scale"]]
    climbed = minimize(lambda logs: -at(*np.exp(logs)), np.log(found) + 0.1, method="BFGS")
    assert fit["log_likelihood"] == approx(at(*found), abs=1e-8)
    assert np.exp(climbed.x) == approx(found, rel=1e-4)
    for bound in (fit["b_lives"]["b10"]["low"], fit["b_lives"]["b10"]["high"]):
        held = minimize_scalar(
            lambda shape, bound=bound: -at(shape, bound / LAWS[name](shape).ppf(0.1)),
            bounds=(found[0] / 2, found[0] * 2),
        )
        assert fit["log_likelihood"] + held.fun == approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_derivatives_of_the_likelihood_are_its_differences(name):
    given = {"lives": messy_lives(2), "signals": ["x"], "distribution": name}
    definition = HazardFitDefinition.model_validate(given)
    top = fit_pieces(prepare(definition.lives, ["x"], None)[0], definition).top
    point = top.parameters - 0.013
    steps = 1e-6 * np.eye(len(point))

    _, gradient, information = top.surface.at(point)

    above, below = ([top.surface.at(point + side * step) for step in steps] for side in (1, -1))
    pairs = list(zip(above, below, strict=True))
    assert [(a[0] - b[0]) / 2e-6 for a, b in pairs] == approx(gradient, rel=1e-5, abs=1e-5)
    bends = np.array([(b[1] - a[1]) / 2e-6 for a, b in pairs])
    assert bends == approx(information, rel=1e-4, abs=1e-3)


def test_a_count_is_that_many_copies_of_a_life():
    lives = [e | {"asset": str(n)} for n, e in enumerate(messy_lives(3, found_later=False))]
    copies = [each | {"count": 1} for each in lives for _ in range(each["count"])]
    settings = {"signals": ["x"], "interval": 10, "states": 3, "costs": COSTS, "backtest": {}}

    counted, copied = fitted(lives, **settings), fitted(copies, **settings)

    same = ["hazard", "coefficients", "counts", "standard_errors", "fit_distance", "tests"]
    same += ["plot_points", "bands", "policy", "backtest", "failures_by_state"]
    assert_close(counted, {name: copied[name] for name in same}, 1e-5, "fit")


@pytest.mark.parametrize("seed", range(4))
def test_the_unit_of_time_changes_no_choice(seed):
    lives = messy_lives(seed, 400 if seed else 60)
    ages = ("entry_age", "end_age", "failed_after")
    scaled = [each | {name: 3600 * each[name] for name in ages if name in each} for each in lives]

    first = fitted(lives, distribution="auto", interval=5, costs=COSTS)
    second = fitted(scaled, distribution="auto", interval=5 * 3600, costs=COSTS)

    orders = [[row["distribution"] for row in each["ranking"]] for each in (first, second)]
    assert orders[0] == orders[1]
    assert first["hazard"]["distribution"] == second["hazard"]["distribution"]
    [age], [later] = (each["policy"]["replacement_age_by_state"] for each in (first, second))
    assert later == approx(3600 * age)


def test_two_competing_causes_that_make_one_weibull_are_flagged_and_not_ranked():
    lives = messy_lives(3, 400)

    both = fitted(lives, distribution="weibull_competing")
    ranks = {row["distribution"]: row for row in fitted(lives, distribution="auto")["ranking"]}

    assert both["log_likelihood"] == approx(ranks["weibull"]["log_likelihood"])
    assert both["flags"]["at_bound"] and ranks["weibull_competing"]["bic"] is None


def two_modes_and_repairs(size):
    """A life's one signal multiplies two modes and minor repairs by `exp(0.7 x)`."""
    random, lives = np.random.default_rng(4), []
    for number in range(size):
        level = random.normal()
        risk = math.exp(0.7 * level)
        gear, seal = (
            s * (random.exponential() / risk) ** (1 / k) for k, s in ((3, 100), (1.2, 250))
        )
        end = min(gear, seal)
        repairs = end * random.random(random.poisson(risk * (end / 60) ** 1.5)) ** (1 / 1.5)
        lives.append(
            {"asset": str(number % 40), "end_age": end, "failed": True, "repairs": repairs.tolist()}
            | {"mode": "gear" if gear < seal else "seal"}
            | {"readings": [{"age": 0, "values": {"x": level}}]}
        )
    return lives


def test_modes_and_repairs_share_one_score_and_the_backtest_pays_each_its_own_cost():
    lives = two_modes_and_repairs(1500)
    costs = COSTS | {"modes": {"gear": 20}, "repair": 0.3}

    fit = fitted(lives, signals=["x"], interval=10, costs=costs, backtest={"folds": 2})

    shapes = {name: each["shape"] for name, each in fit["hazard"]["modes"].items()}
    assert shapes == approx({"gear": 3, "seal": 1.2}, rel=0.08)
    assert fit["repair_hazard"]["shape"] == approx(1.5, rel=0.05)
    assert fit["coefficients"]["x"] == approx(
        0.7, abs=3 * fit["standard_errors"]["coefficients"]["x"]
    )
    paid = sum({"gear": 20, "seal": 9}[e["mode"]] + 0.3 * len(e["repairs"]) for e in lives)
    lived = sum(each["end_age"] for each in lives)
    assert fit["backtest"]["run_to_failure"]["cost_rate"] == approx(paid / lived)
    assert fit["backtest"]["condition"]["cost_rate"] == approx(fit["policy"]["cost_rate"], rel=0.08)


def test_a_fit_that_stops_at_a_bound_is_flagged_and_has_no_errors():
    lives = [{"end_age": age, "failed": True} for age in (0.01, 0.3, 2, 9, 70, 900)]

    fit = fitted(lives, distribution="gompertz")

    assert fit["hazard"]["scale"] == approx(1000 * 900)
    assert fit["flags"]["at_bound"]
    assert fit["standard_errors"]["scale"] is fit["b_lives"]["b10"]["low"] is None
    assert any("stopped at a bound" in warning for warning in fit["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_few_lives_give_a_result_or_a_refusal(seed):
    random = np.random.default_rng(seed)
    for _ in range(5):
        size, unit = random.integers(1, 14), 10.0 ** random.integers(-3, 7)
        ends = unit * np.exp(random.normal(0, random.choice([0.01, 0.5, 3]), size))
        lives = []
        for end in ends.tolist():
            entry, failed = end * random.choice([0, 0, 0.5, 0.99]), bool(random.random() < 0.7)
            after = random.choice([end, end, entry, (entry + end) / 2]) if failed else None
            count = int(random.choice([1, 1, 3, 10**6]))
            life = {"entry_age": entry, "end_age": end, "failed": failed, "count": count}
            lives.append(life | {"failed_after": after if seed else None})
        for name in [*FAMILIES, "table", "auto"]:
            try:
                fit = fitted(lives, distribution=name)
            except InvalidInput:
                continue
            b10 = fit["b_lives"]["b10"]
            assert (b10["low"] or 0) <= b10["estimate"] <= (b10["high"] or math.inf)


def life(end, failed=True, **more):
    return {"end_age": end, "failed": failed, **more}


READ = {"readings": [{"age": age, "values": {"x": age}} for age in (0, 2, 4)]}
PLAIN = [life(10, **READ), life(20, **READ), life(30, False, **READ)]
FOUND = [*PLAIN, life(15, failed_after=5)]
MODES = [*PLAIN, life(12, mode="seal")]
RANGE = {"low": 1, "high": 3}
MULTIPLES = {"signals": ["x"], "interval": 2, "costs": COSTS | {"inspection": 0.1}}
MULTIPLES |= {"interval_multiples": [1, 2]}


@pytest.mark.parametrize(
    ("lives", "settings", "path"),
    [
        ([life(5, count=0)], {}, "lives.0.count"),
        ([life(5, count=1.5)], {}, "lives.0.count"),
        ([life(5, count=10**9), life(6)], {}, "lives"),
        ([life(5, False, mode="seal")], {}, "lives.0.mode"),
        ([life(5, False, failed_after=2)], {}, "lives.0.failed_after"),
        ([life(5, failed_after=6)], {}, "lives.0.failed_after"),
        ([life(5, failed_after=2, repairs=[3])], {}, "lives.0.failed_after"),
        ([life(5, failed_after=0), life(9, failed_after=0)], {}, "lives"),
        ([life(5, False)], {}, "lives"),
        ([life(5, False)], {"prior": {"shape": RANGE}}, "lives"),
        ([life(5, False, **READ)], {"shape": 2, "signals": ["x"]}, "lives"),
        (PLAIN, {"distribution": "weibull3"}, "distribution"),
        (MODES, {"distribution": "weibull_mixture"}, "distribution"),
        ([*PLAIN, life(30, mode="seal")], {}, "shape"),
        (FOUND, {"costs": COSTS, "backtest": {}}, "backtest"),
        (FOUND, {"distribution": "table"}, "distribution"),
        ([*FOUND, life(12, mode="seal")], {}, "lives.3.failed_after"),
        (PLAIN, {"signals": ["x"], "distribution": "table"}, "distribution"),
        (PLAIN, {"signals": ["x"], "prior": {"b10": RANGE}}, "prior.b10"),
        (MODES, {"signals": ["x"], "distribution": "auto"}, "distribution"),
        (MODES, {"distribution": "table"}, "distribution"),
        (MODES, {"prior": {"shape": RANGE}}, "prior"),
        ([life(n + 1, mode=str(n)) for n in range(21)], {"shape": 2}, "lives"),
        (PLAIN, {"distribution": "gamma", "shape": 2}, "shape"),
        (PLAIN, {"distribution": "auto", "prior": {"shape": RANGE}}, "prior"),
        (PLAIN, {"shape": 2, "prior": {"shape": RANGE}}, "prior.shape"),
        (PLAIN, {"prior": {"shape": {"low": 3, "high": 3}}}, "prior.shape.high"),
        (PLAIN, {"prior": {"b10": RANGE, "mean_life": RANGE}}, "prior.mean_life"),
        (PLAIN, {"confidence": 0.4}, "confidence"),
        (MODES, {"costs": COSTS | {"modes": {"sael": 3}}}, "costs.modes.sael"),
        (PLAIN, MULTIPLES | {"interval_multiples": [1.5]}, "interval_multiples.0"),
        (PLAIN, MULTIPLES | {"interval_multiples": [1] * 13}, "interval_multiples"),
        (PLAIN, MULTIPLES | {"interval_multiples": [1, 8]}, "interval_multiples.1"),
        (PLAIN, MULTIPLES | {"signals": []}, "signals"),
        (PLAIN, MULTIPLES | {"costs": COSTS}, "costs.inspection"),
        (PLAIN, MULTIPLES | {"interval": 1}, "interval"),
    ],
)
def test_what_cannot_be_fitted_is_refused_at_once_at_its_field(lives, settings, path):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem("hazard_fit", {"lives": lives, **settings}, "likelihood")

    assert ".".join(map(str, refusal.value.faults[0].path)) == f"definition.{path}"
