"""CSV out, safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_AS_THEY_ARE = {float, int, type(None)}


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    # Looking past apostrophes keeps the guard reversible: a reader removes exactly one.
    if isinstance(value, str) and value.lstrip("'").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def csv_chunks(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """A table as CSV, a few thousand rows at a time. None is an empty cell."""
    lines = chain([columns], rows)
    while batch := list(islice(lines, 5000)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [each if type(each) in _AS_THEY_ARE else _cell(each) for each in row] for row in batch
        )
        yield text.getvalue()
