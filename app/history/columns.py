"""Tables that are named tuples of arrays, with their rows in order."""

from typing import Any, TypeVar

import numpy as np

from app.core.arrays import Flags, Integers

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def take(table: Columns, chosen: Flags | Integers) -> Columns:
    """Some rows of a table."""
    return type(table)(*(column[chosen] for column in table))


def starts_of_runs(*columns: np.ndarray) -> Flags:
    """Whether each row differs, in any of these columns, from the one before. The first does."""
    differs = np.zeros(len(columns[0]), dtype=bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def ends_of_runs(*columns: np.ndarray) -> Flags:
    """Whether each row differs, in any of these columns, from the one after. The last does."""
    starts = starts_of_runs(*columns)
    return np.concatenate([starts[1:], starts[:1]])


def slices_of(owners: Integers, count: int) -> list[slice]:
    """The rows of each of `count` owners, given each row's owner."""
    bounds = owners.searchsorted(np.arange(count + 1)).tolist()
    return [slice(bounds[place], bounds[place + 1]) for place in range(count)]
