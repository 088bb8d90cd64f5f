"""With no horizon: policy iteration over the ages at which a unit can restart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from app.core.arrays import Floats
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.iteration import iterate, visits
from app.solvers.repair_or_replace.model import CHOOSE, NEGLIGIBLE, RepairModel, State
from app.solvers.repair_or_replace.refine import GridEstimate, Overflow, age_blur, refine
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution
from app.solvers.repair_or_replace.spells import COST, PLANNED, RENEWED, TIME, best_spells

FIRST_DENSITY = 12
_MOST_NODES = 2500
_MOST_POINTS = 5e7  # In one round over all spells.
_CHART_CELLS = 64


@dataclass(frozen=True)
class Mesh:
    """The ages at which values are kept, and the cells of a spell."""

    model: RepairModel
    ages: Floats
    nodes: Floats
    offsets: Floats
    pace: float
    curved: bool

    @classmethod
    def of(cls, model: RepairModel, top: float, density: float, curved: bool = True) -> "Mesh":
        """`density` is the `N` of `model.grading`; doubling it halves every cell."""
        pace, quickest = unit.pace(model), _quickest(model)
        first = FIRST_DENSITY * unit.sharpness(model)
        cells = max(4, math.ceil(first * unit.graded_span(model, quickest, top)))
        ages = unit.graded_ages(model, quickest, top, round(cells * density / FIRST_DENSITY))
        density *= unit.sharpness(model)
        longest = max(10 * top, unit.age_after(model, top, 3 * NEGLIGIBLE + 3 / model.shape))
        span = unit.graded_span(model, quickest, longest)
        offsets = np.sinh(np.arange(math.ceil(density * (span + 3))) / density)
        nodes = ages ** min(1.0, model.shape)
        return cls(model, ages, nodes, offsets ** unit.grading(model), pace, curved)

    def spells(
        self,
        failures: int,
        after: Floats,
        rate: float,
        ages: Floats | None = None,
        repaired_ages: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """`best_spells` and its moves: from the nodes, or with a thorough search from `ages`."""
        model, farthest = self.model, 0.0
        if ages is None:
            ages = self.ages
        elif model.preventive:
            farthest = self.ages[-1] / max(0.1, model.degree)
        moves = np.empty((len(ages), len(self.nodes)))
        kept = ages if repaired_ages is None else repaired_ages
        grid = (self.offsets, self.pace, self.curved, float(farthest))
        return best_spells(
            model, failures, kept, ages, self.nodes, after, rate, *grid, moves
        ), moves


@dataclass(frozen=True)
class _Values:
    mesh: Mesh
    rate: float
    relative_values: Floats
    """By `[failures, node]`."""

    def run_on(
        self, failures: int, ages: Floats, repaired_ages: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The relative value, planned age and moves of units at any ages."""
        after = self.relative_values[min(failures + 1, len(self.relative_values) - 1)]
        spells, moves = self.mesh.spells(failures, after, self.rate, ages, repaired_ages)
        return (
            spells[:, COST] - self.rate * spells[:, TIME] + moves @ after,
            spells[:, PLANNED],
            moves,
        )

    def of_state(self, state: State) -> tuple[Floats, Floats, Floats]:
        return self.run_on(state.failures, np.array([state.age]), np.array([state.repaired_age]))

    def on(self, mesh: Mesh) -> "_Values":
        rows = [np.interp(mesh.nodes, self.mesh.nodes, row) for row in self.relative_values]
        return _Values(mesh, self.rate, np.array(rows))


def solve_long_run(question: RepairCase) -> Solution:
    """Solve a question with no horizon on ever finer meshes, until the costs agree."""
    with np.errstate(all="ignore"):
        rough, oldest_restart = _survey(solvable(question.model), question.state)
        found = refine(_grids(question, rough), question)
    return found.solution(question, lambda: _chart(found.detail, oldest_restart))


def solvable(model: RepairModel) -> RepairModel:
    """With a trace of discount, so that even never replacing has a finite value."""
    longest_life = unit.age_after(model, 0, 1) * unit.mean_life(model)
    return model._replace(discount=max(model.discount, 1e-10 / longest_life))


def _quickest(model: RepairModel) -> float:
    return float(unit.pace(model) * unit.wear_range(model)[1] ** (-1 / model.shape))


def _grids(question: RepairCase, values: _Values) -> Iterator[GridEstimate[_Values]]:
    model, top, discount = values.mesh.model, values.mesh.ages[-1], question.model.discount
    for level in count():
        mesh = Mesh.of(model, top, FIRST_DENSITY * 2**level)
        points = len(values.relative_values) * len(mesh.ages) * len(mesh.offsets) / 2
        if level >= 3 and (len(mesh.ages) > _MOST_NODES or points > _MOST_POINTS):
            return
        # The curved interpolation has negative weights, which on a rough grid can make the
        # iteration circle. The straight one always converges.
        precision = question.tolerance / 100
        found = _iterate(values.on(mesh), precision, 25) or _iterate(
            values.on(replace(mesh, curved=False)), precision, 500
        )
        if found is None:
            raise Overflow
        values = found
        relative_values, planned, _ = values.of_state(question.state)
        relative_value = 0.0 if question.state == unit.NEW else float(relative_values[0])
        total = values.rate / discount + relative_value if discount else math.inf
        sizes = [values.rate, question.relative_value_size(relative_value, total)]
        age = float(planned[0])
        node = min(max(1, int(mesh.ages.searchsorted(age))), len(mesh.ages) - 1)
        blur = age_blur(question, age, float(mesh.ages[node] - mesh.ages[node - 1]))
        yield GridEstimate([values.rate, relative_value], sizes, age, values, blur)


def _iterate(values: _Values, precision: float, rounds: int) -> _Values | None:
    """The best policy's values on this mesh; None if they do not converge."""
    mesh, relative_values = values.mesh, values.relative_values.copy()
    # This is Newton's method: what is left is about the square of the last step.
    step = math.sqrt(precision)
    grid = (mesh.ages, mesh.nodes, mesh.offsets, mesh.pace, mesh.curved)
    rate = iterate(mesh.model, *grid, relative_values, values.rate, step, rounds)
    return _Values(mesh, rate, relative_values) if math.isfinite(rate) else None


def _survey(model: RepairModel, state: State) -> tuple[_Values, float]:
    """Solve roughly, moving the last node out until no unit gets there.

    Also returns the age beyond which restarts are too rare to chart.
    """
    top = _first_top(model, state)
    while True:
        values = _iterate(_first_guess(model, state, top), 1e-4, 500)
        if values is None:
            raise Overflow
        beyond = _share_beyond(values, state)
        if beyond[-2] < 1e-9 or not unit.age_matters(model):
            rare = min(int(np.count_nonzero(beyond > 1e-5)), len(beyond) - 1)
            return values, max(float(values.mesh.ages[rare]), state.age)
        top *= 4 ** min(1 / model.shape + 0.3, 3 / model.shape)
        if model.shape * math.log10(top) > 150 or top > 1e200:
            raise Overflow


def _first_top(model: RepairModel, state: State) -> float:
    """Holding the age still flatters a unit that wears, so a last node too near shows in the
    policy. It slights one that improves, so there the node must be far enough from the start."""
    accrued = NEGLIGIBLE + 3 / model.shape
    top = unit.age_after(model, state.age, accrued)
    if model.shape < 1 and model.repair_chance != 0:
        if not unit.ages_without_bound(model):
            top = unit.age_after(
                model, state.age, accrued / (1 - model.degree**model.shape + 1e-12)
            )
        elif model.per_age > 0:
            loss = model.breakdown / min(1, model.quote_factor**model.count_cap) + model.repair
            top = max(top, 10 * loss / (model.shape * model.per_age))
        else:
            top = math.inf
    return min(top, 1.5 * state.age + 2 * accrued / model.discount)


def _first_guess(model: RepairModel, state: State, top: float) -> _Values:
    """Values that make the first policy replace early. From one that never does, it is far."""
    mesh = Mesh.of(model, top, FIRST_DENSITY, curved=False)
    relative_value = model.replacement if model.preventive else model.failure
    if model.repair_chance != CHOOSE and not model.preventive:
        relative_value = 0.0
    relative_values = np.full((unit.layers(model, state), len(mesh.nodes)), relative_value)
    return _Values(mesh, 2 * model.replacement / mesh.pace, relative_values)


def _share_beyond(values: _Values, state: State) -> Floats:
    """For each node, the share of a unit's restarts that are there or later."""
    mesh, last = values.mesh, len(values.relative_values) - 1
    # One row follows a new unit, and the other the state in question.
    arriving, restarts = np.zeros((2, 2, len(mesh.nodes)))
    arriving[0, 0] = restarts[1, 0] = 1
    for failures in range(last + 1):
        if failures == min(state.failures + 1, last) and state != unit.NEW:
            arriving[1] += values.of_state(state)[2][0]
        spells, moves = mesh.spells(
            failures, values.relative_values[min(failures + 1, last)], values.rate
        )
        if failures == last:
            visits(moves, spells[:, RENEWED] + mesh.model.discount * spells[:, TIME], arriving)
        restarts += arriving
        arriving = arriving @ moves
    beyond = np.cumsum(np.abs(restarts[:, ::-1]), axis=1)[:, ::-1]
    return np.asarray((beyond / beyond[:, :1]).max(axis=0))


def _chart(values: _Values, oldest_restart: float) -> RestartChart:
    mesh, counts = values.mesh, range(len(values.relative_values))
    model = mesh.model

    def planned_from(ages: Floats) -> Floats:
        if not model.preventive:
            return np.full((len(counts), 1, len(ages)), math.inf)
        return np.array([values.run_on(failures, ages)[1:2] for failures in counts])

    planned = planned_from(np.zeros(1))
    oldest = min(unit.age_after(model, oldest_restart, 9), float(mesh.ages[-1]))
    top = oldest = min(oldest, 1.25 * max(planned.max(), oldest_restart))
    if model.kijima1:
        top = min(oldest, max(1.25 * oldest_restart, model.degree * oldest)) or oldest
    ages = unit.graded_ages(model, min(mesh.pace, top), top, _CHART_CELLS)
    # One age serves every restart, unless a repair remembers the last one or age is a benefit.
    planned = planned_from(ages) if model.kijima1 or model.shape < 1 else np.maximum(planned, ages)
    nodes = ages ** min(1.0, model.shape)
    relative_values = np.array(
        [[np.interp(nodes, mesh.nodes, row)] for row in values.relative_values]
    )
    return RestartChart(np.array(counts), None, ages, relative_values, planned, oldest)
