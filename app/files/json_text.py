"""A JSON array read a piece at a time, so that a long one is never held whole."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, TextIO

import ijson

from app.core.errors import BadFile

LONGEST_ITEM = 1 << 22
ITEMS_AT_ONCE = 2000
_PIECE = 2048
# The parser keeps the path of each level, so an item costs its depth times its length.
_MOST_DEPTH_BY_LENGTH = 10 * LONGEST_ITEM
_OPENS_A_LEVEL = re.compile(r'[\[{](?=[\s\[{"\d-]|true|false|null)')


def batches(text: TextIO) -> Iterator[list[Any]]:
    """The items of the array that `text` holds, some thousands at a time."""
    items = ijson.sendable_list()
    parser = ijson.items_coro(items, "item", use_float=True)
    levels = length = given = 0
    try:
        while piece := text.read(_PIECE):
            before = len(items)
            parser.send(piece.encode())
            if len(items) > before:
                levels = length = 0
            elif not piece.isspace():
                levels += len(_OPENS_A_LEVEL.findall(piece))
                length += len(piece)
                if length > LONGEST_ITEM or levels * length > _MOST_DEPTH_BY_LENGTH:
                    raise BadFile(
                        f"An item is longer than {LONGEST_ITEM:,} characters, or nested too deeply."
                    )
            if len(items) >= ITEMS_AT_ONCE:
                yield items[:]
                given += len(items)
                items.clear()
        parser.close()
    except ijson.JSONError as error:
        detail = f"This is not valid JSON. Line {_faulty_line(text)}: {_cause(error)}."
        place = given + len(items)
        raise BadFile(detail, place, row=place + 1) from None
    yield items[:]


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
