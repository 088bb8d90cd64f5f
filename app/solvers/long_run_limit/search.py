"""The best plan under one set of prices: choose the method, and how much of a life to cover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.core.arrays import Floats
from app.core.fields import LARGEST
from app.core.wording import figure, percent
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.long_run_limit.cost_model import CostModel, Stops
from app.solvers.long_run_limit.cycle import NEGLIGIBLE, Cycle, LifeBySlot, minimise_cost_rate
from app.solvers.long_run_limit.definition import most_slots
from app.solvers.long_run_limit.results import ReplacementWindow

# A table this small is worth filling to its end, even where no unit is likely to get that far.
_CHEAP_CELLS = 50_000


@dataclass(frozen=True)
class Plan:
    """When to replace, with the cost rate and tally of a cycle. No windows is never."""

    cost_rate: float
    tally: Floats
    windows: list[ReplacementWindow] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_a_limit(model: CostModel) -> bool:
    """Whether the best rule at any time is a limit on the hazard: it never falls, by any cause."""
    wear = model.wear
    improves = (wear.transition > 0) & (wear.risks[None, :] < wear.risks[:, None])
    return model.only_rises and not improves.any()


def best_plan(model: CostModel, any_time: bool, never: Plan) -> Plan:
    """The plan with the least cost rate. That is `never` unless replacing pays."""
    if not _replacing_may_pay(model, never):
        return never
    if any_time and model.wear.states == 1:
        best = by_age(model, never.cost_rate)
    else:
        best = _by_slots(model, any_time)
    return best if best.cost_rate < never.cost_rate * (1 - NEGLIGIBLE) else never


def never_replacing(model: CostModel) -> Plan:
    """Running to failure."""
    wear, tally = model.wear, np.full(1 + len(model.counted), math.inf)
    if model.ends_unaided:
        possible = wear.new_unit > 0
        tally = model.left_in(0.0)[:, possible] @ wear.new_unit[possible]
        if tally[0] <= 1e200:
            cost_rate = float(model.cost_rate(tally))
            return Plan(cost_rate if tally[1:].max() < 1e190 else math.inf, tally)
        if wear.hazard.tail_index == math.inf:
            raise InvalidInput(
                "Under this hazard the mean life is beyond any number that can be worked with. "
                "Check `shape`, `scale` and `log_risk`.",
                *("definition", "hazard"),
            )
        tally[0] = math.inf
    # A unit that runs for ever costs what the repairs of its oldest ages do.
    if len(model.counted) == len(model.modes) or not model.prices[-1]:
        return Plan(0.0, tally)
    last_rate = float(model.counted[-1].rate(math.inf))
    return Plan(float(model.prices[-1]) * _long_run_risk(wear) * last_rate, tally)


def _long_run_risk(wear: WearModel) -> float:
    """The mean risk of a unit whose state has moved for ever."""
    moves = (np.eye(wear.states) + wear.transition) / 2  # The same long run, and never periodic.
    for _ in range(60):
        moves = moves @ moves
        moves /= moves.sum(axis=1, keepdims=True)
    return float(wear.new_unit @ moves @ wear.risks)


def priced(model: CostModel, windows: Sequence[ReplacementWindow]) -> Plan:
    """A plan that is given, under this model's prices and discount."""
    if not windows:
        return never_replacing(model)
    if model.wear.states == 1:
        cycle = _cheapest_age(model, np.array([windows[0].from_age]))
    else:
        slots, most = 64, _most_slots(model)
        while (cycle := LifeBySlot(model, slots).following(windows)).reach[-1].sum() > 1e-12:
            if (slots := 4 * slots) > most:
                cycle = LifeBySlot(model, most, model.ends_unaided).following(windows)
                break
    return Plan(cycle.cost_rate, cycle.tally, list(windows))


def tallies_by_age(model: CostModel, ages: Floats) -> Floats:
    """`[row, age]`: the tally from new to each rising, finite age, if there is one state."""
    starts = np.append(0.0, ages[:-1])[:, None]
    stretches = model.run(starts, ages[:, None] - starts) * model.survival(0.0, starts)
    return np.asarray(stretches[:, :, 0].cumsum(axis=1))


def by_age(
    model: CostModel, to_beat: float, oldest: float = math.inf, step: float | None = None
) -> Plan:
    """The best age up to `oldest`, a multiple of `step` if that is given. There is one state.

    Inspections tell nothing, so no table is needed. A plan that cannot beat `to_beat` is of no use.
    """
    hazard, risk = model.wear.hazard, float(model.wear.risks[0])

    def improve(cost_rate: float) -> Cycle:
        ages = model.crossings(cost_rate).age
        if step:
            ages = step * np.maximum(np.append(np.floor(ages / step), np.ceil(ages / step)), 1)
            ages = np.append(ages, step)
        return _cheapest_age(model, np.unique(np.minimum(np.append(ages, oldest), oldest)))

    start, extra = float(hazard.age_at_cumulative(1 / risk)), float(model.weights(0.0)[1])
    if model.only_rises and extra > 0:
        # This is the answer under minimal repair with no discount, and a close start otherwise.
        close = hazard.best_age_under_repair(model.costs.replacement / extra / risk)
        start = close if close < math.inf else start
    start_rate = _cheapest_age(model, np.array([oldest if step else min(start, oldest)])).cost_rate
    best = minimise_cost_rate(improve, min(start_rate, to_beat, 1e250))
    if not math.isfinite(best.cost_rate):
        return Plan(math.inf, best.tally)
    age = float(best.stops.age[0])
    until = _kept_again_from(model, best.cost_rate, age) if oldest == math.inf else None
    return Plan(
        best.cost_rate, best.tally, [ReplacementWindow(state=0, from_age=age, until_age=until)]
    )


def _cheapest_age(model: CostModel, ages: Floats) -> Cycle:
    """The best of these rising ages. If none is finite, nor is its cost rate."""
    ages = ages[ages < math.inf]
    keep, reach = np.zeros((0, 1), dtype=bool), np.zeros((0, 1))
    if not len(ages):
        return Cycle(math.inf, np.zeros(0), keep, Stops.by_state(ages), reach)
    tallies = tallies_by_age(model, ages)
    rates = model.cost_rate(tallies)
    best = int(rates.argmin())
    return Cycle(float(rates[best]), tallies[:, best], keep, Stops.by_state(ages[[best]]), reach)


def _kept_again_from(model: CostModel, cost_rate: float, age: float) -> float | None:
    """The age from which a hazard that falls again makes it best to leave a unit in for good."""
    if model.one_crossing or not model.fatal:
        return None
    last_crossing, dear = model.last_crossings(cost_rate)
    if dear[0] or last_crossing[0] <= age:
        return None
    ages = np.geomspace(age, last_crossing[0], 200)
    worth_replacing = model.weights(cost_rate) @ model.run(ages[:, None], math.inf)[:, :, 0] > 0
    end = float(ages[min(np.flatnonzero(worth_replacing).max(initial=0) + 1, len(ages) - 1)])
    return end if model.survival(0.0, end)[0] > NEGLIGIBLE else None


def _replacing_may_pay(model: CostModel, never: Plan) -> bool:
    if never.cost_rate == 0:
        return False
    if never.cost_rate < math.inf and (model.weights(never.cost_rate)[1:] <= 0).all():
        return False
    if not model.one_crossing:
        return True
    return model.wear.hazard.rises or bool(np.ptp(model.wear.risks) > 0)


def _most_slots(model: CostModel) -> int:
    return most_slots(model.wear.states) // len(model.counted)


def _by_slots(model: CostModel, any_time: bool) -> Plan:
    """Cover ever more of a life, until what lies beyond cannot change the answer."""
    wear, most, slots = model.wear, _most_slots(model), 64
    by_limit = any_time and is_a_limit(model)
    runs_on = model.ends_unaided and not model.only_rises
    while True:
        life = LifeBySlot(model, slots, runs_on)
        cycle = life.best(any_time, by_limit)
        # Past this age running on is dear for good in every state, or cheap in every state, so
        # the rule there is known.
        last_crossing, dear = model.last_crossings(cycle.cost_rate)
        known_from = (
            float(last_crossing.max()) / wear.interval if (dear == dear[0]).all() else math.inf
        )
        complete = known_from <= (slots if model.one_crossing else slots - 1)
        unreached = cycle.reach[slots // 2].sum() < NEGLIGIBLE * 1e-2
        worth_completing = not by_limit and known_from * wear.states <= _CHEAP_CELLS
        if complete or (unreached and not worth_completing) or slots == most:
            break
        slots = min(4 * slots, most)
    warnings = []
    if not (complete or unreached) and cycle.reach[-1].sum() > 1e-6:
        warnings.append(_searched_in_part(life, cycle))
    if by_limit:
        windows = [
            ReplacementWindow(state=state, from_age=age, until_age=None)
            for state, age in enumerate(cycle.stops.age.tolist())
            if math.isfinite(age)
        ]
    elif unreached and not complete:
        windows = _windows_beyond_reach(life, cycle, any_time)
    else:
        then_replace = (complete and bool(dear[0])) or not runs_on
        windows = life.windows(cycle, slots, np.full(wear.states, then_replace))
    return Plan(cycle.cost_rate, cycle.tally, windows, warnings)


def _searched_in_part(life: LifeBySlot, cycle: Cycle) -> str:
    """A warning that units outlive the table. Where wear has no bound, it is a refusal."""
    wear = life.model.wear
    if life.model.only_rises and wear.hazard.rate(math.inf) == math.inf:
        raise InvalidInput(
            f"A unit can outlive {life.slots:,} inspections, the most that can be followed. "
            "Lengthen `interval`, and give `transition` for that interval.",
            *("definition", "interval"),
        )
    return (
        f"Only ages up to {figure(life.slots * wear.interval)} were searched, and "
        f"{percent(cycle.reach[-1].sum())} of units get older. A cheaper policy may exist."
    )


def _windows_beyond_reach(
    life: LifeBySlot, cycle: Cycle, any_time: bool
) -> list[ReplacementWindow]:
    """The rule of a table whose second half no unit is expected to reach.

    The table's end bends the rule near it, so the rule at its middle stands for later ages, until
    running on is dear or cheap for good.
    """
    wear, middle = life.model.wear, life.slots // 2
    windows = life.windows(cycle, middle, ~cycle.keep[middle])
    ages, dear = life.model.last_crossings(cycle.cost_rate)
    ages = np.clip(ages, (middle + 1) * wear.interval, LARGEST)
    on_slots = np.ceil(ages / wear.interval) * wear.interval
    for state in np.flatnonzero(dear & cycle.keep[middle] & (ages < LARGEST)).tolist():
        age = float((ages if any_time else on_slots)[state])
        windows.append(ReplacementWindow(state=state, from_age=age, until_age=None))
    if not dear.any() and ages.max() < LARGEST:
        for window in windows:
            window.until_age = window.until_age or float(on_slots.max())
    return sorted(windows, key=lambda window: window.state)
