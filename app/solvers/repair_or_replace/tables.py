"""From a solution's chart to the limits of its policy, and those as tables for the user."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from app.core.arrays import Floats, Integers, or_null
from app.solvers.jit import kernel
from app.solvers.repair_or_replace.model import CHOOSE, RepairModel
from app.solvers.repair_or_replace.policy import RepairLimitTable, RepairPolicy, RepairStartPlan
from app.solvers.repair_or_replace.refine import Overflow
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution

_MOST_ENTRIES = 12_000  # In one table of a result.
_LONGEST_AXIS = 65


@dataclass(frozen=True)
class LimitArrays:
    """A `RepairLimitTable` as arrays, in the model's units. Infinity is no limit."""

    values: Floats
    failures: Integers | None = None
    times_left: Floats | None = None
    ages: Floats | None = None
    age_at: Literal["failure", "restart"] = "restart"


@dataclass(frozen=True)
class PolicyTables:
    """A `RepairPolicy` as arrays."""

    repair_limit: LimitArrays | None = None
    replace_from_age: LimitArrays | None = None
    preventive_age: LimitArrays | None = None
    replace_at_failure: int | None = None
    start_planned: float | None = None
    repairs_older: bool = False
    """Whether some unit is repaired that fails later than one that is replaced."""


def rules_of(question: RepairCase, solution: Solution) -> PolicyTables:
    """Read the repair limits and preventive ages from a solution."""
    model, state = question.model, question.state
    if solution.chart is None or (model.repair_chance != CHOOSE and not model.preventive):
        return PolicyTables()
    chart = solution.chart()
    rules = PolicyTables(
        preventive_age=_preventive_ages(model, chart) if model.preventive else None
    )
    remembers = model.kijima1 and model.repair_chance != 0
    if model.preventive and remembers and question.horizon and state.age > state.repaired_age:
        rules = replace(rules, start_planned=solution.planned)
    if model.repair_chance != CHOOSE:
        return rules
    if chart.ages is None and not model.quote_seen:
        return PolicyTables(replace_at_failure=solution.replace_at_failure)
    after = np.searchsorted(chart.failures, chart.failures + 1).clip(max=len(chart.failures) - 1)
    by_restart = model.failure - model.breakdown - chart.relative_values[after]
    limits = LimitArrays(by_restart, chart.failures, chart.times_left, chart.ages)
    if chart.ages is None:
        return PolicyTables(repair_limit=limits)
    if not model.quote_seen:
        from_age, repairs_older = _replace_from(model, chart, chart.ages, by_restart)
        rules = replace(rules, replace_from_age=from_age, repairs_older=repairs_older)
    if not model.kijima1:
        by_failure = _at(by_restart, chart.ages, model.degree * chart.ages)
        limits = replace(limits, values=by_failure, age_at="failure")
    return replace(rules, repair_limit=limits)


def _at(values: Floats, ages: Floats, places: Floats) -> Floats:
    """Interpolate along the last axis."""
    index = np.interp(places, ages, np.arange(len(ages)))
    left = np.minimum(index.astype(np.int64), len(ages) - 2)
    return np.asarray(values[..., left] + (index - left) * np.diff(values)[..., left])


def _preventive_ages(model: RepairModel, chart: RestartChart) -> LimitArrays:
    limits = LimitArrays(chart.planned, chart.failures, chart.times_left, chart.ages)
    if chart.ages is None or chart.times_left is not None:
        return limits
    # Unless the repair remembers the last one, one age serves every restart. The exception is a
    # unit that improves with age, which may be replaced when young and kept when old.
    first = chart.planned[:, :, :1]
    if not (model.kijima1 and model.repair_chance != 0) and (
        model.shape >= 1 or np.allclose(chart.planned, np.maximum(first, chart.ages), rtol=0.02)
    ):
        return LimitArrays(first, chart.failures)
    return limits


def _replace_from(
    model: RepairModel, chart: RestartChart, ages: Floats, limits: Floats
) -> tuple[LimitArrays, bool]:
    """The first age at which the mean quote is over the limit, and if it ever falls back under."""
    restarts = ages[_thinned(len(ages), 33)] if model.kijima1 else np.zeros(1)
    prices = model.quote_factor ** np.minimum(chart.failures, model.count_cap)
    spans = ages * (max(chart.oldest_failure, ages[-1]) / ages[-1]) if model.kijima1 else ages
    found = np.empty((*limits.shape[:2], len(restarts)))
    repairs_older = False
    for index, restart in enumerate(restarts):
        quotes = (model.repair + model.per_age * (restart + spans)) * prices[:, None, None]
        over = quotes - _at(limits, ages, restart + model.degree * spans)
        replaced = over > 0
        first = replaced.argmax(axis=2)[..., None]
        before = np.maximum(first - 1, 0)
        high, low = (np.take_along_axis(over, place, axis=2) for place in (first, before))
        back = np.divide(high, high - low, out=np.zeros_like(high), where=first > 0)
        crossing = restart + spans[first] - back * (spans[first] - spans[before])
        found[..., index] = np.where(replaced.any(axis=2), crossing[..., 0], math.inf)
        repairs_older |= model.shape < 1 and bool((replaced[..., :-1] > replaced[..., 1:]).any())
    axis = restarts if model.kijima1 else None
    return LimitArrays(found, chart.failures, chart.times_left, axis), repairs_older


def _thinned(length: int, most: int) -> Integers:
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)


def as_policy(rules: PolicyTables, scale: float) -> RepairPolicy:
    """Put the tables in the user's units, as a result gives them."""
    start = None
    if rules.start_planned is not None:
        start = RepairStartPlan(preventive_age=or_null(rules.start_planned * scale))
    return RepairPolicy.model_construct(
        repair_limit=_as_table(rules.repair_limit, scale, 1.0),
        replace_from_age=_as_table(rules.replace_from_age, scale, scale),
        preventive_age=_as_table(rules.preventive_age, scale, scale),
        replace_at_failure=rules.replace_at_failure,
        start=start,
    )


def _as_table(
    limits: LimitArrays | None, scale: float, value_scale: float
) -> RepairLimitTable | None:
    if limits is None:
        return None
    counts, most = len(limits.values), _LONGEST_AXIS
    if limits.times_left is not None:
        most = min(49, math.isqrt(_MOST_ENTRIES // counts))
    values, times_left, ages = limits.values, limits.times_left, limits.ages
    if times_left is not None and len(times_left) > most:
        kept = _thinned(len(times_left), most)
        values, times_left = values[:, kept], times_left[kept]
    if ages is not None and len(ages) > most:
        kept = _thinned(len(ages), most)
        values, ages = values[:, :, kept], ages[kept]
    entries: Any = _rounded(values.ravel(), value_scale, 6).reshape(values.shape).tolist()
    if not values.max() < math.inf:
        if np.isnan(values).any():
            raise Overflow
        entries = [[[None if v == math.inf else v for v in curve] for curve in s] for s in entries]
    return RepairLimitTable.model_construct(
        failures=limits.failures.tolist() if limits.failures is not None and counts > 1 else None,
        time_left=None if times_left is None else _rounded(times_left, scale, 9).tolist(),
        age=None if ages is None else _rounded(ages, scale, 9).tolist(),
        age_at=None if ages is None else limits.age_at,
        values=entries,
    )


@kernel
def _rounded(values: Floats, scale: float, digits: int) -> Floats:
    """Scaled, and cut to significant digits, which halves the size of a result."""
    rounded = np.empty(len(values))
    for index in range(len(values)):
        value = values[index] * scale
        if 1e-15 < abs(value) < 1e15:
            places = digits - 1 - math.floor(math.log10(abs(value)))
            up, down = 10.0 ** max(places, 0), 10.0 ** max(-places, 0)
            value = math.floor(value * up / down + 0.5) * down / up
        rounded[index] = value if value == math.inf else min(max(value, -1e200), 1e200)
    return rounded


def from_policy(policy: RepairPolicy, scale: float) -> PolicyTables:
    """Put a user's tables in the model's units."""

    def limits(table: RepairLimitTable | None, value_scale: float) -> LimitArrays | None:
        if table is None:
            return None
        values = np.array(table.values, dtype=float) / value_scale
        return LimitArrays(
            np.where(np.isnan(values), math.inf, values),
            None if table.failures is None else np.array(table.failures),
            None if table.time_left is None else np.array(table.time_left) / scale,
            None if table.age is None else np.array(table.age) / scale,
            table.age_at or "restart",
        )

    start = None
    if policy.start:
        age = policy.start.preventive_age
        start = math.inf if age is None else age / scale
    return PolicyTables(
        limits(policy.repair_limit, 1.0),
        limits(policy.replace_from_age, scale),
        limits(policy.preventive_age, scale),
        policy.replace_at_failure,
        start,
    )
