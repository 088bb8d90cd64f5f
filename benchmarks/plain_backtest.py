"""A backtest by age alone in plain SciPy, which shares no code with `hazard_fit`."""

from functools import partial

import numpy as np
from scipy import integrate, optimize

from app.core.arrays import Floats
from benchmarks.public_lives import Lives


def _cost_rate(lives: Floats, failure_cost: float, due: Floats | float) -> float:
    """By Kaplan-Meier. `lives` has rows of entry, end and failure. A replacement costs 1."""
    entry, end, failed = lives
    fails, leaves = (failed > 0) & (end <= due), np.minimum(end, due)
    replaced, watched = ~fails & (due <= end), leaves > entry
    still_open, paid, lived, before = 1.0, 0.0, 0.0, 0.0
    for age in np.unique(leaves[watched]).tolist():
        at_risk, now = np.sum((entry < age) & (age <= leaves)), watched & (leaves == age)
        lived, before = lived + still_open * (age - before), age
        paid += still_open * (failure_cost * np.sum(now & fails) + np.sum(now & replaced)) / at_risk
        still_open *= 1 - np.sum(now & (fails | replaced)) / at_risk
    return float((paid + still_open) / lived)


def _weibull_age(lives: Floats, failure_cost: float, ages: Floats) -> float:
    """The cheapest of the ages, by the Weibull of greatest likelihood."""
    entry, end, failed = lives

    def misfit(logs: Floats) -> float:
        shape, scale = np.exp(logs)
        accrued = (end / scale) ** shape - (entry / scale) ** shape
        return float(accrued.sum() - failed @ np.log(shape / scale * (end / scale) ** (shape - 1)))

    shape, scale = np.exp(optimize.minimize(misfit, [0, np.log(end.mean())]).x)

    def survival(age: float) -> float:
        return float(np.exp(-((age / scale) ** shape)))

    def rate(age: float) -> float:
        cost = failure_cost - (failure_cost - 1) * survival(age)
        return float(cost / integrate.quad(survival, 0, age)[0])

    return float(min(ages, key=rate))


def backtest(lives: Lives, interval: float, failure_cost: float) -> tuple[float, float]:
    """The cost rates, over five folds of assets, of the Weibull's age and the records' best."""
    table = np.array([[e["entry_age"], e["end_age"], e["failed"]] for e in lives], dtype=float).T
    assets = list(dict.fromkeys(life["asset"] for life in lives))
    fold = np.array([assets.index(life["asset"]) % 5 for life in lives])
    ages, dues = np.arange(interval, table[1].max(), interval), np.empty((2, len(lives)))
    for number in range(5):
        others = table[:, fold != number]
        dues[0, fold == number] = _weibull_age(others, failure_cost, ages)
        dues[1, fold == number] = min(ages, key=partial(_cost_rate, others, failure_cost))
    return _cost_rate(table, failure_cost, dues[0]), _cost_rate(table, failure_cost, dues[1])
