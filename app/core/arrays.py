"""Array types, and the way from arrays to JSON."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def or_null(value: float) -> float | None:
    """Infinity means "never", which JSON writes as null. NaN stays, for the result to refuse."""
    return None if math.isinf(value) else float(value)


def or_nulls(values: Floats) -> list[float | None]:
    return [None if math.isinf(value) else value for value in values.tolist()]
