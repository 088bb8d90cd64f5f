"""Why a file was not read, as a sentence and as data from which a page can ask the question."""

from collections.abc import Mapping, Sequence

from app.core.errors import TooLarge
from app.core.wording import quoted

NO_DATE_GIVEN = (
    "The date is missing, or is a stand-in for none such as 1900-01-01. "
    "Fill it in, or delete the row."
)
SAVE_AS = "Open it in a spreadsheet program and save as .xlsx or CSV."
_STRAY = "Delete stray cells far from the table, or save it as CSV."


class FileTooLarge(TooLarge):
    """A file past one of the `FileLimits`."""

    def __init__(self, limit: str, most: int) -> None:
        self.limit, self.most = limit, most
        what, fix = {
            "unpacked_bytes": ("bytes when unpacked", "Save it as CSV, or split it."),
            "text": ("characters when unpacked", "Save it as CSV, or split it."),
            "memory": ("bytes of memory to be unpacked", _STRAY),
            "seconds": ("seconds to be unpacked", _STRAY),
            "cells": ("cells", _STRAY),
            "vendor_json_bytes": ("bytes of JSON in this shape", "Send it a page at a time."),
            "columns": ("columns", "Remove those that are not needed."),
        }.get(limit, (limit, "Split it into several files."))
        verb = "needs" if limit in ("memory", "seconds") else "has"
        super().__init__(f"The file {verb} more than {most:,} {what}. {fix}")


def listed(texts: Sequence[str], most: int = 12) -> str:
    """The first few texts in quotes, and how many more there are."""
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest


def tallied(counts: Mapping[str, int], most: int = 30) -> str:
    """Texts with their counts, commonest first: `"PM01" (12), "PM03" (2)`."""
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    rest = f" and {len(ranked) - most:,} more" if len(ranked) > most else ""
    return ", ".join(f"{quoted(code)} ({count:,})" for code, count in ranked[:most]) + rest
