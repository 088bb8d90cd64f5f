"""An asset's attributes as static signals.

A number is a signal of its own name. Text gives one signal for each of its values, such as
`model=X2`, which is 1 for an asset that has that value and 0 for one that has another.
"""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache

from app.core.names import ByName

MOST_CATEGORIES = 20
"""Text with more values than this in one type, such as a serial number, is offered as no signal."""


@lru_cache(maxsize=4096)
def parse_attributes(stored: str | None) -> Mapping[str, float | str]:
    """An asset's attributes from their stored JSON."""
    return ByName(json.loads(stored or "{}"))


def attribute_value(attributes: Mapping[str, float | str], signal: str) -> float | None:
    """The value that the attributes give this signal, if they give it one."""
    if not isinstance(value := attributes.get(signal, ""), str):
        return float(value)
    for name, own in attributes.items():
        if isinstance(own, str) and signal.startswith(f"{name}="):
            return float(signal == f"{name}={own}")
    return None


def attribute_signals(stored: Iterable[str | None]) -> list[str]:
    """The signals that the attributes of a type's assets give."""
    numbers, categories = set(), dict[str, set[str]]()
    for attributes in map(parse_attributes, set(stored)):
        for name, value in attributes.items():
            if isinstance(value, str):
                categories.setdefault(name, set()).add(f"{name}={value}")
            else:
                numbers.add(name)
    offered = (own for own in categories.values() if len(own) <= MOST_CATEGORIES)
    return sorted(numbers.union(*offered))
