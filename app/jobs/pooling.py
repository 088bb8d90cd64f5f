"""A type's past lives, which have no dates, as the numbers of a definition."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.core.arrays import Floats
from app.core.names import ByName
from app.core.wording import quoted
from app.history.settings import counts_in
from app.solvers.errors import InvalidInput
from app.store.past_lives import LifeRow

Definition = dict[str, Any]


def check_age_unit(past: Sequence[LifeRow], definition: Definition, *, with_dated: bool) -> None:
    """Refuse to pool ages that may be in different units. A job with none takes the lives'."""
    if past and with_dated and "age_unit" not in definition:
        detail = "This type has lives with dates and lives without, which must share a unit of age."
        raise InvalidInput(f"{detail} Give the type its `age_unit`.", "definition", "age_unit")
    for unit in dict.fromkeys(life.age_unit for life in past if life.age_unit):
        if not counts_in(definition.setdefault("age_unit", unit), unit):
            raise InvalidInput(
                f"Some of this type's lives count age in {quoted(unit)}, and not in "
                f"{quoted(definition['age_unit'])}. Undo their import and convert them, or change "
                "the type's `age_unit`.",
                *("definition", "age_unit"),
            )


def _readings(life: LifeRow, signals: Sequence[str]) -> Iterator[tuple[float, dict[str, float]]]:
    """A life's readings of these signals, under the spellings that are given."""
    own = ByName(dict.fromkeys(json.loads(life.signals)))
    wanted = {stored: name for name in signals if (stored := own.spelling(name))}
    for age, values in json.loads(life.readings) if wanted else ():
        if chosen := {name: values[stored] for stored, name in wanted.items() if stored in values}:
            yield age, chosen


def fit_lives(past: Sequence[LifeRow], signals: Sequence[str]) -> list[Definition]:
    """The lives as a fit takes them, with their readings of these signals."""
    return [
        {
            "asset": life.unit,
            "entry_age": life.entry_age,
            "end_age": life.end_age,
            "failed": life.failed,
            "failed_after": life.failed_after,
            "mode": life.mode,
            "count": life.copies,
            "repairs": json.loads(life.repairs),
            "readings": [{"age": age, "values": own} for age, own in _readings(life, signals)],
        }
        for life in past
    ]


def paths(past: Sequence[LifeRow], signal: str, window: float | None) -> list[Definition]:
    """Each life's path of a signal, if it has two points: values, or means of complete windows."""
    found = []
    for life in past:
        points = [(age, values[signal]) for age, values in _readings(life, [signal])]
        ages, values = np.array(points).reshape(-1, 2).T
        if window:
            numbers, place = np.unique(np.maximum(np.ceil(ages / window), 1), return_inverse=True)
            ends, means = numbers * window, np.bincount(place, values) / np.bincount(place)
            ages, values = ends[ends <= life.end_age], means[ends <= life.end_age]
        if len(ages) >= 2:
            found.append(past_unit(ages, values, life.end_age, life.failed))
    return found


def past_unit(ages: Floats, values: Floats, end_age: float, failed: bool) -> Definition:
    """One unit of a `history`."""
    end = {"end_age": max(end_age, float(ages[-1])), "failed": failed}
    return {"times": ages.tolist(), "values": values.tolist()} | end
