"""Putting each fault at the control that holds it."""

import re
from collections.abc import Sequence

from app.solvers.errors import InvalidInput
from app.web.forms.fields import FormField

_Steps = tuple[str, ...]

_PLAINER = {
    r"^Input should be a valid integer.*": "Give a whole number.",
    r"^Input should be a valid (number|string)\.": "Fill this in.",
    r"^Input should be a valid boolean\.": "Choose yes or no.",
    r"^Input should be '.*": "Choose one from the list.",
    r"^Input should be greater than or equal to": "Give at least",
    r"^Input should be less than or equal to": "Give at most",
    r"^Input should be greater than": "Give more than",
    r"^Input should be less than": "Give less than",
    r"^Give a JSON object here\.": "Fill this in.",
}


def place_faults(
    fields: Sequence[FormField], error: InvalidInput | None
) -> list[tuple[FormField | None, str]]:
    """Give each fault to the nearest field on its path. Returns them all, for a list at the top."""
    by_path = {_steps(each): each for top in fields for each in top.walk()}
    beginnings = {steps[:n] for steps in by_path for n in range(len(steps) + 1)}
    placed = []
    for fault in error.faults if error else ():
        nearest, rest = _nearest(tuple(map(str, fault.path)), by_path, beginnings)
        words = fault.detail
        for pattern, plainer in _PLAINER.items():
            words = re.sub(pattern, plainer, words)
        if len(rest) == 1 and rest[0].isdecimal():
            words = f"Entry {int(rest[0]) + 1}: {words}"
        elif rest and nearest:
            words = f"`{'.'.join(rest)}`: {words}"
        if nearest:
            nearest.faults.append(words)
        placed.append((nearest, words))
    return placed


def _steps(each: FormField) -> _Steps:
    return tuple(each.name.split(".") if each.path is None else map(str, each.path))


def _nearest(
    path: _Steps, by_path: dict[_Steps, FormField], beginnings: set[_Steps]
) -> tuple[FormField | None, _Steps]:
    """The last field on a path, and the steps beyond it. A union's own steps are passed over."""
    reached: _Steps = ()
    nearest, rest = None, path
    for n, step in enumerate(path):
        if (*reached, step) in beginnings:
            reached = (*reached, step)
            if reached in by_path:
                nearest, rest = by_path[reached], path[n + 1 :]
    return nearest, rest
