"""What lies ahead of one unit on a condition chain, in plain NumPy so that the API can call it.

The state last seen holds until the next inspection, then moves by the transition matrix, and so
on. Everything is conditional on today's age, and is built from differences of cumulative hazard,
so it stays right at ages where survival from new underflows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats, Integers, or_null
from app.core.fields import Output
from app.solvers.lifetime.condition import Condition
from app.solvers.lifetime.weibull import Hazard

# Intervals are followed one by one in these batches. Later ones go in blocks, each 1/128 of the
# time so far, whose intervals share its hazard evenly. That is right to about 1e-5.
_EXACT_BATCHES = (128, 384, 512)
_BLOCKS = 128
_MOST_SQUARINGS = 20  # After a million moves in one block, the chain has settled.
_QUADRATURE = (
    np.transpose(np.polynomial.legendre.leggauss(6)) + np.array([1, 0])
) / 2  # On 0 to 1.


class RemainingLife(Output):
    """The time to the next failure if the unit is left in. Null is too long to state."""

    mean: float | None
    """The average."""
    p10: float | None
    """One unit in ten fails sooner."""
    p50: float | None
    """Half fail sooner."""
    p90: float | None
    """Nine in ten fail sooner."""


def slot_of(age: ArrayLike, interval: float) -> Integers:
    """The number of the planned inspection nearest to each age."""
    slots = np.floor(np.asarray(age, dtype=float) / interval + 0.5 + 1e-9)
    return np.asarray(np.minimum(slots, 2.0**62), dtype=np.int64)


def band_of(value: ArrayLike, edges: ArrayLike) -> Integers:
    """The state of each value, given rising edges. A value on an edge belongs above it."""
    rising = np.asarray(edges, dtype=float)
    return np.asarray(rising.searchsorted(np.asarray(value, dtype=float), "right"), dtype=np.int64)


def expected_failures(hazard: Hazard, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
    """`risk * (H(age + span) - H(age))`. The span may be 0 or infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        accrued = np.where(np.asarray(span) > 0, hazard.accrued(age, span), 0.0)
        return np.asarray(np.asarray(risk, dtype=float) * accrued)


def uptime(hazard: Hazard, risk: ArrayLike, age: ArrayLike, span: ArrayLike) -> Floats:
    """How much of `span` a unit of this age is expected to run before it fails. Broadcasts."""
    risk, age, span = (np.asarray(each, dtype=float) for each in (risk, age, span))
    failures = expected_failures(hazard, risk, age, span)
    # The closed form is a difference that cancels on a short, safe span, where quadrature is exact.
    smooth = (failures <= 2) & (2 * max(hazard.shape, 1) * span <= age) & (span > 0)
    found = np.zeros(failures.shape)
    with np.errstate(all="ignore"):
        if smooth.any():
            for node, weight in _QUADRATURE:
                found += weight * np.exp(-risk * hazard.accrued(age, node * span))
            found *= span
        if not smooth.all():
            rest = (np.broadcast_to(each, found.shape)[~smooth] for each in (risk, age, span))
            found[~smooth] = _closed_form(hazard, failures[~smooth], *rest)
    return found


def _closed_form(
    hazard: Hazard, failures: Floats, risk: Floats, age: Floats, span: Floats
) -> Floats:
    """`uptime` by incomplete gamma functions, scaled by survival so that nothing underflows."""
    order = 1 / hazard.shape
    ends = np.stack([age, age + span])
    load = risk * hazard.cumulative(ends)
    young = load < order + 4
    low, high = np.minimum(load, order + 4), np.maximum(load, order + 4)
    series, fraction = np.ones(load.shape), np.zeros(load.shape)
    terms, size, largest = 0, 1.0, float(low.max(initial=0.0, where=young))
    while size > 1e-17:
        terms += 1
        size *= largest / (order + terms)
    for term in range(terms, 0, -1):
        series = 1 + series * low / (order + term)
    for term in range(0 if young.all() else int(20 + 3 * math.sqrt(order)), 0, -1):
        fraction = term * (order - term) / (high + (2 * term + 1 - order) + fraction)
    # For an old unit, the life still to come; for a young one, the same less a new unit's life.
    ahead = ends * np.where(young, -series, order / (high + 1 - order + fraction))
    new_life = math.log(hazard.scale) + math.lgamma(1 + order) - order * np.log(risk)
    survival = np.exp(-failures)
    return np.asarray(
        ahead[0]
        - np.where(survival > 0, survival * ahead[1], 0.0)
        + np.where(young[0] & ~young[1], np.exp(new_life + load[0]), 0.0)
    )


@dataclass(frozen=True)
class _Steps:
    """A run of intervals, or of blocks of them, and `alive[step, start, state]` at each edge."""

    elapsed: Floats
    spans: Floats
    alive: Floats
    uptime: Floats
    blocked: bool


@dataclass(frozen=True)
class WearModel:
    """A hazard, a condition chain and an inspection interval, ready to judge units.

    Where a method takes `next_inspection`, that is the time from now until the state may next
    move. By default it is a whole interval: the reading is fresh.
    """

    hazard: Hazard
    risks: Floats
    transition: Floats
    new_unit: Floats
    interval: float
    """Infinite if the unit is never inspected."""

    @classmethod
    def of(cls, hazard: Hazard, condition: Condition | None, interval: float | None) -> "WearModel":
        if condition is None:
            return cls(hazard, np.ones(1), np.ones((1, 1)), np.ones(1), interval or math.inf)
        chain = condition.risks, condition.matrix, condition.new_unit
        return cls(hazard, *chain, interval or math.inf)

    @property
    def states(self) -> int:
        return len(self.risks)

    def rate(self, age: float, state: int) -> float:
        """The hazard. It is infinite at age 0 for a shape below 1."""
        return float(self.risks[state]) * float(self.hazard.rate(age))

    def failure_probability(self, age: float, state: int, span: float | None = None) -> float:
        """Of a failure within `span`, by default one interval, while the state holds."""
        length = self.interval if span is None else span
        return -math.expm1(-float(expected_failures(self.hazard, self.risks[state], age, length)))

    def mean_lives(self, age: float) -> Floats:
        """The mean remaining life of a unit just inspected at this age, in each state."""
        if self.states == 1:
            return uptime(self.hazard, self.risks, age, math.inf)
        course = self._course(age, np.eye(self.states), self.interval)
        with np.errstate(over="ignore"):
            return np.asarray(np.sum([steps.uptime for steps in course], axis=0))

    def remaining_life(
        self, age: float, state: int, next_inspection: float | None = None
    ) -> RemainingLife:
        survivals = (0.9, 0.5, 0.1)
        if self.states == 1:
            mean = float(self.mean_lives(age)[0])
            times = self.hazard.time_to_accrue(age, -np.log(survivals) / self.risks[0]).tolist()
        else:
            first = self.interval if next_inspection is None else next_inspection
            course = list(self._course(age, np.eye(self.states)[[state]], first))
            mean = sum(float(steps.uptime[0]) for steps in course)
            times = [self._quantile(age, course, survival) for survival in survivals]
        p10, p50, p90 = map(or_null, times)
        return RemainingLife(mean=or_null(mean), p10=p10, p50=p50, p90=p90)

    def _course(self, age: float, alive: Floats, first: float) -> Iterator[_Steps]:
        """Follow each row of `alive[start, state]` until what is left adds nothing to its life."""
        elapsed, lived, done = 0.0, np.zeros(len(alive)), 0
        batches = iter(_EXACT_BATCHES)
        while True:
            count = next(batches, 0)
            spans = np.full(count or _BLOCKS, self.interval if count else elapsed / _BLOCKS)
            if not done:
                spans[0] = first
            squarings = 0 if count else min((done // _BLOCKS).bit_length() - 1, _MOST_SQUARINGS)
            steps = self._follow(age, elapsed, spans, alive, squarings)
            yield steps
            alive, lived = steps.alive[-1], lived + steps.uptime
            elapsed, done = elapsed + float(spans.sum()), done + (count or done)
            left = alive.sum(axis=1) * elapsed > 1e-10 * lived
            if not left.any():
                return
            if elapsed > 1e300:
                yield _Steps(np.zeros(0), np.zeros(0), alive[None], np.where(left, np.inf, 0), True)
                return

    def _follow(
        self, age: float, start: float, spans: Floats, alive: Floats, squarings: int
    ) -> _Steps:
        """In each span the state moves `2 ** squarings` times."""
        elapsed = start + np.append(0.0, np.cumsum(spans[:-1]))
        ages, lengths = (age + elapsed)[:, None], spans[:, None]
        failures = expected_failures(self.hazard, self.risks, ages, lengths)
        moves = np.exp(-failures / 2**squarings)[:, :, None] * self.transition
        for _ in range(squarings):
            moves = moves @ moves
        edges = [alive]
        for move in moves:
            edges.append(edges[-1].dot(move))
        path = np.array(edges)
        if not squarings:
            live = np.count_nonzero(path[:-1].sum(axis=(1, 2)) > 1e-15)
            running = uptime(self.hazard, self.risks, ages[:live], lengths[:live])
            return _Steps(elapsed, spans, path, np.einsum("irs,is->r", path[:live], running), False)
        left = path.sum(axis=2)
        with np.errstate(all="ignore"):
            seen = np.log(left[:-1] / left[1:]) / self.hazard.accrued(ages, lengths)
        risk = np.clip(np.nan_to_num(seen), self.risks.min(), self.risks.max())
        running = left[:-1] * uptime(self.hazard, risk, ages, lengths)
        return _Steps(elapsed, spans, path, running.sum(axis=0), True)

    def _quantile(self, age: float, course: list[_Steps], survival: float) -> float:
        for steps in course:
            left = steps.alive[:, 0].sum(axis=1)
            if left[-1] > survival:
                continue
            step = int(np.argmax(left[1:] <= survival))
            elapsed, span = float(steps.elapsed[step]), float(steps.spans[step])
            if steps.blocked:
                lost = math.log(left[step] / max(left[step + 1], 1e-300))
                share = math.log(left[step] / survival) / lost
                load = share * float(self.hazard.accrued(age + elapsed, span))
            else:
                load = float(self.load_to(steps.alive[step, 0], survival))
            return elapsed + min(float(self.hazard.time_to_accrue(age + elapsed, load)), span)
        return math.inf

    def load_to(self, shares: Floats, survival: ArrayLike) -> Floats:
        """The baseline cumulative hazard that leaves `survival` of each mixture of states.

        Log survival is convex in it, so Newton's method from 0 rises to the root and never past.
        """
        load = np.zeros(shares.shape[:-1])
        for _ in range(1000):
            left = shares * np.exp(-self.risks * load[..., None])
            total = left.sum(axis=-1)
            excess = np.log(total / np.asarray(survival))
            if (excess < 1e-13).all():
                break
            load += np.maximum(excess, 0.0) * total / (left @ self.risks)
        return load
