"""Policies that cannot see age: the recursion on the failure count alone.

A decision that ignores age leaves its distribution alone. So one unit, always repaired, gives the
time between failures and the mean quote at every count, whatever the policy.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

import numpy as np

from app.core.arrays import Floats
from app.solvers.jit import kernel
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.long_run import FIRST_DENSITY, Mesh, solvable
from app.solvers.repair_or_replace.model import NEGLIGIBLE, RepairModel
from app.solvers.repair_or_replace.refine import GridEstimate, Refined, refine
from app.solvers.repair_or_replace.solution import RepairCase, RestartChart, Solution
from app.solvers.repair_or_replace.spells import COST, TIME
from app.solvers.repair_or_replace.steps import meet_failure

Detail = TypeVar("Detail")

_LENGTHS = (128, 2048, 32768)
_MOST_WORK = 4e9


@dataclass(frozen=True)
class RepairSequence:
    """An always repaired unit, by earlier failures. The last entry stands for all later ones."""

    times: Floats
    """The discounted time to the next failure."""
    quotes: Floats
    """The mean quote at that failure, weighted by discount."""
    carried: Floats
    """The mean discount factor over the time to that failure."""
    discount: float
    complete: bool
    """Whether later entries would be the same, or are discounted to nothing."""

    def weights(self, repaired: Floats) -> Floats:
        """The discounted number of spells at each count, if these shares are repaired."""
        onward = self.carried * repaired
        weights = np.cumprod(np.append(1.0, onward[:-1]))
        weights[-1] /= 1 - repaired[-1] + repaired[-1] * self.discount * self.times[-1]
        return weights


def solve_by_count(question: RepairCase) -> Solution:
    """Find the best policy that goes by the number of failures, and the quote if it is seen."""
    model, failures = solvable(question.model), question.state.failures

    def solve(
        sequence: RepairSequence,
    ) -> tuple[GridEstimate[tuple[RepairSequence, Floats, Floats]], Floats]:
        rate, relative_values, repaired = _best_by_count(
            model, sequence.times, sequence.quotes, sequence.carried
        )
        relative_value = (
            float(relative_values[min(failures, len(relative_values) - 1)]) if failures else 0.0
        )
        sizes = [rate, question.relative_value_size(relative_value, math.inf)]
        return GridEstimate(
            [rate, relative_value], sizes, math.inf, (sequence, relative_values, repaired)
        ), repaired

    found = refine_sequence(question, solve)
    sequence, relative_values, repaired = found.detail
    last = len(relative_values) - 1
    replaced = np.flatnonzero(repaired == 0)

    def chart() -> RestartChart:
        spells = sequence.weights(repaired)
        rare = int(np.count_nonzero(np.cumsum(spells[::-1]) > 1e-7 * spells.sum()))
        counts = np.unique(np.geomspace(1, min(max(rare, 4), last) + 1, 400).astype(np.int64) - 1)
        counts = np.union1d(counts, np.minimum(counts + 1, last))
        values = relative_values[counts, None, None]
        return RestartChart(counts, None, None, values, np.full_like(values, math.inf))

    return Solution(
        cost=found.costs[0],
        relative_value=found.costs[1],
        replace_at_failure=int(replaced[0]) + 1 if replaced.size and not model.quote_seen else None,
        mean_quote=float(sequence.quotes[min(max(failures - 1, 0), last)]),
        error=found.error,
        cut_short=found.cut_short,
        chart=chart,
    )


def refine_sequence(
    question: RepairCase, solve: Callable[[RepairSequence], tuple[GridEstimate[Detail], Floats]]
) -> Refined[Detail]:
    """Refine what `solve` makes of a sequence. It also returns the share repaired at each count."""
    model = solvable(question.model)
    # A unit that improves with age may repay being kept for longer than a short sequence shows.
    least = max(2 * question.state.failures, 2 * model.count_cap, 2048 if model.shape < 1 else 0)
    unseen = 0.0
    for length in (length for length in _LENGTHS if length >= least):
        sequence = _repair_sequence(model, length, FIRST_DENSITY)
        spells = sequence.weights(solve(sequence)[1])
        unseen = (
            0.0 if sequence.complete else float(spells[len(spells) * 3 // 4 :].sum() / spells.sum())
        )
        if unseen < 1e-9:
            break

    def grids() -> Iterator[GridEstimate[Detail]]:
        yield solve(sequence)[0]
        for level in count(1):
            nodes = len(_mesh(model, length, FIRST_DENSITY * 2**level).ages)
            if (
                level >= 3
                and nodes**2 * (len(sequence.times) + 100 * model.count_cap + 300) > _MOST_WORK
            ):
                return
            yield solve(_repair_sequence(model, length, FIRST_DENSITY * 2**level))[0]

    found = refine(grids(), question)
    return replace(found, error=max(found.error, unseen))


def _mesh(model: RepairModel, length: int, density: int) -> Mesh:
    accrued = length + 10 * math.sqrt(length) + 3 / model.shape
    if not unit.ages_without_bound(model):
        accrued = min(
            accrued, (NEGLIGIBLE + 3 / model.shape) / (1 - model.degree**model.shape + 1e-12)
        )
    top = min(unit.age_after(model, 0, accrued), 3 * NEGLIGIBLE / model.discount)
    # Only the quote is charged, so that a spell's cost is its discounted mean quote.
    always = model._replace(repair_chance=1.0, preventive=False, breakdown=0.0)
    return Mesh.of(always, top, density)


def _repair_sequence(model: RepairModel, length: int, density: int) -> RepairSequence:
    mesh = _mesh(model, length, density)
    nothing, ages = np.zeros((2, len(mesh.ages)))
    ages[0] = weight = 1.0
    entries: list[tuple[float, float, float]] = []
    for failures in range(length):
        if failures <= model.count_cap:
            spells, moves = mesh.spells(failures, nothing, 0.0)
        time, paid = float(ages @ spells[:, TIME]), float(ages @ spells[:, COST])
        before, ages = ages, ages @ moves
        carried = float(ages.sum())
        if failures and not (carried > 0 and time > 0):
            # The discount has left less weight than the mesh's own error, which may be negative.
            break
        carried = max(carried, 1e-300)
        entries.append((time, max(0.0, paid / carried), carried))
        ages /= carried
        weight *= carried
        if failures >= model.count_cap and failures % 8 == 7:
            steady = not unit.age_matters(model) or np.abs(ages - before).sum() < 1e-10
            if steady or weight < 1e-13:
                break
    times, quotes, factors = np.array(entries).T.copy()
    return RepairSequence(times, quotes, factors, model.discount, complete=len(entries) < length)


@kernel
def _best_by_count(
    model: RepairModel, times: Floats, quotes: Floats, carried: Floats
) -> tuple[float, Floats, Floats]:
    """Iterate to the best rate, and by count the relative value and the share repaired."""
    last = len(times) - 1
    relative_values = np.full(last + 1, model.failure)
    lasting, repaired = np.empty(last + 1), np.empty(last + 1)
    rate = 0.0
    for round_ in range(500):
        value = time = 0.0
        # Downwards, so that each choice still sees the old value of the count after it.
        after = relative_values[last]
        for failures in range(last, -1, -1):
            share, cost = meet_failure(model, model.repair_chance, quotes[failures], after)
            value = carried[failures] * (cost + share * value) - rate * times[failures]
            time = times[failures] + carried[failures] * share * time
            if failures == last:
                leaving = 1 - share + share * model.discount * times[last]
                value, time = value / leaving, time / leaving
            after = relative_values[failures]
            relative_values[failures], lasting[failures], repaired[failures] = value, time, share
        change = value / time
        rate += change
        for failures in range(last + 1):
            relative_values[failures] -= change * lasting[failures]
        if round_ > 8 and abs(change) <= 1e-12 * rate:
            break
    return rate, relative_values, repaired
