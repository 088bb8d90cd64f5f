"""Remaining life, as learnt from whole paths. A chain on a noisy score forgets a unit's trend.

A smooth function of a unit's age, score and indicators gives its *place*, which rises with the life
that it has left. A table has the spread of the lives that were really left at each place.
"""

import numpy as np

from app.core.arrays import Floats
from app.core.fields import Output
from app.solvers.indicators import Indicator

SHARES = np.linspace(0.025, 0.975, 20)
"""Those at which the table has quantiles."""
_HAZARDS = np.append(0.0, -np.log1p(-SHARES))
_STATED = -np.log1p(-np.array([0.1, 0.5, 0.9]))


class OutlookInputs(Output):
    """How the inputs are scaled. They are the age, the score and each indicator, in that order."""

    lowest: list[float]
    """A value below this counts as this."""
    highest: list[float]
    """A value above this counts as this."""
    mean: list[float]
    """It is taken off, and stands in for a missing value."""
    spread: list[float]
    """What is left is divided by this."""

    def scaled(self, inputs: Floats) -> Floats:
        """Put `inputs[reading, input]` on the regression's scale."""
        return np.nan_to_num((np.clip(inputs, self.lowest, self.highest) - self.mean) / self.spread)


def terms_of(scaled: Floats, centres: Floats, width: float) -> Floats:
    """`[reading, term]`: a constant, each input, and a bell around each of the `centres`."""
    distances = (scaled**2).sum(axis=1)[:, None] - 2 * scaled @ centres.T + (centres**2).sum(axis=1)
    return np.column_stack([np.ones(len(scaled)), scaled, np.exp(-distances / (2 * width**2))])


class Outlook(Output):
    """The remaining life of a unit that is left in."""

    indicators: list[Indicator]
    """The inputs after the age and the score."""
    inputs: OutlookInputs
    centres: list[list[float]]
    """Of the bells, among the scaled inputs."""
    width: float
    """Of each bell."""
    weights: list[float]
    """The place is the sum of these times a constant, the scaled inputs and the bells."""
    knots: list[float]
    """Rising places."""
    roots: list[list[float]]
    """At each knot, square roots of the remaining life's quantiles at 2.5%, 7.5% … 97.5%."""

    def places(self, inputs: Floats) -> Floats:
        """The place of each row of inputs."""
        terms = terms_of(self.inputs.scaled(inputs), np.array(self.centres), self.width)
        return np.asarray(terms @ self.weights)

    def remaining_lives(self, places: Floats, elapsed: Floats) -> Floats:
        """`[unit, figure]`: the mean, p10, p50 and p90.

        Each unit has run on for `elapsed` since the reading that gave its place.
        """
        roots = [np.interp(places, self.knots, column) for column in zip(*self.roots, strict=True)]
        lives = np.column_stack([np.zeros(len(places)), *roots]) ** 2
        return _from_then(lives, np.clip(elapsed, 0.0, lives[:, -1]))


def _from_then(lives: Floats, elapsed: Floats) -> Floats:
    """Given the lives by which each of `_HAZARDS` has accrued. Beyond them the hazard holds."""
    units, numbers = np.arange(len(lives))[:, None], np.arange(len(_HAZARDS), dtype=float)
    passed = np.minimum((lives <= elapsed[:, None]).sum(axis=1), len(_HAZARDS) - 1)[:, None]
    before, after = lives[units, passed - 1], lives[units, passed]
    share = np.divide(
        elapsed[:, None] - before, after - before, np.ones(after.shape), where=after > before
    )
    wanted = np.interp(passed - 1 + share, numbers, _HAZARDS) + np.append(_STATED, _HAZARDS[1:])

    where = np.interp(wanted, _HAZARDS, numbers)
    below = np.minimum(where.astype(np.int64), len(_HAZARDS) - 2)
    ends = lives[units, below] + (where - below) * np.diff(lives)[units, below]
    tail = np.maximum(lives[:, -1] - lives[:, -3], 0.1 * lives[:, -1])[:, None]
    ends += tail * np.maximum(wanted - _HAZARDS[-1], 0) / (_HAZARDS[-1] - _HAZARDS[-3])
    left = ends - elapsed[:, None]
    return np.column_stack([left[:, len(_STATED) :].mean(axis=1), left[:, : len(_STATED)]])
