"""Send a question to the solver that suits it, and put the answer in the user's units."""

import math
from typing import Any

import numpy as np

from app.core.arrays import or_null
from app.core.progress import Progress
from app.core.wording import figure, per
from app.solvers.repair_or_replace.age_replacement import NODES, best_ages
from app.solvers.repair_or_replace.by_count import solve_by_count
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition
from app.solvers.repair_or_replace.horizon import solve_to_horizon
from app.solvers.repair_or_replace.long_run import solve_long_run
from app.solvers.repair_or_replace.model import NEW, RepairModel, evident_rate, failures_die_away
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution


def question_of(
    definition: RepairOrReplaceDefinition, tolerance: float, progress: Progress
) -> RepairCase:
    """Ask for the best policy for the definition's unit in service."""
    horizon, start = definition.scaled_horizon(), definition.scaled_start()
    return RepairCase(definition.scaled(), tolerance, horizon, start, progress=progress)


def optimum(definition: RepairOrReplaceDefinition, question: RepairCase) -> Solution:
    """Answer a question with the quickest solver that applies."""
    model = question.model
    if question.horizon is not None:
        return solve_to_horizon(question)
    if (rate := evident_rate(model)) is not None:
        return Solution(rate)
    if model.repair_chance == 0 and question.state == NEW:
        return _age_replacement(model)
    if definition.chooses_at_failure and "age" not in definition.information:
        return solve_by_count(question)
    return solve_long_run(question)


def _age_replacement(model: RepairModel) -> Solution:
    # Replacing a working unit at the price of a failure never pays.
    replacement = model.replacement if model.preventive else model.failure
    given = (model.shape, 1.0, replacement, model.failure, model.discount)
    age, rate = map(float, best_ages(*given))
    check = float(best_ages(*given, nodes=NODES * 3 // 4)[1])
    chart = RestartChart(np.arange(1), None, None, np.zeros((1, 1, 1)), np.full((1, 1, 1), age))
    error = abs(check / rate - 1) if rate else 0.0
    return Solution(rate, planned=age, error=error, chart=lambda: chart)


def cost_fields(
    definition: RepairOrReplaceDefinition, cost: float, relative_value: float = 0.0
) -> dict[str, Any]:
    """`cost_rate` and `expected_cost`, from the `cost` and `relative_value` of a solution."""
    if definition.horizon is not None:
        return {"cost_rate": None, "expected_cost": max(0.0, cost + relative_value)}
    rate, discount = max(0.0, cost) / definition.hazard.scale, definition.discount_rate
    total = or_null(max(0.0, rate / discount + relative_value)) if discount else None
    return {"cost_rate": or_null(rate), "expected_cost": total}


def cost_in_words(definition: RepairOrReplaceDefinition, cost: float | None) -> str:
    """Word a cost as a rate or a total, whichever the definition minimises."""
    if cost is None:
        return "a cost rate that grows without bound"
    if definition.horizon is None and not definition.discount_rate:
        return f"a cost of {figure(cost)} {per(definition.age_unit)}"
    noun = "discounted cost" if definition.discount_rate else "cost"
    return f"an expected {noun} of {figure(cost)}"


def warnings_on(question: RepairCase, solution: Solution) -> list[str]:
    """List what to know about a solution: a degenerate rate, or a tolerance not reached."""
    model, warnings = question.model, []
    if solution.cost == math.inf:
        growing = "failures come ever faster" if model.shape > 1 else "repairs cost ever more"
        warnings.append(
            f"A unit that is never replaced ages without bound and {growing}, so there is no "
            "long-run cost rate. Allow replacement, or give a horizon or a discount rate."
        )
    elif question.horizon is None and failures_die_away(model):
        warnings.append(
            "The cost rate of 0 is an artefact of the model: with a shape below 1, a unit that is "
            "repaired for ever fails ever more rarely. Give a horizon or a discount rate."
        )
    stuck = model.kijima1 and model.degree == 0 and question.state.repaired_age > 0
    if stuck and model.repair_chance == 1 and not model.preventive and question.horizon is None:
        warnings.append(
            "`cost_rate` is that of a new unit. The unit in service returns to its "
            "`repaired_age` at every repair and is never replaced, so it keeps a rate of its own."
        )
    if solution.error > question.tolerance:
        limit = "time" if solution.cut_short else "work"
        warnings.append(
            f"The tolerance of {question.tolerance:g} was not reached within the {limit} limit: "
            f"the relative error is about {solution.error:.1g}."
        )
    if not solution.age_converged:
        warnings.append(
            "The preventive age is less exact than the cost: other ages cost almost the same."
        )
    return warnings
