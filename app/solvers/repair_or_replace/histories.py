"""Simulated service under a policy, one event at a time."""

import math

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.jit import inline_kernel, kernel
from app.solvers.lifetime.weibull_kernels import accrued_over, time_to_accrue
from app.solvers.repair_or_replace.model import (
    CHOOSE,
    EMPIRICAL,
    EXPONENTIAL,
    LOGNORMAL,
    UNIFORM,
    RepairModel,
)
from app.solvers.repair_or_replace.steps import cell_of, layer_factors

# A table: its failure counts, times left, ages and values.
Lookup = tuple[Integers, Floats, Floats, Floats]

REPAIR, REPLACE, PREVENTIVE = range(3)


@inline_kernel
def _place(axis: Floats, value: float) -> tuple[int, int, float]:
    """The entries on either side of `value`, and how far it is from the first to the second."""
    if len(axis) == 1:
        return 0, 0, 0.0
    cell = cell_of(axis, value)
    return cell, cell + 1, min(1.0, max(0.0, (value - axis[cell]) / (axis[cell + 1] - axis[cell])))


@kernel
def _between(first: float, second: float, part: float, jump: float) -> float:
    """Interpolate; but across a jump, or to no limit, take the nearer."""
    if abs(second - first) < jump:
        return first + part * (second - first)
    return first if part < 0.5 else second


@inline_kernel
def look_up(table: Lookup, failures: int, left: float, age: float, steepest: float) -> float:
    """A change steeper than `steepest` along an axis is a jump."""
    counts, times, ages, values = table
    row = min(failures, len(counts) - 1)
    while counts[row] > failures:
        row -= 1
    while row + 1 < len(counts) and counts[row + 1] <= failures:
        row += 1
    early, late, lateness = _place(times, left)
    young, old, oldness = _place(ages, age)
    jump = steepest * (ages[old] - ages[young])
    first = _between(values[row, early, young], values[row, early, old], oldness, jump)
    second = _between(values[row, late, young], values[row, late, old], oldness, jump)
    return _between(first, second, lateness, steepest * (times[late] - times[early]))


@inline_kernel
def _drawn_quote_factor(model: RepairModel, random: np.random.Generator) -> float:
    """Draw a quote over its mean."""
    factor = 1.0
    if model.distribution == LOGNORMAL:
        factor = math.exp(model.spread * (random.standard_normal() - model.spread / 2))
    elif model.distribution == EXPONENTIAL:
        factor = random.standard_exponential()
    elif model.distribution == UNIFORM:
        factor = 1 + model.spread * (2 * random.random() - 1)
    elif model.distribution == EMPIRICAL:
        factor = model.quotes[0, int(random.random() * model.quotes.shape[1])]
    return factor


@inline_kernel
def _judged_quote(
    model: RepairModel, quote: float, mean: float, growth: float, failures: int
) -> float:
    """What is held against the limit: the quote if it is seen, or else its assumed mean."""
    judged = mean
    if model.quote_seen:
        judged = quote
    elif growth != 1:
        judged *= growth ** float(min(failures, model.count_cap))
    return judged


@kernel
def run_histories(
    model: RepairModel,
    repair_limit: Lookup,
    limit_after_repair: bool,
    replace_from_age: Lookup,
    preventive_age: Lookup,
    assumed_quote_factor: float,
    state: Floats,
    chained: bool,
    length: float,
    horizon: float,
    most_events: int,
    random: np.random.Generator,
    samples: Floats,
    totals: Floats,
) -> int:
    """Fill `samples[0]` with the discounted cost of running for `length`, sample by sample.

    Rows 1 and 2 get two control variates whose mean is 0: failures less the hazard accrued, and
    quotes less their means.

    Each starts from `state`: failures, repaired age, age, and planned age or NaN to look it up. If
    `chained`, each leaves its end there for the next. Adds each action's count and cost to
    `totals[0]` and `totals[1]`. An unseen quote is taken to grow by `assumed_quote_factor` a
    failure. Returns the number of events, and gives up at `most_events`.
    """
    events = 0
    for sample in range(samples.shape[1]):
        failures, restart, age = int(state[0]), state[1], state[2]
        now = total = extra_failures = extra_quotes = 0.0
        present = 1.0
        planned = state[3]
        while True:
            events += 1
            if events >= most_events:
                return events
            wear, price, chance = layer_factors(model, failures)
            accrued = random.standard_exponential()
            wait = time_to_accrue(model.shape, age, accrued / wear)
            action = REPLACE
            if model.preventive and math.isnan(planned):
                since = restart if model.kijima1 and horizon == math.inf else age
                planned = look_up(preventive_age, failures, horizon - now, since, 1.5)
            if model.preventive and planned - age <= wait:
                action, wait = PREVENTIVE, max(0.0, planned - age)
            if action == REPLACE and now + wait < length:
                extra_failures += present * (1 - accrued)
            else:
                spell = min(wait, length - now)
                extra_failures -= present * wear * accrued_over(model.shape, age, spell)
            if now + wait >= length:
                age += length - now
                break
            now, age, planned = now + wait, age + wait, math.nan
            present = math.exp(-model.discount * now) if model.discount > 0 else 1.0
            cost = model.replacement if action == PREVENTIVE else model.failure
            kept = restart if model.kijima1 else 0.0
            mended = kept + model.degree * (age - kept)
            if action == REPLACE and chance != 0:
                mean = model.repair + model.per_age * age
                quote = mean * price * _drawn_quote_factor(model, random)
                extra_quotes += present * (quote - mean * price)
                judged = _judged_quote(model, quote, mean, assumed_quote_factor, failures)
                left, at = horizon - now, mended if limit_after_repair else age
                repairs = chance != CHOOSE or (
                    judged <= look_up(repair_limit, failures, left, at, math.inf)
                    and age < look_up(replace_from_age, failures, left, restart, math.inf)
                )
                action, cost = (REPAIR, model.breakdown + quote) if repairs else (REPLACE, cost)
            total += present * cost
            totals[0, action] += 1
            totals[1, action] += present * cost
            failures, age = (failures + 1, mended) if action == REPAIR else (0, 0.0)
            restart = age
        samples[0, sample], samples[1, sample] = total, extra_failures
        samples[2, sample] = extra_quotes
        if chained:
            state[0], state[1], state[2], state[3] = failures, restart, age, planned
    return events
