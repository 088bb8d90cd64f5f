"""Expected events over time, and their convolution.

Planned replacements fall on exact dates, so they are kept as points: on a grid, a whole cohort
could land in the wrong period. Failures are spread over cells. Time is counted in cells.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from app.core.arrays import Floats

_MOST_POINTS = 1024
_LIGHTEST_POINT = 1e-9
_NEGLIGIBLE = 1e-7
_SAME_MOMENT = 1e-8


def _on_nodes(times: Floats, amounts: Floats, nodes: int) -> Floats:
    """Share each amount between the two whole times around it, so that its mean time stays."""
    times = times.clip(0, nodes)
    below = times.astype(np.int64)
    above = amounts * (times - below)
    shared = np.bincount(below, amounts - above, nodes + 1).astype(float)
    shared[1:] += np.bincount(below, above, nodes + 1)[:-1]
    return shared[:nodes]


def spread_evenly(starts: Floats, ends: Floats, amounts: Floats, cells: int) -> Floats:
    """What falls in each cell, if each amount is spread evenly from its start to its end."""
    brief = ends - starts < 1e-3
    rates = amounts / np.where(brief, np.inf, ends - starts)
    changes = _on_nodes(starts, rates, cells) - _on_nodes(ends, rates, cells)
    middles = np.minimum((starts[brief] + ends[brief]) / 2, cells).astype(np.int64)
    return np.asarray(changes.cumsum() + np.bincount(middles, amounts[brief], cells + 1)[:cells])


@dataclass(frozen=True)
class Timeline:
    """Events at rising `times`, and others spread evenly over each of `cells`."""

    times: Floats
    amounts: Floats
    cells: Floats

    @classmethod
    def of(cls, times: Floats, amounts: Floats, cells: Floats) -> "Timeline":
        """Sort the points, join those at one moment, and drop those beyond the cells."""
        inside = np.flatnonzero((times <= len(cells)) & (amounts > 0))
        if not len(inside):
            return cls.spread(cells)
        order = inside[np.argsort(times[inside], kind="stable")]
        times = times[order]
        firsts = np.flatnonzero(np.append(True, times[1:] - times[:-1] > _SAME_MOMENT))
        return cls(times[firsts], np.add.reduceat(amounts[order], firsts), cells)

    @classmethod
    def spread(cls, cells: Floats) -> "Timeline":
        """Events with no exact dates."""
        return cls(np.zeros(0), np.zeros(0), cells)

    def __add__(self, other: "Timeline") -> "Timeline":
        times, amounts = np.append(self.times, other.times), np.append(self.amounts, other.amounts)
        return Timeline.of(times, amounts, self.cells + other.cells)

    def before(self, edges: Floats, slack: float) -> Floats:
        """The events before each edge. A point within `slack` of one is on it, and not before."""
        return self._points_before(edges - slack) + _cells_before(self.cells, edges)

    def then(self, other: "Timeline") -> "Timeline":
        """The events of `other`, started afresh at each event of this one."""
        first, second = self._thinned, other._thinned
        times = np.add.outer(first.times, second.times).ravel()
        amounts = np.multiply.outer(first.amounts, second.amounts).ravel()
        return Timeline.of(times, amounts, first._cells_then(second))

    def then_before(self, other: "Timeline", edges: Floats, slack: float) -> Floats:
        """`then(other).before(edges)`, with every point of this one kept exact."""
        second = other._thinned
        points = self._points_before(edges[:, None] - slack - second.times) @ second.amounts
        return np.asarray(points + _cells_before(self._cells_then(second), edges))

    def renewals(self) -> "Timeline":
        """When lives begin, from one at time 0 on, if this is when one life ends.

        Each round doubles the generations: `1 + x + x² + ... = (1 + x)(1 + x²)(1 + x⁴)...`
        """
        begun = Timeline(np.zeros(1), np.ones(1), np.zeros(len(self.cells))) + self
        generation = self.then(self)
        while generation.amounts.sum() + generation.cells.sum() > _NEGLIGIBLE:
            begun += begun.then(generation)
            generation = generation.then(generation)
        return begun

    def _points_before(self, edges: Floats) -> Floats:
        return np.asarray(np.append(0.0, self.amounts.cumsum())[self.times.searchsorted(edges)])

    @cached_property
    def _thinned(self) -> "Timeline":
        """The same, with all but the heaviest points spread over the cells."""
        light = self.amounts < _LIGHTEST_POINT
        light[np.argsort(-self.amounts, kind="stable")[_MOST_POINTS:]] = True
        if not light.any():
            return self
        spread = _on_nodes(self.times[light] - 0.5, self.amounts[light], len(self.cells))
        return Timeline(self.times[~light], self.amounts[~light], self.cells + spread)

    @cached_property
    def _spectra(self) -> np.ndarray:
        """The transforms of the points, moved onto whole times, and of the cells."""
        count = len(self.cells)
        both = np.stack([_on_nodes(self.times, self.amounts, count), self.cells])
        return np.asarray(fft.rfft(both, _padded(count)))

    def _cells_then(self, other: "Timeline") -> Floats:
        """All of the convolution but that of points with points."""
        count = len(self.cells)
        (points, cells), (other_points, other_cells) = self._spectra, other._spectra
        products = np.stack([cells * other_cells, points * other_cells + cells * other_points])
        of_cells, with_points = fft.irfft(products, _padded(count))[:, :count]
        with_points[1:] += of_cells[:-1] / 2  # The sum of two cells' times straddles two cells.
        return np.asarray(with_points + of_cells / 2)


def _padded(cells: int) -> int:
    """A length of transform at which a convolution does not wrap round."""
    return int(fft.next_fast_len(2 * cells, real=True))


def _cells_before(cells: Floats, edges: Floats) -> Floats:
    return np.asarray(np.interp(edges, np.arange(len(cells) + 1), np.append(0.0, cells.cumsum())))
