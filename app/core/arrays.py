"""Array types, and the way from arrays to JSON."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def or_null(value: float) -> float | None:
    """A number for JSON: infinity, which means "never", becomes null.

    NaN stays, so that the result's model refuses it.
    """
    return None if math.isinf(value) else float(value)


def or_nulls(values: Floats) -> list[float | None]:
    """An array as a list for JSON, with null in place of infinity."""
    return [None if math.isinf(value) else value for value in values.tolist()]
