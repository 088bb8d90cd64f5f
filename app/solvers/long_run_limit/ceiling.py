"""The best plan whose chance of ending in failure is at most a ceiling."""

import math
from dataclasses import replace

import numpy as np

from app.core.progress import Progress
from app.solvers.long_run_limit.cost_model import CostModel
from app.solvers.long_run_limit.results import ReplacementWindow
from app.solvers.long_run_limit.search import Plan, best_plan, by_age, never_replacing, priced

_RAISES = 12  # Tenfold each. A price that is yet higher changes no policy.
_HALVINGS = 28


def under_ceiling(
    model: CostModel, any_time: bool, best: Plan, ceiling: float, progress: Progress
) -> Plan:
    """The plan `best` if it meets the ceiling, and otherwise the cheapest that is found to."""
    if _meets(model, best, ceiling):
        return best
    wear = model.wear
    if wear.states == 1:
        # A hair inside, so that rounding cannot report a chance above the ceiling.
        amount = -math.log1p(-ceiling) * (1 - 1e-9) / wear.risks[0]
        oldest = float(wear.hazard.age_at_cumulative(amount))
        if any_time:
            return by_age(model, math.inf, oldest)
        last = wear.interval * max(math.floor(oldest / wear.interval * (1 + 1e-8)), 1)
        return by_age(model, math.inf, last, wear.interval)
    return _by_price(model, any_time, ceiling, progress) or _by_one_age(model, any_time, ceiling)


def _meets(model: CostModel, plan: Plan, ceiling: float) -> bool:
    if not plan.windows:
        return False
    tally = priced(model.undiscounted, plan.windows).tally if model.discount_rate else plan.tally
    return bool(model.failures(tally) <= ceiling)


def _by_price(model: CostModel, any_time: bool, ceiling: float, progress: Progress) -> Plan | None:
    """The best plan at the least surcharge on a failure that makes it meet the ceiling, if any."""
    never = never_replacing(model)

    def plan_at(surcharge: float) -> Plan | None:
        dearer = replace(model, surcharge=surcharge)
        endless = not 0 < never.cost_rate < math.inf
        rate = never.cost_rate if endless else float(dearer.cost_rate(never.tally))
        plan = best_plan(dearer, any_time, Plan(rate, never.tally))
        return plan if _meets(model, plan, ceiling) else None

    low, high = 0.0, max(model.costs.replacement, float(model.prices.max())) or 1.0
    for _ in range(_RAISES):
        if found := plan_at(high):
            break
        low, high = high, 10 * high
    else:
        return None
    for done in range(_HALVINGS):
        progress(done / _HALVINGS)
        if cheaper := plan_at(middle := (low + high) / 2):
            found, high = cheaper, middle
        else:
            low = middle
    return found


def _by_one_age(model: CostModel, any_time: bool, ceiling: float) -> Plan:
    """The oldest age for all states that meets the ceiling."""
    wear = model.wear

    def plan_at(age: float) -> Plan:
        if not any_time:
            age = wear.interval * max(math.floor(age / wear.interval), 1)
        windows = [
            ReplacementWindow(state=state, from_age=age, until_age=None)
            for state in range(wear.states)
        ]
        return priced(model, windows)

    risks = np.array([wear.risks.max(), wear.risks.min()])
    ages = wear.hazard.age_at_cumulative(-math.log1p(-ceiling) * (1 - 1e-9) / risks)
    low, high = np.clip(ages, 1e-300, 1e300).tolist()
    for _ in range(_HALVINGS + 8):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if _meets(model, plan_at(middle), ceiling) else (low, middle)
    warning = (
        "No price on a failure makes the best policy meet the ceiling, as when young units fail "
        "most. So every state is replaced at the oldest age that meets it, and a cheaper policy "
        "may exist."
    )
    return replace(plan_at(low), warnings=[warning])
