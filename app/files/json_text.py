"""A JSON array read a piece at a time, so that a long one is never held whole."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, TextIO

import ijson
from pydantic_core import from_json

from app.core.errors import BadFile

LONGEST_ITEM = 1 << 22
ITEMS_AT_ONCE = 2000
_PIECE = 2048
# The parser keeps the path of each level, so an item costs its depth times its length.
_MOST_DEPTH_BY_LENGTH = 10 * LONGEST_ITEM
_PLAINER = {
    "recursion limit exceeded": "it is nested too deeply",
    "number out of range": "a number has too many digits",
}
_OPENS_A_LEVEL = re.compile(r'[\[{](?=[\s\[{"\d-]|true|false|null)')


def batches(text: TextIO, size: int) -> Iterator[list[Any]]:
    """The items of the array that `text` holds in `size` bytes, some thousands at a time."""
    if size > LONGEST_ITEM:
        yield from _streamed(text)
        return
    content = text.read()
    try:
        items = from_json(content)  # Several times as fast, but it holds all items at once.
    except ValueError as error:
        cause, _, place = str(error).rpartition(" at line ")
        cause = _PLAINER.get(cause, cause)
        raise BadFile(f"This is not valid JSON. Line {place.split()[0]}: {cause}.") from None
    for start in range(0, len(items) or 1, ITEMS_AT_ONCE):
        yield items[start : start + ITEMS_AT_ONCE]


class _Feed:
    """Gives the parser its text as UTF-8, and stops it in an item that is too long or deep."""

    def __init__(self, text: TextIO) -> None:
        self._text, self._piece = text, ""
        self._levels = self._length = 0
        self.item_ended = False

    def read(self, size: int) -> bytes:
        if self.item_ended:
            self.item_ended, self._levels, self._length = False, 0, 0
        elif not self._piece.isspace():
            self._levels += len(_OPENS_A_LEVEL.findall(self._piece))
            self._length += len(self._piece)
        if self._length > LONGEST_ITEM or self._levels * self._length > _MOST_DEPTH_BY_LENGTH:
            raise BadFile(
                f"An item is longer than {LONGEST_ITEM:,} characters, or nested too deeply."
            )
        self._piece = self._text.read(size)
        return self._piece.encode()


def _streamed(text: TextIO) -> Iterator[list[Any]]:
    feed, given = _Feed(text), 0
    items: list[Any] = []
    try:
        for item in ijson.items(feed, "item", use_float=True, buf_size=_PIECE):
            feed.item_ended = True
            items.append(item)
            if len(items) == ITEMS_AT_ONCE:
                yield items
                given, items = given + len(items), []
    except ijson.JSONError as error:
        detail = f"This is not valid JSON. Line {_faulty_line(text)}: {_cause(error)}."
        place = given + len(items)
        raise BadFile(detail, place, row=place + 1) from None
    yield items


def _cause(error: Exception) -> str:
    """The parser's first line says what is wrong, and the next quotes the text around it."""
    cause, _, nearby = str(error).replace("\\n", "\n").partition("\n")
    if "overflow" in cause:
        return "a number has too many digits"
    if "lexical" in cause and re.search("NaN|Infinity", nearby):
        return "NaN and Infinity are not JSON, so leave such a value out"
    return cause.partition(": ")[2].rstrip(".")


def _faulty_line(text: TextIO) -> int:
    """The parser names no line, so it is given the text again, a line at a time."""
    text.seek(0)
    events = ijson.sendable_list()
    parser, number = ijson.basic_parse_coro(events, use_float=True), 1
    for piece in iter(partial(text.readline, _PIECE), ""):
        try:
            parser.send(piece.encode())
        except ijson.JSONError:
            break
        events.clear()
        number += piece.endswith("\n")
    return number
