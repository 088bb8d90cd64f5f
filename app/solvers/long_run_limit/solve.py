"""The best long-run policy: choose the method and how much of a life to cover, and word it."""

import math
from dataclasses import dataclass, field

import numpy as np

from app.core.arrays import or_null
from app.core.fields import LARGEST
from app.core.progress import Progress
from app.core.wording import figure, per, percent
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import mean_lives
from app.solvers.long_run_limit.curves import cost_by_age, cost_by_limit
from app.solvers.long_run_limit.cycle import (
    NEGLIGIBLE,
    CostModel,
    Cycle,
    LifeBySlot,
    first_ages,
    minimise_cost_rate,
)
from app.solvers.long_run_limit.definition import LongRunLimitDefinition, most_slots
from app.solvers.long_run_limit.options import LongRunLimitExactOptions
from app.solvers.long_run_limit.results import LongRunLimitExactResult, ReplacementWindow

# A table this small is worth filling to its end, even where no unit is likely to get that far.
_CHEAP_CELLS = 50_000


@dataclass(frozen=True)
class _Plan:
    cost_rate: float
    length: float
    failures: float
    windows: list[ReplacementWindow] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def solve(
    definition: LongRunLimitDefinition, options: LongRunLimitExactOptions, progress: Progress
) -> LongRunLimitExactResult:
    """Find the policy with the least cost rate, or that running to failure is cheapest."""
    model = CostModel(definition.wear, definition.costs)
    wear, any_time = model.wear, definition.replace_at == "any_time"
    by_limit = any_time and _never_falls(wear)
    plan = never = _never_replacing(model)
    if _replacing_may_pay(model):
        best = _by_age(model) if by_limit and wear.states == 1 else None
        best = best or _by_slots(model, any_time, by_limit)
        if best.cost_rate < never.cost_rate * (1 - NEGLIGIBLE):
            plan = best
    if not math.isfinite(plan.cost_rate):
        raise InvalidInput(
            "Under this hazard a unit fails at once. Check `scale` and `log_risk`.",
            "definition",
            "hazard",
        )
    progress(0.8)
    pays = plan is not never
    limit = _limit(model, plan) if pays and any_time else None
    ages = first_ages(plan.windows, wear.states)
    saving = 1 - plan.cost_rate / never.cost_rate if 0 < never.cost_rate < math.inf else None
    given = definition.condition.warnings() if definition.condition else []
    return LongRunLimitExactResult(
        summary=_summary(definition, plan, limit, saving),
        warnings=given + plan.warnings + _warnings(model, plan, saving),
        cost_rate=plan.cost_rate,
        cycle_length=or_null(plan.length),
        failure_probability=min(plan.failures, 1.0) if model.costs.ends_life else None,
        failures_per_cycle=or_null(plan.failures),
        run_to_failure=not pays,
        replace_at=definition.replace_at,
        replacement_age_by_state=ages,
        replacement_windows=plan.windows,
        control_limit=limit,
        solved_by="fixed_point" if by_limit else "backward_induction",
        run_to_failure_cost_rate=or_null(never.cost_rate),
        saving=saving,
        cost_by_age=cost_by_age(model, plan.length, any_time),
        cost_by_limit=cost_by_limit(model, limit, plan.length) if limit and by_limit else [],
    )


def _never_falls(wear: WearModel) -> bool:
    improves = (wear.transition > 0) & (wear.risks[None, :] < wear.risks[:, None])
    return wear.hazard.rises and not improves.any()


def _replacing_may_pay(model: CostModel) -> bool:
    hazard = model.wear.hazard
    if model.costs.extra_per_failure <= 0 or (hazard.falls and not model.costs.ends_life):
        return False
    return hazard.rises or bool(np.ptp(model.wear.risks) > 0)


def _never_replacing(model: CostModel) -> _Plan:
    wear, costs = model.wear, model.costs
    if costs.ends_life:
        possible = wear.new_unit > 0
        life = float(wear.new_unit[possible] @ mean_lives(wear, 0.0)[possible])
        if life > 1e200:
            raise InvalidInput(
                "Under this hazard the mean life is beyond any number that can be worked with. "
                "Check `shape`, `scale` and `log_risk`.",
                "definition",
                "hazard",
            )
        return _Plan(costs.per_failure / life if life else math.inf, life, 1.0)
    # A unit that is repaired for ever costs what its oldest ages do.
    last_rate = float(wear.hazard.rate(math.inf))
    if last_rate == 0 or costs.per_failure == 0:
        return _Plan(0.0, math.inf, math.inf)
    if last_rate == math.inf:
        return _Plan(math.inf, math.inf, math.inf)
    return _Plan(costs.per_failure * _long_run_risk(wear) * last_rate, math.inf, math.inf)


def _long_run_risk(wear: WearModel) -> float:
    """The mean risk of a unit whose state has moved for ever."""
    moves = (np.eye(wear.states) + wear.transition) / 2  # The same long run, and never periodic.
    for _ in range(60):
        moves = moves @ moves
        moves /= moves.sum(axis=1, keepdims=True)
    return float(wear.new_unit @ moves @ wear.risks)


def _by_age(model: CostModel) -> _Plan:
    """One state and a rising hazard: inspections tell nothing, so no table is needed."""

    def at_age(age: float) -> Cycle:
        failures, length = (float(each[0]) for each in model.run(0.0, age))
        rate = model.costs.cost_rate(failures, length)
        keep, reach = np.zeros((0, 1), dtype=bool), np.zeros((0, 1))
        return Cycle(rate, length, failures, keep, np.array([age]), reach)

    hazard, costs = model.wear.hazard, model.costs
    # This is the answer under minimal repair, and a close start otherwise.
    cost_ratio = costs.replacement / costs.extra_per_failure / float(model.wear.risks[0])
    best = at_age(hazard.best_age_under_repair(cost_ratio))
    if costs.ends_life:
        best = minimise_cost_rate(
            lambda rate: at_age(model.break_even_ages(rate)[0]), best.cost_rate
        )
    age = float(best.not_before[0])
    if not math.isfinite(age):
        return _Plan(math.inf, math.inf, math.inf)
    window = ReplacementWindow(state=0, from_age=age, until_age=None)
    return _Plan(best.cost_rate, best.length, best.failures, [window])


def _by_slots(model: CostModel, any_time: bool, by_limit: bool) -> _Plan:
    """Cover ever more of a life, until what lies beyond cannot change the answer."""
    wear, most = model.wear, most_slots(model.wear.states)
    hazard, slots = wear.hazard, 64
    runs_on = not hazard.rises and model.costs.ends_life
    while True:
        life = LifeBySlot(model, slots, runs_on)
        cycle = life.best(any_time, by_limit)
        # Past this age every state's hazard is on one side of the limit for good, so the rule
        # there is known: replace if the hazard rises, and keep if it falls.
        known_from = math.inf
        if not hazard.is_constant:
            known_from = float(model.break_even_ages(cycle.cost_rate).max()) / wear.interval
        complete = known_from <= slots
        unreached = cycle.reach[slots // 2].sum() < NEGLIGIBLE * 1e-2
        worth_completing = not by_limit and known_from * wear.states <= _CHEAP_CELLS
        if complete or (unreached and not worth_completing) or slots == most:
            break
        slots = min(4 * slots, most)
    warnings = []
    if not (complete or unreached) and cycle.reach[-1].sum() > 1e-6:
        if hazard.rises:
            raise InvalidInput(
                f"A unit can outlive {most:,} inspections, the most that can be followed. "
                "Lengthen `interval`, and give `transition` for that interval.",
                "definition",
                "interval",
            )
        warnings.append(
            f"Only ages up to {figure(slots * wear.interval)} were searched, and "
            f"{percent(cycle.reach[-1].sum())} of units get older. A cheaper policy may exist."
        )
    if by_limit:
        windows = [
            ReplacementWindow(state=state, from_age=age, until_age=None)
            for state, age in enumerate(cycle.not_before.tolist())
            if math.isfinite(age)
        ]
    elif unreached and not complete:
        windows = _windows_beyond_reach(life, cycle, any_time)
    else:
        windows = life.windows(cycle, slots, np.full(wear.states, not runs_on))
    return _Plan(cycle.cost_rate, cycle.length, cycle.failures, windows, warnings)


def _windows_beyond_reach(
    life: LifeBySlot, cycle: Cycle, any_time: bool
) -> list[ReplacementWindow]:
    """The rule of a table whose second half no unit is expected to reach.

    The table's end bends the rule near it, so the rule at its middle stands for later ages, until
    the hazard crosses the limit.
    """
    wear, middle = life.model.wear, life.slots // 2
    windows = life.windows(cycle, middle, ~cycle.keep[middle])
    if wear.hazard.is_constant:
        return windows
    ages = life.model.break_even_ages(cycle.cost_rate)
    ages = np.clip(ages, (middle + 1) * wear.interval, LARGEST)
    on_slots = np.ceil(ages / wear.interval) * wear.interval
    if wear.hazard.rises:
        for state in np.flatnonzero(cycle.keep[middle] & (ages < LARGEST)).tolist():
            age = float((ages if any_time else on_slots)[state])
            windows.append(ReplacementWindow(state=state, from_age=age, until_age=None))
    elif ages.max() < LARGEST:
        for window in windows:
            window.until_age = window.until_age or float(on_slots.max())
    return sorted(windows, key=lambda window: window.state)


def _limit(model: CostModel, plan: _Plan) -> float | None:
    """The hazard at which running on costs as much as the policy, if that is the whole rule."""
    wear, limit = model.wear, plan.cost_rate / model.costs.extra_per_failure
    if wear.hazard.falls or any(window.until_age for window in plan.windows):
        return None
    if wear.hazard.rises:
        ages = model.ages_at(limit)
    else:
        ages = np.where(wear.risks * wear.hazard.rate(0.0) >= limit, 0.0, math.inf)
    found = [math.inf if age is None else age for age in first_ages(plan.windows, wear.states)]
    same = np.allclose(np.minimum(found, LARGEST), np.minimum(ages, LARGEST), rtol=1e-6, atol=0)
    return limit if same else None


def _summary(
    definition: LongRunLimitDefinition, plan: _Plan, limit: float | None, saving: float | None
) -> str:
    unit = f" {definition.age_unit}" if definition.age_unit else ""
    cost = f"{figure(plan.cost_rate)} {per(definition.age_unit)}"
    if not plan.windows:
        return f"Run to failure, at a cost of {cost}: no planned replacement pays."
    if definition.wear.states == 1:
        rule = f"at age {figure(plan.windows[0].from_age)}{unit}"
    elif limit is not None:
        rule = f"when the hazard reaches {figure(limit)}"
    else:
        rule = "at the ages listed for each state"
    against = f", {percent(saving)} less than running to failure" if saving else ""
    return f"Replace {rule}, at a cost of {cost}{against}."


def _warnings(model: CostModel, plan: _Plan, saving: float | None) -> list[str]:
    costs, falls, found = model.costs, model.wear.hazard.falls, []
    if costs.ends_life and model.costs.extra_per_failure <= 0:
        found.append(
            "A failure costs no more than a planned replacement. `costs.failure` is the whole "
            "cost of a failure, with the new unit and the lost production."
        )
    elif not costs.ends_life and falls:
        found.append(
            "With a shape below 1 a repaired unit fails ever more rarely, so the cost rate tends "
            "to 0. Do not budget on that: `control_limits` gives the cost over a horizon."
        )
    if plan.windows and saving is not None and saving < 0.01:
        found.append("The policy saves under 1% against running to failure, which is simpler.")
    if any(window.until_age is not None for window in plan.windows):
        cause = "the hazard falls with age" if falls else "the state may yet improve"
        found.append(
            f"In some states a younger unit is replaced and an older one kept, because {cause}. "
            "Follow `replacement_windows`, not only `replacement_age_by_state`."
        )
    return found
