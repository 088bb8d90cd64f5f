"""The form of a signal's path: the scale on which it grows along a straight line."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats
from app.core.fields import Input, NonNegative, Number

LARGEST_LOG = 300.0  # Squares of such signals, summed along a path, still fit in a float.


class SignalPath(Input):
    """How a signal moves towards failure. A prior is stated on the scale that this gives."""

    form: Literal["exponential", "linear", "levelling"] = "exponential"
    """`exponential` moves ever faster away from `offset`, and has the scale `log|signal - offset|`.
    `linear` has the distance from `offset`. `levelling` moves ever slower towards an `offset`
    beyond the failure level, and has the scale `-log|signal - offset|`."""
    offset: Number = 0.0
    """The level that the scale counts from."""
    falls: bool = False
    """Whether the signal falls with wear, so that a unit fails at or below the failure level."""
    nearest: NonNegative = 0.0
    """A value nearer to `offset` than this, or past it, is taken to be this near. At 0, none is."""

    @property
    def sign(self) -> float:
        """What turns the signal into one that rises."""
        return -1.0 if self.falls else 1.0

    @property
    def rising(self) -> "SignalPath":
        """The path of the signal times `sign`, which has the same scale."""
        return self.model_copy(update={"offset": self.sign * self.offset, "falls": False})

    @property
    def _side(self) -> float:
        """1 if the values lie above the offset, and -1 if below."""
        return -self.sign if self.form == "levelling" else self.sign

    def holds(self, signals: ArrayLike) -> np.ndarray:
        """Whether each value has a place on the scale."""
        distance = self._side * (np.asarray(signals) - self.offset)
        return np.asarray((distance > 0) | (self.form == "linear") | (self.nearest > 0))

    def scaled(self, signals: ArrayLike) -> Floats:
        """Values on the scale, which rises with wear."""
        distance = self._side * (np.asarray(signals, dtype=float) - self.offset)
        if self.form == "linear":
            return np.asarray(distance)
        return np.asarray(self._side * self.sign * np.log(np.maximum(distance, self.nearest)))

    def level(self, signal: float) -> float:
        """One value on the scale."""
        distance = self._side * (signal - self.offset)
        if self.form == "linear":
            return distance
        return self._side * self.sign * math.log(max(distance, self.nearest))

    def signals(self, levels: Floats) -> Floats:
        """The values that have these places on the scale."""
        if self.form != "linear":
            levels = np.exp(np.minimum(self._side * self.sign * levels, LARGEST_LOG))
        return self.offset + self._side * levels

    def reaches(self, signal: float, limit: float) -> bool:
        """Whether a value is at a limit, or beyond it towards failure."""
        return self.sign * signal >= self.sign * limit
