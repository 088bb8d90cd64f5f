"""Following units that wear by a hazard and a condition chain, under a table of ages."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.lifetime.baseline import Lifetime, expected_failures
from app.solvers.lifetime.hazards import modes_of
from app.solvers.lifetime.numerical import over_life
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.plant.definition import AgeWindow, PlantModel, PlantUnit
from app.solvers.plant.prospects import LifeTotals, Prospects, Reach, Removals, Spells, Wear

_NEGLIGIBLE = 1e-13
_MOST_FAILURES = 1e100  # So that an overflow times a chance of zero is zero.
_FIRST_BLOCK = 32
_MOST_STEPS = 100_000
_MOST_SPELLS = 2_000_000
_SAME_AGE = 1e-9


def table_of(tables: Sequence[Sequence[AgeWindow]], states: int) -> Floats:
    """`[table, state, window]` of a start and an end. Unused places start at infinity."""
    spans: list[list[list[tuple[float, float]]]] = [[[] for _ in range(states)] for _ in tables]
    for own, windows in zip(spans, tables, strict=True):
        for window in windows:
            own[window.state].append((window.from_age, window.until_age or math.inf))
    most = max(1, *(len(row) for own in spans for row in own))
    unused = [(math.inf, math.inf)]
    return np.array([[row + unused * (most - len(row)) for row in own] for own in spans])


class _Lives(NamedTuple):
    ages: Floats
    alive: Floats
    """`[unit, state]`: the chance of each state today."""
    windows: Floats
    """As `table_of` gives them: one table for all, or one a unit."""
    reach: Reach


class _StepTable(NamedTuple):
    """`[step, unit, state]`: what befalls a unit that begins a step in a state."""

    span: Floats
    survival: Floats
    kept: Flags


class ChainWear(Wear):
    """A hazard whose risk depends on the state that the last inspection found."""

    def __init__(self, model: PlantModel) -> None:
        super().__init__(model)
        assert model.hazard is not None
        interval = model.interval if model.is_inspected else None
        self.chain = WearModel.of(model.hazard, model.condition, interval)
        self.windows = table_of([model.windows], model.states)

    @property
    def width(self) -> int:
        """One number a state."""
        return self.chain.states

    def failures(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """The chance of a failure or, under repair, their expected number."""
        accrued = expected_failures(self.chain.hazard, risk, age, span)
        if self.model.costs.ends_life:
            return np.asarray(-np.expm1(-accrued))
        return np.asarray(np.minimum(accrued, _MOST_FAILURES))

    def uptime(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """Under repair, the whole span."""
        return self.chain.hazard.uptime(risk, age, span) if self.model.costs.ends_life else span

    @property
    def priced_hazards(self) -> list[tuple[Lifetime, float]]:
        """Each sort of failure with its cost, and last the minor repairs if there are any."""
        model, hazard = self.model, self.chain.hazard
        modes = modes_of(hazard) if model.costs.modes else {"": hazard}
        priced = [(mode, model.costs.of_mode(name)) for name, mode in modes.items()]
        if model.repair_hazard:
            priced.append((model.repair_hazard, model.costs.repair or 0.0))
        return priced

    def bills(self, risk: Floats, age: Floats, span: Floats) -> Floats:
        """Each mode at its own cost, and the minor repairs until the life ends."""
        if self.has_one_price:
            return super().bills(risk, age, span)
        hazards, prices = zip(*self.priced_hazards, strict=True)
        counts = over_life(self.chain.hazard, hazards, risk, age, span)[1:]
        return np.tensordot(prices, np.minimum(counts, _MOST_FAILURES), axes=1)

    def tables_of(self, units: Sequence[PlantUnit]) -> Floats:
        """The table that holds for each unit's present life, or one for all."""
        if all(unit.replacement_windows is None and not unit.ordered for unit in units):
            return self.windows
        usual, states = self.model.windows, self.chain.states
        at_once = [AgeWindow(state=state, from_age=0) for state in range(states)]
        if all(unit.ordered for unit in units):
            return table_of([at_once], states)
        own = (at_once if unit.ordered else unit.replacement_windows for unit in units)
        return table_of([usual if windows is None else windows for windows in own], states)

    def due(self, units: Sequence[PlantUnit], slack: Floats) -> Floats:
        """The start of the first window of its state that each unit has not left, less its age."""
        ages, tables = np.array([unit.age for unit in units]), self.tables_of(units)
        windows = tables[np.arange(len(units)) % len(tables), [unit.state for unit in units]]
        is_open = (ages + slack)[:, None] < windows[..., 1]
        due = np.where(is_open, windows[..., 0], np.inf).min(axis=1) - ages
        # An order is due from today, and not from the age 0 of the table that stands for it.
        return np.where([unit.ordered for unit in units], 0.0, due)

    def follow(self, units: Sequence[PlantUnit], reach: Reach, whole: bool = False) -> Prospects:
        """Follow each unit from the state in which it was last seen."""
        ages = np.array([unit.age for unit in units])
        alive = np.eye(self.chain.states)[[unit.state for unit in units]]
        if whole:
            # What is left of a life is looked up by the model's table, so not for another.
            is_own = [unit.replacement_windows is not None for unit in units]
            reach = reach._replace(span=np.where(is_own, np.inf, reach.span))
        return self._follow(_Lives(ages, alive, self.tables_of(units), reach), whole)

    def follow_new(self, span: float) -> Prospects:
        """Follow a unit from age 0, in a state drawn from `initial`."""
        return self._follow(self._inspected(np.zeros(1), self.chain.new_unit[None], span))

    def _inspected(self, ages: Floats, alive: Floats, span: float) -> _Lives:
        """Units that have just been inspected, under the model's own table."""
        slack = _SAME_AGE * self.chain.interval if self.model.is_inspected else 0.0
        reach = Reach.unpaused(np.full(len(ages), span), np.full(len(ages), slack))
        return _Lives(ages, alive, self.windows, reach)

    def _entered(self, lives: _Lives, times: Floats) -> Floats:
        """`[step, unit, state]`: the first moment from `times[step, unit]` on in a window."""
        moment, ages = times[..., None], lives.ages[:, None]
        entered = np.full((*times.shape, self.chain.states), np.inf)
        for opens, closes in lives.windows.transpose(2, 3, 0, 1):
            is_open = ages + moment + lives.reach.slack[:, None] < closes
            np.minimum(entered, np.maximum(moment, opens - ages), out=entered, where=is_open)
        return entered

    def _steps(self, lives: _Lives, begins: Floats, ends: Floats) -> _StepTable:
        """The steps that run from `begins[step, unit]` to `ends[step, unit]`."""
        reach, goes = lives.reach, self._entered(lives, begins)
        soon = goes + reach.slack[:, None]
        paused = (soon >= reach.pause_from[:, None]) & (soon < reach.pause_to[:, None])
        if paused.any():
            goes = np.where(paused, self._entered(lives, np.maximum(begins, reach.pause_to)), goes)
        # An inspection comes before a limit that is reached at the same moment.
        kept = goes + reach.slack[:, None] >= ends[..., None]
        span = np.where(kept, ends[..., None], goes) - begins[..., None]
        if not self.model.costs.ends_life:
            return _StepTable(span, np.ones(span.shape), kept)
        ages = (lives.ages + begins)[..., None]
        accrued = expected_failures(self.chain.hazard, self.chain.risks, ages, span)
        return _StepTable(span, np.exp(-accrued), kept)

    def _follow(self, lives: _Lives, whole: bool = False) -> Prospects:
        """Step from inspection to inspection, in blocks of steps that grow."""
        interval, alive, reach = self.chain.interval, lives.alive, lives.reach
        slots = np.floor((lives.ages + np.minimum(reach.slack, 1e-3 * interval)) / interval)
        most = min(_MOST_STEPS, max(2000, _MOST_SPELLS // alive.size))
        needed = reach.span.max() / interval + 2 if self.model.is_inspected else 1
        last = most if needed == np.inf else int(needed)
        spells, removals = [], []
        done, elapsed, taken = 0, np.zeros(len(slots)), np.zeros(len(slots), np.int64)
        while done < last and (alive.sum(axis=1) * (elapsed <= reach.span)).max() > _NEGLIGIBLE:
            count = min(max(_FIRST_BLOCK, done // 2), last - done)
            ends = (slots + np.arange(done + 1, done + count + 1)[:, None]) * interval - lives.ages
            done += count
            if done == last and needed == np.inf:
                ends[-1] = np.inf  # From here a unit keeps its state for good.
            begins = np.vstack([elapsed, ends[:-1]])
            steps, wanted = self._steps(lives, begins, ends), begins <= reach.span
            chances, alive = self._chances(alive, steps, wanted)
            elapsed, taken = ends[-1], taken + wanted.sum(axis=0)
            spells.append(self._spells(lives, begins, steps, chances))
            gone = chances * steps.survival * ~steps.kept
            step, unit, state = gone.nonzero()
            at = begins[step, unit] + steps.span[step, unit, state]
            removals.append(Removals(unit, at, gone[step, unit, state]))
        beyond = np.zeros((len(slots), len(LifeTotals._fields)))
        left = np.flatnonzero((alive.sum(axis=1) > _NEGLIGIBLE) & (reach.span < np.inf))
        if whole and self.model.is_inspected and len(left):
            rest = self._rest_of_life((slots.astype(np.int64) + taken)[left])
            beyond[left] = np.einsum("us,usk->uk", alive[left], rest)
        return Prospects.of(self, spells, removals, beyond)

    def _chances(self, alive: Floats, steps: _StepTable, wanted: Flags) -> tuple[Floats, Floats]:
        """The chance of beginning each wanted step in each state, and that after the last."""
        chances, goes_on = np.empty(steps.span.shape), steps.survival * steps.kept
        for step, is_wanted in enumerate(wanted[..., None]):
            chances[step] = alive
            alive = np.where(is_wanted, (alive * goes_on[step]) @ self.chain.transition, alive)
        return chances * wanted[..., None], alive

    def _spells(self, lives: _Lives, begins: Floats, steps: _StepTable, chances: Floats) -> Spells:
        found = step, unit, state = ((chances > 1e-3 * _NEGLIGIBLE) & (steps.span > 0)).nonzero()
        start, risk = begins[step, unit], self.chain.risks[state]
        return Spells(
            unit, start, steps.span[found], lives.ages[unit] + start, risk, chances[found]
        )

    def _rest_of_life(self, slots: Integers) -> Floats:
        """`[slot, state, 4]`: the `LifeTotals` still to come, from each slot's inspection."""
        chain, first, last = self.chain, int(slots.min()), int(slots.max())
        rest = np.empty((last - first + 1, chain.states, len(LifeTotals._fields)))
        oldest = np.full(chain.states, last * chain.interval)
        rest[-1] = self._follow(self._inspected(oldest, np.eye(chain.states), np.inf)).totals()
        # Repairs for ever cost without end, but nothing where they cannot be reached.
        np.minimum(rest[-1], _MOST_FAILURES, out=rest[-1])

        ages: Floats = np.arange(first, last, dtype=float) * chain.interval
        begins = np.zeros((1, len(ages)))
        steps = self._steps(self._inspected(ages, begins, 0.0), begins, begins + chain.interval)
        span, survival, kept = steps.span[0], steps.survival[0], steps.kept[0]
        run = chain.risks, ages[:, None], span
        columns = survival * ~kept, self.failures(*run), self.uptime(*run), self.bills(*run)
        own = np.stack(columns, axis=-1)
        goes_on = (survival * kept)[..., None]
        for place in reversed(range(len(ages))):
            rest[place] = own[place] + goes_on[place] * (chain.transition @ rest[place + 1])
        return rest[slots - first]
