"""With a horizon: how time and age are cut into steps, and how much work that makes."""

import math
from dataclasses import dataclass, replace

from app.solvers.errors import InvalidInput
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.model import NEGLIGIBLE, RepairModel, State

MOST_UPDATES = 4e8
MOST_VALUES = 8e6


@dataclass(frozen=True)
class TimeGrid:
    """The steps of time, and the ages at which a unit can restart, for one march."""

    model: RepairModel
    state: State
    horizon: float
    steps: int
    top: float
    """The oldest restart. Beyond it the age is held still."""
    density: float
    """Off the lattice, restarts lie this densely, as in `model.grading`."""

    @classmethod
    def first(cls, model: RepairModel, state: State, horizon: float) -> "TimeGrid":
        """The roughest grid worth solving, with the least `top` that might do."""
        sharpness = unit.sharpness(model)
        steps = max(12, math.ceil(4 * sharpness * horizon / unit.pace(model)))
        always_repaired = model.repair_chance == 1 and not model.replace_at_failure
        if always_repaired and model.degree == 1 and not model.preventive:
            # Nothing ever starts afresh, so the length of a life does not set the step.
            steps = min(steps, max(256, math.ceil(4 * horizon * model.discount)))
        top = 2 * unit.age_after(model, state.age, 4)
        if model.shape < 1 and model.repair_chance != 0:
            # Holding the age still slights a unit that improves, which no trial would show.
            kept = 1.0 if unit.ages_without_bound(model) else model.degree**model.shape
            top = unit.age_after(model, state.age, NEGLIGIBLE / (1 - kept + 1e-12))
        grid = cls(model, state, horizon, steps, top, 10 * sharpness)
        return replace(grid, top=min(top, grid.full_top))

    def check(self) -> None:
        """Refuse a first grid whose next two, the fewest that give an error, are too much work."""
        if not self.finer(4).affordable:
            raise InvalidInput(
                f"This horizon is {self.horizon / unit.pace(self.model):,.0f} times the life of a "
                "unit, too long to plan step by step. Leave it out, since the long-run policy is "
                "then as good; or shorten it, or lower `count_cap`.",
                *("definition", "horizon"),
            )

    def finer(self, times: int = 2) -> "TimeGrid":
        """Make a grid with this many times the steps and restarts."""
        return replace(self, steps=self.steps * times, density=self.density * times)

    def wider(self) -> "TimeGrid":
        """Make a grid whose oldest restart is twice as old, if a unit can get that far."""
        return replace(self, top=min(2 * self.top, self.full_top))

    @property
    def step(self) -> float:
        """The length of one step of time."""
        return self.horizon / self.steps

    @property
    def remembers(self) -> bool:
        """Whether the age after the last repair is part of the state."""
        return self.model.kijima1 and self.model.repair_chance != 0

    @property
    def full_top(self) -> float:
        """Far enough that a unit of any age reached in service can run the whole horizon."""
        growth = max(self.model.degree, 0.05) if self.remembers else 1.0
        return self.state.age + 2 * self.horizon * growth

    @property
    def on_lattice(self) -> bool:
        """Whether restarts lie a step apart, so that one sweep serves them all.

        That needs a repair that forgets the last one, and a unit not far older than the horizon.
        """
        return not self.remembers and self.state.age < 200 * self.horizon

    @property
    def graded_unit(self) -> float:
        """The age up to which restarts off the lattice lie closest."""
        return min(unit.pace(self.model), self.horizon)

    @property
    def cells(self) -> int:
        """Between the restarts."""
        if self.on_lattice:
            return max(3, math.ceil(self.top / self.step))
        span = unit.graded_span(self.model, self.graded_unit, self.top)
        return math.ceil(max(span, 0.6) * self.density)

    @property
    def values(self) -> float:
        """About how many values are held at once."""
        spell = unit.age_after(self.model, 0, NEGLIGIBLE) / self.step
        each = 1.3 if self.on_lattice else 0.7 * min(self.steps, spell)
        return unit.layers(self.model, self.state) * self.cells * each

    @property
    def updates(self) -> float:
        """About how many values one march computes."""
        return self.values * self.steps

    @property
    def affordable(self) -> bool:
        """Whether a march on this grid is within the limits on work and memory."""
        return self.updates <= MOST_UPDATES and self.values <= MOST_VALUES
