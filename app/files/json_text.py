"""JSON as text: its faults by their line, and a long array in pieces that are quick to parse."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO, TypeVar

from pydantic import ValidationError

from app.core.errors import BadFile
from app.core.fields import Input
from app.core.validation import faults_in
from app.solvers.errors import MOST_FAULTS, Fault

PIECE = 1 << 16
LONGEST_ITEM = 1 << 22
# This cannot stand within a string: the quote would end that, and no letter may follow one.
_NEXT_OBJECT = re.compile(r'\}\s*(?P<comma>,)\s*\{\s*(?P<key>"(?:[a-z_]|\\u00[0-9a-fA-F]{2})+")')
_Item = TypeVar("_Item", bound=Input)


class Piece(NamedTuple):
    """Some items of an array, as an array of their own."""

    text: str
    lines_before: int
    is_cut: bool
    """Whether more follows, so that its closing bracket is not the file's."""


def parsed(text: str, lines_before: int = 0, is_cut: bool = False) -> Any:
    """What some JSON holds. NaN and infinity pass, so that they can be refused by their field."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line = lines_before + error.lineno
        if is_cut and error.pos == len(text):  # The cut fell within an item.
            raise BadFile(
                f"At line {line}, an item holds an array of records. Make each an item of its own."
            ) from None
        raise BadFile(f"This is not valid JSON at line {line} ({error.msg}). Correct it.") from None
    except (ValueError, RecursionError):
        raise BadFile(
            "This JSON is nested too deeply, or has a number with too many digits."
        ) from None


def pieces(text: TextIO, model: type[Input]) -> Iterator[Piece]:
    """An array of a model's items, a few hundred items at a time."""
    piece, lines = text.read(PIECE), 0
    while more := text.read(PIECE):
        if comma := _comma_between_items(more, model):
            piece += more[:comma]
            yield Piece(f"{piece}]", lines, is_cut=True)
            piece, lines = f"[{more[comma + 1 :]}", lines + piece.count("\n")
        elif len(piece := piece + more) > LONGEST_ITEM:
            raise BadFile(
                f"After line {lines + 1}, an item is longer than {LONGEST_ITEM:,} characters, or "
                "has none of our fields. Correct it, or name its fields in `columns`."
            )
    yield Piece(piece, lines, is_cut=False)


def _comma_between_items(text: str, model: type[Input]) -> int | None:
    """The place of a comma before an object that opens with one of the model's fields."""
    for match in _NEXT_OBJECT.finditer(text):
        if json.loads(match["key"]) in model.model_fields:
            return match.start("comma")
    return None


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
