"""Results and progress, for a person at a terminal."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from rich import box
from rich.console import Console
from rich.progress import Progress as ProgressBar
from rich.table import Table

from app.core.time import local_zone
from app.core.wording import figure
from app.solvers.schema import Result

# Markup and emoji codes stay off, so that users' text stays text.
out = Console(markup=False, emoji=False, highlight=False)
errors = Console(markup=False, emoji=False, highlight=False, stderr=True)


def plain(value: object) -> str:
    """A value as text with no control characters."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return figure(value)
    if isinstance(value, datetime):
        return value.astimezone(local_zone()).strftime("%Y-%m-%d %H:%M %Z")
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(value))


def print_table(
    columns: Sequence[str], rows: Sequence[Sequence[object]], most_rows: int = 60
) -> None:
    """Print the first `most_rows` rows under their headers, and say if there are more."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    shown = [[plain(cell) for cell in row] for row in rows[:most_rows]]
    least_width = 2
    for index, name in enumerate(columns):
        heading = plain(name).replace("_", " ")
        numeric = any(isinstance(row[index], int | float) for row in rows[:most_rows])
        words = " ".join([heading, *(row[index] for row in shown)]).split()
        width = max(map(len, words), default=1)
        table.add_column(heading, justify="right" if numeric else "left", min_width=width)
        least_width += width + 2
    for row in shown:
        table.add_row(*row)
    # A number is never cut to fit: a table too wide for the terminal runs over instead.
    wide = Console(markup=False, emoji=False, highlight=False, width=max(out.width, least_width))
    wide.print(table, crop=False)
    if len(rows) > most_rows:
        out.print(f"The first {most_rows} of {len(rows):,} rows.")


def print_result(result: Result) -> None:
    """Print a result's summary, main table and warnings."""
    out.print(plain(result.summary), style="bold")
    table = result.table()
    print_table(table.columns, table.rows)
    print_warnings(result.warnings)


def print_warnings(warnings: Sequence[str]) -> None:
    """Print each warning on a line of its own."""
    for warning in warnings:
        out.print(f"Warning: {plain(warning)}", style="yellow")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows only on a terminal."""
    with ProgressBar(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
