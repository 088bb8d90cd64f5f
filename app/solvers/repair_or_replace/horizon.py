"""With a horizon: lay out the points, march, and refine."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.march import march, repair_stencils
from app.solvers.repair_or_replace.model import NEGLIGIBLE
from app.solvers.repair_or_replace.refine import GridEstimate, age_blur, refine
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution
from app.solvers.repair_or_replace.time_grid import TimeGrid

_CHART_CELLS = 96


@dataclass(frozen=True)
class Marched:
    """What one march back from the horizon found."""

    step: float
    new: Floats
    """A new unit's cost to come, by steps left."""
    relative_value: float
    planned: float
    chart: RestartChart


def solve_to_horizon(question: RepairCase) -> Solution:
    """Solve a question with a horizon on ever finer grids, until the costs agree."""

    def grids() -> Iterator[GridEstimate[RestartChart]]:
        for found in marches(question):
            cost = float(found.new[-1])
            size = question.relative_value_size(found.relative_value, cost + found.relative_value)
            blur = age_blur(question, found.planned, found.step)
            sizes = [min(cost, size), size]
            yield GridEstimate(
                [cost, found.relative_value], sizes, found.planned, found.chart, blur
            )

    found = refine(grids(), question)
    return found.solution(question, lambda: found.detail)


def marches(question: RepairCase) -> Iterator[Marched]:
    """Solutions on ever finer grids: three, and more while the work limit allows."""
    grid, found = wide_enough(question)
    yield found
    level = 1
    while level < 3 or grid.finer().affordable:
        grid, level = grid.finer(), level + 1
        yield march_along(grid)


def wide_enough(question: RepairCase) -> tuple[TimeGrid, Marched]:
    """The first grid, with its last restart moved out until it no longer matters."""
    assert question.horizon is not None
    grid = TimeGrid.first(question.model, question.state, question.horizon)
    grid.check()
    found = march_along(grid)
    while grid.top < grid.full_top:
        before, grid = found, grid.wider()
        grid.check()
        found = march_along(grid)
        moved = abs(found.new[-1] - before.new[-1]) + abs(
            found.relative_value - before.relative_value
        )
        # Graded restarts all move with the last, which alone changes the cost a little.
        if moved <= found.new[-1] * (question.tolerance if grid.on_lattice else 1e-3):
            break
    return grid, found


def march_along(grid: TimeGrid) -> Marched:
    """Solve on one grid, from the horizon back to now."""
    model, state = grid.model, grid.state
    if grid.on_lattice:
        restarts = np.arange(grid.cells + 1, dtype=np.float64) * grid.step
    else:
        restarts = unit.graded_ages(model, grid.graded_unit, grid.top, grid.cells)
    ages, kept, following, elapsed = _points(grid, restarts)
    places = kept + model.degree * (ages - kept)
    power = min(1.0, model.shape)
    ahead = model.kijima1 or model.degree == 1
    firsts, weights = repair_stencils(restarts**power, places**power, ahead)
    needed = np.searchsorted(elapsed, np.arange(grid.steps, -1, -1), side="right")

    oldest = min(state.age + grid.horizon, unit.age_after(model, grid.top / 2, 4))
    shown = min(oldest, grid.top if grid.top == grid.full_top else grid.top / 2)
    if grid.remembers:
        shown = min(shown, (grid.full_top + state.age) / 2)
    last = min(len(restarts) - 1, max(2, int(np.searchsorted(restarts, shown * (1 - 1e-9)))))
    life = unit.age_after(model, 0, 1) / grid.step
    charted = _spread(last, 2 * life if grid.on_lattice else last)
    stops = _spread(grid.steps, 3 * life)
    layers = unit.layers(model, state)
    lattice = len(restarts) if grid.on_lattice else 0
    points = (ages, following, firsts, weights, needed)
    watched = np.append(charted, len(restarts))
    # The chart's restarts, and those that a repair of the unit in service leans on.
    wanted = max(last, int(np.searchsorted(restarts, state.age))) + 4
    new, values, plans = march(model, layers, grid.step, lattice, wanted, *points, watched, stops)

    with np.errstate(invalid="ignore"):
        relative_values = values - new[stops, None]
    own = min(state.failures, layers - 1)
    chart = RestartChart(
        np.arange(layers),
        stops.astype(np.float64) * grid.step,
        restarts[charted],
        relative_values[:, :, :-1],
        plans[:, :, :-1],
        oldest,
    )
    relative_value = 0.0 if state == unit.NEW else float(relative_values[own, -1, -1])
    return Marched(grid.step, new, relative_value, float(plans[own, -1, -1]), chart)


def _points(grid: TimeGrid, restarts: Floats) -> tuple[Floats, Floats, Integers, Integers]:
    """Each point's age, the age that a repair cannot undo, its successor, and its steps from now.

    A spell starts at each restart, and one more at the state in question. Points are ordered by
    their step within the spell. A spell ends where no unit gets, and its last point holds still.
    """
    model, state = grid.model, grid.state
    starts = np.append(restarts, state.age)
    spans = unit.age_after(model, starts, NEGLIGIBLE) - starts
    if model.preventive:
        # The planned age is wanted even if the unit will almost surely fail first.
        spans[-1] = max(spans[-1], grid.top / max(0.1, model.degree) - state.age)
    lengths = np.clip(np.ceil(spans / grid.step) + 1, 2, grid.steps).astype(np.int64) + 1
    if grid.on_lattice:
        lengths[:-1] = 1
    spell = np.repeat(np.arange(len(starts)), lengths)
    ends = np.cumsum(lengths)
    elapsed = np.arange(len(spell)) - (ends - lengths)[spell]
    successor = np.arange(1, len(spell) + 1)
    successor[ends - 1] -= 1
    if grid.on_lattice:
        successor[: len(restarts) - 1] += 1
    order = np.argsort(elapsed, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    spell, elapsed = spell[order], elapsed[order]
    kept = np.where(grid.remembers, np.append(restarts, state.repaired_age)[spell], 0.0)
    return starts[spell] + elapsed * grid.step, kept, rank[successor[order]], elapsed


def _spread(last: int, even_until: float) -> Integers:
    """Indexes from 0 to `last` for a chart: evenly spaced at first, then ever wider."""
    if last <= _CHART_CELLS:
        return np.arange(last + 1)
    knee = max(1.0, even_until)
    places = knee * np.sinh(np.linspace(0, np.arcsinh(last / knee), _CHART_CELLS + 1))
    return np.unique(places.round().astype(np.int64))
