"""JSON as text: its faults by their line, and a long array in pieces that are quick to parse."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TextIO, TypeVar

from pydantic import ValidationError

from app.core.errors import BadFile
from app.core.fields import Input
from app.core.validation import faults_in
from app.solvers.errors import MOST_FAULTS, Fault

PIECE = 1 << 16
LONGEST_ITEM = 1 << 22
_Item = TypeVar("_Item", bound=Input)


class Piece(NamedTuple):
    """Some items of an array, as an array of their own."""

    text: str
    lines_before: int


def parsed(text: str, lines_before: int = 0) -> Any:
    """What some JSON holds. NaN and infinity pass, so that they can be refused by their field."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line = lines_before + error.lineno
        raise BadFile(f"This is not valid JSON at line {line} ({error.msg}). Correct it.") from None
    except (ValueError, RecursionError):
        raise BadFile(
            "This JSON is nested too deeply, or has a number with too many digits."
        ) from None


def pieces(text: TextIO, fields: Iterable[str]) -> Iterator[Piece]:
    """An array whose items have these fields, a few hundred items at a time.

    It is cut at commas before the like of `{"asset"`, which no string can hold unescaped.
    """
    between_items = re.compile(rf',(?=\s*\{{\s*"(?:{"|".join(fields)})")')
    piece, lines = text.read(PIECE), 0
    while more := text.read(PIECE):
        if comma := between_items.search(more):
            piece += more[: comma.start()]
            yield Piece(f"{piece}]", lines)
            piece, lines = f"[{more[comma.end() :]}", lines + piece.count("\n")
        elif len(piece := piece + more) > LONGEST_ITEM:
            raise BadFile(
                f"After line {lines + 1}, an item is longer than {LONGEST_ITEM:,} characters, or "
                "has none of our fields. Correct it, or name its fields in `columns`."
            )
    yield Piece(piece, lines)


def checked_items(piece: Piece, model: type[_Item], items_before: int) -> list[_Item]:
    """A piece's items. Raises `BadFile` with a pointer to each of their faults."""
    items: list[_Item] = []
    faults: list[Fault] = []
    for place, item in enumerate(parsed(*piece), items_before):
        try:
            items.append(model.model_validate(item))
        except ValidationError as error:
            faults += faults_in(error.errors(include_url=False, include_input=False), place)
        if len(faults) >= MOST_FAULTS:
            break
    if not faults:
        return items
    # Pydantic names a fault in a map's key by one more step.
    first, *more = (Fault(tuple(s for s in f.path if s != "[key]"), f.detail) for f in faults)
    column = str(first.path[1]) if len(first.path) > 1 else None
    row = int(first.path[0]) + 1
    raise BadFile(first.detail, *first.path, more=more[: MOST_FAULTS - 1], row=row, column=column)
