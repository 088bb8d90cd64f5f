"""A definition as the kernels see it: plain numbers, with time in units of the hazard's scale."""

import math
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.solvers.lifetime.weibull import Values

FIXED, EXPONENTIAL, UNIFORM, LOGNORMAL, EMPIRICAL = range(5)
CHOOSE = -1.0
# The accrued hazard and discount beyond which a spell without failure has no weight.
NEGLIGIBLE = 20.0


class State(NamedTuple):
    """A unit's failures so far, its virtual age just after the last repair, and that age now."""

    failures: int = 0
    repaired_age: float = 0.0
    age: float = 0.0


NEW = State()


class RepairModel(NamedTuple):
    """The unit, its costs, and the choices that a policy has."""

    shape: float
    wear_factor: float
    count_cap: int
    """0 if the count changes nothing."""
    degree: float
    kijima1: bool
    replacement: float
    breakdown: float
    failure: float
    repair: float
    per_age: float
    quote_factor: float
    distribution: int
    spread: float
    """Half the width of a uniform quote, or the standard deviation of a lognormal one's log."""
    quotes: Floats
    """Empirical quotes of mean 1: sorted in row 0, and their running sum over their number in 1."""
    quote_seen: bool
    repair_chance: float
    """The share of failures that are repaired, whatever the state; or `CHOOSE`."""
    replace_at_failure: int
    """The failure that is always met by replacement; 0 for none."""
    preventive: bool
    discount: float


def layers(model: RepairModel, start: State = NEW) -> int:
    """How many failure counts must be told apart. The last stands for all higher ones."""
    if model.repair_chance == 0:
        return min(start.failures, model.count_cap) + 1
    return model.replace_at_failure or model.count_cap + 1


def wear_range(model: RepairModel) -> tuple[float, float]:
    """The least and the greatest multiple of a new unit's hazard."""
    last = model.wear_factor**model.count_cap
    return min(1.0, last), max(1.0, last)


def mean_life(model: RepairModel) -> float:
    """Give a new unit's mean time to its first failure."""
    return math.gamma(1 + 1 / model.shape)


def mean_quote(model: RepairModel, state: State) -> float:
    """Give the mean quote for a failure in this state."""
    growth = model.quote_factor ** min(state.failures, model.count_cap)
    return (model.repair + model.per_age * state.age) * growth


def repaired(model: RepairModel, state: State) -> State:
    """The state after a failure in `state` is repaired."""
    kept = state.repaired_age if model.kijima1 else 0.0
    age = kept + model.degree * (state.age - kept)
    return State(state.failures + 1, age, age)


def age_after(model: RepairModel, age: Values, accrued: float) -> Values:
    """The age by which even the slowest-wearing unit has accrued this much more hazard."""
    found: Values = (age**model.shape + accrued / wear_range(model)[0]) ** (1 / model.shape)
    return found


def ages_without_bound(model: RepairModel) -> bool:
    """Whether a unit that is always repaired grows older for ever."""
    return model.degree == 1 or (model.kijima1 and model.degree > 0)


def age_matters(model: RepairModel) -> bool:
    """Whether the failure rate or the quote changes with age."""
    return model.shape != 1 or model.per_age > 0


def evident_rate(model: RepairModel) -> float | None:
    """The cost rate with no horizon, where repairing for ever makes it 0 or infinite."""
    if model.repair_chance not in (CHOOSE, 1):
        return None
    if model.breakdown == model.repair == model.per_age == 0:
        return 0.0
    if model.discount > 0 or not ages_without_bound(model) or not age_matters(model):
        return None
    if model.shape < 1 and model.per_age == 0:
        return 0.0
    return math.inf if model.repair_chance == 1 and not model.preventive else None


def failures_die_away(model: RepairModel) -> bool:
    """Whether the cost rate is 0 only because a unit repaired for ever fails ever more rarely."""
    return model.breakdown + model.repair > 0 and evident_rate(model) == 0


def keeps_head_start(model: RepairModel, state: State) -> bool:
    """Whether every repair returns this unit to a safer age than a new one can ever stay at."""
    returns = model.kijima1 and model.degree == 0 and model.repair_chance != 0
    return returns and model.shape < 1 and state.repaired_age > 0


def pace(model: RepairModel) -> float:
    """The shortest time that a new unit's costs turn on: its life, planned age or discounting."""
    shortest = 1 / max(1.0, model.discount)
    if model.preventive and model.shape > 1:
        mended = model.breakdown + model.repair + model.per_age
        forced = {0.0: model.failure, 1.0: mended}
        loss = forced.get(model.repair_chance, min(model.failure, mended))
        if loss > model.replacement:
            shortest = min(shortest, (model.replacement / loss) ** (1 / model.shape))
    return shortest


def sample_length(model: RepairModel, horizon: float | None, period: float | None = None) -> float:
    """The time that one simulated sample covers."""
    if model.discount == 0:
        return horizon or period or 20 * mean_life(model)
    # Costs that grow with age outlast more of the discount.
    growth = model.shape + 1 if model.repair_chance == 1 and not model.preventive else 0
    return min(horizon or math.inf, (14 + 2 * growth) / model.discount)


def sharpness(model: RepairModel) -> float:
    """How many times finer than usual a grid must be to follow this shape."""
    return max(1.0, model.shape / 3, 0.4 / model.shape)


def grading(model: RepairModel) -> float:
    """Nodes lie at `sinh(j/N)^grading`: close where the hazard bends, then in a fixed ratio."""
    return 2 / min(1.0, model.shape)


def graded_span(model: RepairModel, unit: float, top: float) -> float:
    """The `j/N` of the node at `top`."""
    return math.asinh((top / unit) ** (1 / grading(model)))


def graded_ages(model: RepairModel, unit: float, top: float, cells: int) -> Floats:
    """Place the nodes of this many cells from age 0 to `top`, as `grading` describes."""
    places = np.arange(cells + 1) * (graded_span(model, unit, top) / cells)
    return np.asarray(unit * np.sinh(places) ** grading(model))
