"""Why a file was not read, as a sentence and as data from which a page can ask the question."""

from collections.abc import Mapping, Sequence
from typing import Literal

from app.solvers.errors import Fault, InvalidInput, printable
from app.solvers.words import quoted

Limit = Literal[
    "bytes", "unpacked_bytes", "cells", "vendor_json_bytes", "rows", "columns", "values"
]
MOST_LISTED = 200


class BadFile(InvalidInput):
    """A file that cannot be read whole. The message starts with the row and column, if known.

    `option` would settle it: a name in `ImportOptions`, or a path such as `columns.time`.
    `choices` are the values that it can take. If the option is a map, `unmapped` has the keys that
    it lacks, each with its count of rows, and `choices` are what each may map to (none: any text).
    Faults in our own JSON have a path into the document; all others have an empty one.
    """

    def __init__(
        self,
        detail: str,
        *path: str | int,
        more: Sequence[Fault] = (),
        row: int | None = None,
        column: str | None = None,
        option: str | None = None,
        choices: Sequence[str] = (),
        unmapped: Mapping[str, int] | None = None,
    ) -> None:
        self.row = None if row is None else int(row)
        self.column = printable(column, 200) if column else None
        self.option = option
        self.choices = [printable(choice, 200) for choice in choices[:MOST_LISTED]]
        commonest = sorted((unmapped or {}).items(), key=lambda item: -item[1])[:MOST_LISTED]
        self.unmapped = {printable(code, 200): count for code, count in commonest}
        if row is not None and not path:
            detail = f"Row {row}{f', {quoted(column)}' if column else ''}: {detail}"
        super().__init__(detail, *path, more=more)


class FileTooLarge(ValueError):
    """A file past one of the `FileLimits`. It is no `InvalidInput`, since HTTP answers it 413."""

    def __init__(self, limit: Limit, most: int) -> None:
        self.limit, self.most = limit, most
        what, fix = {
            "unpacked_bytes": ("bytes when unpacked", "Save it as CSV, or split it."),
            "cells": ("cells", "Delete stray cells far from the table, or save it as CSV."),
            "vendor_json_bytes": ("bytes of JSON in this shape", "Send it a page at a time."),
            "columns": ("columns", "Remove those that are not needed."),
        }.get(limit, (limit, "Split it into several files."))
        super().__init__(f"The file has more than {most:,} {what}. {fix}")


def listed(texts: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest


def tallied(counts: Mapping[str, int], most: int = 30) -> str:
    """Such as `"PM01" (12), "PM03" (2)`, commonest first."""
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    rest = f" and {len(ranked) - most:,} more" if len(ranked) > most else ""
    return ", ".join(f"{quoted(code)} ({count:,})" for code, count in ranked[:most]) + rest
