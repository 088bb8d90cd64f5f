"""Why a file was not read, as a sentence and as data from which a page can ask the question."""

from collections.abc import Mapping, Sequence
from typing import Literal

from app.core.wording import quoted

Limit = Literal[
    "bytes", "unpacked_bytes", "cells", "vendor_json_bytes", "rows", "columns", "values"
]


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
    """The first few texts in quotes, and how many more there are."""
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest


def tallied(counts: Mapping[str, int], most: int = 30) -> str:
    """Texts with their counts, commonest first: `"PM01" (12), "PM03" (2)`."""
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    rest = f" and {len(ranked) - most:,} more" if len(ranked) > most else ""
    return ", ".join(f"{quoted(code)} ({count:,})" for code, count in ranked[:most]) + rest
