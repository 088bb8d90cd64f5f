"""What each date costs each unit, and the crew's hours that call-ins will take."""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.core.wording import figure, quoted
from app.solvers.errors import InvalidInput
from app.solvers.plant.prices import PlanBasis, prices_of, wear_of
from app.solvers.work_plan.works import Works

_LARGEST = 1e120
_ROUNDING = 1e-10  # Of a replacement's price.


class Penalties(NamedTuple):
    """The prices of a plan's units."""

    table: Floats
    """`[unit, period]`, and then later: the cost above that of the unit's best date."""
    cost_of_waiting: Floats
    due: Floats
    """The time until each unit's limit. Below 0 it is past."""
    reserved_hours: Floats
    running_cost: float
    warnings: list[str]


def penalties_of(works: Works, progress: Progress) -> Penalties:
    """Price every unit, model by model."""
    plan, count = works.plan, len(works.hours)
    costs, waiting, due = np.zeros((count, plan.periods + 1)), np.zeros(count), np.zeros(count)
    call_ins: dict[tuple[str, float], Floats] = {}
    length, running_cost, brief = plan.period * plan.periods, 0.0, {}
    for done, (name, places) in enumerate(plan.places_by_model.items()):
        progress(done / len(plan.places_by_model))
        model, units = plan.models[name], plan.units_of(name)
        wear, basis = wear_of(model), PlanBasis._make(each[places] for each in works.basis)
        if not wear.is_ever_renewed:
            detail = "A unit may be repaired for ever, so it has no date to plan. Give every state "
            raise InvalidInput(f"{detail}a window with no end.", "definition", "models", name)
        prices = prices_of(wear, units, plan.period, plan.periods, basis)
        if not all(
            np.all(np.abs(each) < _LARGEST)
            for each in (prices.dated, prices.later, prices.cost_rate)
        ):
            detail = "Its costs overflow. Check that every age and time is in one unit."
            raise InvalidInput(detail, "definition", "models", name)
        costs[places] = np.column_stack([prices.dated[:, :-1], prices.later])
        waiting[places], due[places] = prices.dated[:, 1] - prices.dated[:, 0], prices.due
        running_cost += length * float(prices.cost_rate.sum())
        # Models of one part are rounded together, or many small ones would reserve nothing.
        job = plan.part_of(name), model.hours
        call_ins[job] = call_ins.get(job, 0.0) + prices.call_ins[:, :-1].sum(axis=0)
        if (cycle := wear.cycle.length / max(unit.use_rate for unit in units)) < length:
            brief[plan.part_of(name)] = cycle

    reserved = np.zeros(plan.periods)
    for (_, hours), expected in call_ins.items():
        reserved[1:] += hours * np.diff(np.floor(expected + 0.5))
    warnings = [
        f"The plan is longer than the mean cycle of {quoted(name)}, {figure(cycle)}: it dates only "
        "each unit's next replacement, and the ones after that are not in it."
        for name, cycle in brief.items()
    ]
    # A date by which the unit is sure to be gone must not seem cheaper than later, by rounding.
    later = costs[:, -1:]
    costs = np.where(np.abs(costs - later) <= _ROUNDING * works.price[:, None], later, costs)
    table = costs - costs.min(axis=1, keepdims=True)
    return Penalties(table, waiting, due, reserved, running_cost, warnings)
