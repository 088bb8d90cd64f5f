"""The hazard fit: its intervals' coverage, its scaling, its peers, and public data.

Against the peers, each side goes from prepared pieces to parameters and standard errors, on one
thread. Our time includes standardising the signals. The peers are handed signals that are already
standardised, since ReLife does not converge on raw ones, and otherwise run with their defaults:
lifelines' `WeibullFitter` or `WeibullAFTFitter`, and ReLife's `Weibull` or
`ParametricProportionalHazard`, each with late entry. The answers agree if the log-likelihoods are
within 0.01. A peer that stops short of the maximum on a data set has no row for it.

The large fits go through `parse_problem` from parsed JSON, whose own memory is counted.
"""

import json
import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.estimate import estimate
from app.solvers.hazard_fit.records import RiskPieces, prepare
from app.solvers.hazard_fit.results import FitBacktest, FitRange, HazardFitLikelihoodResult
from app.solvers.lifetime.weibull import Hazard
from app.solvers.registry import solve
from benchmarks import plain_backtest
from benchmarks import public_lives as public
from benchmarks.measure import (
    Row,
    faster,
    in_memory,
    in_own_process,
    in_time,
    in_turns,
    within,
)
from benchmarks.public_lives import ACIDS, ALL_SENSORS, USUAL_SENSORS, Life, Lives

SHAPE, SCALE = 2.0, 100.0
COSTS = {"failure": 9, "replacement": 1}


def fit(lives: Lives, **settings: object) -> HazardFitLikelihoodResult:
    """Solve `hazard_fit` on these lives."""
    result = solve("hazard_fit", {"lives": lives, **settings}, "likelihood")
    assert isinstance(result, HazardFitLikelihoodResult)
    return result


def plant(seed: int, count: int, coefficients: Floats, interval: float) -> Iterator[Life]:
    """Lives, one at a time, whose signals wander. About a third are censored."""
    random, names = np.random.default_rng(seed), [f"x{n}" for n in range(len(coefficients))]
    steps = int(2 * SCALE / interval)
    ages = interval * np.arange(steps + 1)
    baseline = (ages / SCALE) ** SHAPE
    for _ in range(count):
        values = random.normal(0, 1.5 / math.sqrt(steps), (steps, len(names))).cumsum(axis=0)
        values += random.normal(0, 0.5, len(names))
        load = np.append(0, np.cumsum(np.exp(values @ coefficients) * np.diff(baseline)))
        fails = SCALE * np.interp(random.exponential(), load, baseline) ** (1 / SHAPE)
        end = float(min(fails, random.uniform(0.3, 2) * SCALE))
        seen = zip(ages[ages < end].tolist(), values.tolist(), strict=False)
        readings = [{"age": a, "values": dict(zip(names, v, strict=True))} for a, v in seen]
        yield {"end_age": end, "failed": bool(end == fails), "readings": readings}


def coverage() -> Iterator[Row]:
    """How often the confidence intervals hold the truth, over simulated plants."""
    truth, plants = np.array([0.7, 0.0]), 1000
    covered = dict.fromkeys(["shape", "scale", "coefficient", "idle coefficient"], 0)

    def holds(interval: FitRange | None, value: float) -> bool:
        return interval is not None and interval.low <= value <= (interval.high or math.inf)

    for seed in range(plants):
        result = fit(list(plant(seed, 200, truth, 20)), signals=["x0", "x1"])
        found = result.confidence_intervals
        scale = SCALE * math.exp(-truth[0] * result.centre["x0"] / SHAPE)
        covered["shape"] += holds(found.shape, SHAPE)
        covered["scale"] += holds(found.scale, scale)
        covered["coefficient"] += holds(found.coefficients["x0"], truth[0])
        covered["idle coefficient"] += holds(found.coefficients["x1"], truth[1])
    for name, count in covered.items():
        work, share = f"95% interval of the {name}, 1,000 plants of 200 lives", count / plants
        yield Row(work, f"covers {share:.1%}", "", "", "93% to 97%", 0.93 <= share <= 0.97, None)


def _large_fit(readings: int) -> float:
    """CPU seconds to check and solve, with a policy and a backtest; NaN if the fit is wrong."""
    truth, lives, count = np.linspace(-0.4, 0.5, 10), [], 0
    for life in plant(0, readings, truth, 1):
        text = json.dumps(life)
        lives.append(json.loads(text))
        count += text.count('"age"')
        if count >= readings:
            break
    settings = {"signals": [f"x{n}" for n in range(10)], "interval": 1, "costs": COSTS}
    fit(lives[:200], **settings)  # Loads the kernels.
    start = time.process_time()
    result = fit(lives, **settings, backtest={"folds": 5})
    spent = time.process_time() - start
    errors = np.array(list(result.standard_errors.coefficients.values()))
    right = (np.abs(list(result.coefficients.values()) - truth) < 4 * errors).all()
    return spent if right else math.nan


def million() -> float:
    """The seconds to fit a million readings."""
    return _large_fit(1_000_000)


def tenth() -> float:
    """The seconds to fit 100,000 readings."""
    return _large_fit(100_000)


def scaling() -> Iterator[Row]:
    """The time and memory of a large fit, and how its time grows with the readings."""
    (large, megabytes), (small, _) = in_own_process(million), in_own_process(tenth)
    work = "Fit, policy and backtest of a million readings of 10 signals"
    yield in_time(work, large, 60, not math.isnan(large))
    yield in_memory(work, megabytes, 2000)
    yield within(work, large, "a tenth of the readings", small, 13, not math.isnan(small))


def _ours(pieces: RiskPieces) -> float:
    found = estimate(replace(pieces))  # A copy, so that nothing is remembered between runs.
    return found.top.log_likelihood


def _peers(pieces: RiskPieces) -> dict[str, Callable[[], float]]:
    import lifelines
    import pandas
    from relife import lifetime_models as relife

    failed = np.isin(np.arange(len(pieces.end)), pieces.failure_piece)
    signals = [(values - values.mean()) / values.std() for values in pieces.values]
    columns = {"entry": pieces.start, "end": pieces.end, "failed": failed}
    frame = pandas.DataFrame(columns | dict(zip(pieces.signals, signals, strict=True)))

    def by_lifelines() -> float:
        if signals:
            model = lifelines.WeibullAFTFitter().fit(frame, "end", "failed", entry_col="entry")
        else:
            model = lifelines.WeibullFitter().fit(pieces.end, failed, entry=pieces.start)
        return float(model.log_likelihood_)

    def by_relife() -> float:
        if signals:
            model = relife.ParametricProportionalHazard(relife.Weibull())
            model.fit(pieces.end, signals, event=failed, entry=pieces.start)
        else:
            model = relife.Weibull().fit(pieces.end, event=failed, entry=pieces.start)
        return -float(model.fitting_results.neg_log_likelihood)

    return {"lifelines": by_lifelines, "ReLife": by_relife}


def peers() -> Iterator[Row]:
    """The speed of our estimate against lifelines and ReLife, on public data."""
    both = {"lifelines": 60, "ReLife": 20}
    for name, lives, signals, targets in (
        ("transformers", public.grid_assets("power_transformer"), [], both),
        ("breakers", public.grid_assets("circuit_breaker"), [], both),
        ("insulators", public.grid_assets("insulator_string"), ACIDS, both),
        ("turbofans, 2 sensors", public.turbofans(), ["s4", "s11"], {"lifelines": 60}),
    ):
        definition = HazardFitDefinition.model_validate({"lives": lives})
        pieces, _ = prepare(definition.lives, signals, None)
        work = f"Fit {len(pieces.end):,} pieces: {name}"
        for peer, times in targets.items():
            with warnings.catch_warnings(action="ignore"):
                theirs = _peers(pieces)[peer]
                agree = abs(theirs() - _ours(pieces)) < 0.01
                ours, seconds = in_turns(partial(_ours, pieces), theirs)
            yield faster(work, ours, peer, seconds, times, agree)


# Lives, failures, shape, scale, log-likelihood, `poor_fit` and coefficients, from an independent
# implementation of the same method.
REFERENCE_FITS: dict[str, tuple[int, int, float, float, float, bool, dict[str, float]]] = {
    "transformers": (1650, 318, 3.46597, 81.4432, -1698.2428, True, {}),
    "breakers": (4204, 204, 3.72675, 81.1473, -1244.8610, True, {}),
    "insulators": (
        *(12000, 2196, 2.17428, 86.5698, -12108.4613, False),
        {"pHCl": 4.41065, "pH2SO4": -2.99132, "HNO3": 3.84588},
    ),
    "PdM comp1": (807, 192, 1.72687, 143.618, -1141.2859, True, {"age": 0.00350176}),
    "PdM comp2": (862, 259, 1.62064, 118.503, -1478.1914, True, {"age": -0.00316478}),
    "PdM comp3": (808, 131, 1.89910, 172.510, -811.7155, True, {"age": 0.0209808}),
    "PdM comp4": (811, 179, 1.94782, 116.108, -965.2735, True, {"age": 0.222783}),
    "buses": (164, 60, 4.23023, 288419, -777.4066, False, {}),
    "cav": (622, 251, 0.918750, 12.7943, -883.6115, True, {"state": 0.785970}),
    "turbofans": (100, 100, 4.40871, 225.026, -530.7489, True, {}),
    "turbofans, 2 sensors": (
        *(100, 100, 1.17195, 18.0498, -331.9543, False),
        {"s4": 0.152346, "s11": 7.95372},
    ),
    "turbofans, 14 sensors": (
        *(100, 100, 0.993075, 4.93144, -262.8277, False),
        {"s4": 0.0544845, "s11": 3.81084, "s15": 18.7775},
    ),
}
CAV_TRANSITION = [[0.8956, 0.0922, 0.0123], [0.1869, 0.6224, 0.1906], [0.0304, 0.1112, 0.8584]]


def _matches(name: str, result: HazardFitLikelihoodResult) -> bool:
    lives, failures, shape, scale, log_likelihood, poor, coefficients = REFERENCE_FITS[name]
    assert isinstance(result.hazard, Hazard)
    found = [result.hazard.shape, result.hazard.scale, *map(result.coefficients.get, coefficients)]
    return bool(
        (result.counts.lives, result.counts.failures) == (lives, failures)
        and result.flags.poor_fit == poor
        and abs(result.log_likelihood - log_likelihood) < 0.001
        and np.allclose(np.array(found), [shape, scale, *coefficients.values()], 1e-4, 0)
        and (not result.condition or np.allclose(result.condition.matrix, CAV_TRANSITION, 0, 1e-4))
    )


def public_fits() -> Iterator[Row]:
    """Whether the fits of public data match their reference values."""
    engines, states = public.turbofans(), {"signal": "state", "edges": [1.5, 2.5]}
    results = {
        "transformers": fit(public.grid_assets("power_transformer")),
        "breakers": fit(public.grid_assets("circuit_breaker")),
        "insulators": fit(public.grid_assets("insulator_string"), signals=ACIDS),
        **{f"PdM comp{n}": fit(public.machine_parts(f"comp{n}"), signals=["age"]) for n in "1234"},
        "buses": fit(public.buses()),
        "cav": fit(public.transplants(), signals=["state"], interval=1, bands=states),
        "turbofans": fit(engines),
        "turbofans, 2 sensors": fit(engines, signals=["s4", "s11"]),
        "turbofans, 14 sensors": fit(engines, signals=USUAL_SENSORS),
    }
    wrong = [name for name, result in results.items() if not _matches(name, result)]
    ours = f"{len(results) - len(wrong)} match" + "".join(f", not {name}" for name in wrong)
    yield Row(f"{len(results)} fits of public data", ours, "", "", "all", not wrong, not wrong)


def public_backtests() -> Iterator[Row]:
    """The answers agree if both costs are those of an independent implementation."""

    def row(work: str, test: FitBacktest, target: str, met: bool, *known: float) -> Row:
        ours, fixed = test.condition.cost_rate, test.fixed_age.cost_rate
        agree = np.allclose([ours, fixed], known, rtol=0, atol=1e-6) if known else None
        peer, ratio = f"best fixed age, {fixed:.4g}", f"{ours / fixed:.2f} x cost"
        return Row(f"Backtest: {work}", f"{ours:.4g}", peer, ratio, target, met, agree)

    engines = public.turbofans()
    for signals, interval, most, *known in (
        (USUAL_SENSORS, 1, 0.0053, 0.005159, 0.008415),
        (USUAL_SENSORS, 5, 0.0055, 0.005413, 0.008573),
        (USUAL_SENSORS, 10, 0.0057, 0.005587, 0.008854),
        (ALL_SENSORS, 5, 0.0055, 0.005447, 0.008573),
    ):
        test = fit(engines, signals=signals, interval=interval, costs=COSTS, backtest={}).backtest
        assert test
        met = test.condition.cost_rate <= most and test.condition.failures == 0
        work = f"turbofans, {len(signals)} sensors, interval {interval}, cost a cycle"
        yield row(work, test, f"at most {most}, no failure", met, *known)
    parts = public.machine_parts("comp1")
    result = fit(parts, interval=15, costs=COSTS, backtest={})
    assert result.backtest
    work, said = "PdM comp1 by age, interval 15, cost a day", "loses" in result.summary
    plain = plain_backtest.backtest(parts, 15, COSTS["failure"])
    yield row(work, result.backtest, "says that it loses", said, *plain)


def run() -> Iterator[Row]:
    """Measure `hazard_fit`: its intervals, its speed, and its answers on public data."""
    for part in (coverage, scaling, peers, public_fits, public_backtests):
        yield from part()
