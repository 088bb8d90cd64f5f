"""All that a page needs to ask about a file at once: a look at its columns, and every question."""

from dataclasses import dataclass
from typing import Any, BinaryIO

from app.core.errors import BadFile
from app.core.wording import printable
from app.files.containers import OwnJson, opened
from app.files.names import name_in
from app.files.options import IGNORE, FileLimits, ImportOptions
from app.files.read import read
from app.files.records import PREVIEWED, Contents

_MOST_QUESTIONS = 12
# For each option, an answer under which the reading can go on.
_ANY_ANSWER: dict[str, dict[str, Any]] = {
    "columns.asset": {"asset": "?"},
    "columns.type": {"constants": {"type": "replaced"}},
    "constants.signal": {"constants": {"signal": "?"}},
    "constants.type": {"constants": {"type": "retired"}},
    "date_order": {"date_order": "dmy"},
    "decimal": {"decimal": "."},
    "quality": {"quality": "da"},
    "timezone": {"timezone": "UTC"},
    "ages": {"ages": "each_life"},
    "repeats": {"repeats": "last"},
}
_ANY_MEANING = {"types": "replaced", "statuses": "finished"}


@dataclass(frozen=True)
class TableTop:
    """A table's first rows, and the role that each column was found to have."""

    headers: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with its number, and as wide as `headers`."""
    roles: dict[str, list[str]]
    """By header, its fields. `signal_column` is a signal of its own, or an attribute."""


def table_top(
    source: BinaryIO, holds: Contents, options: ImportOptions, limits: FileLimits
) -> TableTop | None:
    """A look at a file's top, even if it cannot be read yet. None if it shows no table."""
    try:
        with opened(source, holds, options, limits) as content:
            if isinstance(content, OwnJson):
                return None
            from app.files.layout import find_layout

            layout = find_layout(content, holds, options, limits)
    except BadFile:
        return None
    headers = layout.headers
    roles: dict[str, list[str]] = {header: [] for header in headers}
    for name in layout.fields:
        for column in layout.columns(name):
            roles[headers[column]].append(name)
    for column in layout.signal_columns:
        if holds == "assets" or layout.heading.look(column) != "words":
            roles[headers[column]].append("signal_column")
    rows = [
        (number, [printable(name_in(cell), 60) for cell in layout.heading.padded(cells)])
        for number, cells in layout.heading.below
        if any(cell.strip("-=+ ") for cell in cells)
    ]
    return TableTop(headers, rows[:PREVIEWED], roles)


def questions(
    source: BinaryIO, holds: Contents, options: ImportOptions, limits: FileLimits, first: BadFile
) -> list[BadFile]:
    """The `first` refusal of a file, and the questions that would follow it one by one.

    They are found by reading the file again with some answer to each. Any other fault that then
    shows is left out, since that answer may be its cause.
    """
    found = [first]
    while len(found) < _MOST_QUESTIONS and (answered := _with_any_answer(options, found[-1])):
        options = answered
        try:
            read(source, holds, options, limits)
        except BadFile as error:
            if error.option and _subject(error) not in map(_subject, found):
                found.append(error)
                continue
        break
    return found


def _subject(error: BadFile) -> tuple[str | None, str | None]:
    return error.option, error.column if error.option == "ignore_columns" else None


def _with_any_answer(options: ImportOptions, error: BadFile) -> ImportOptions | None:
    answer: dict[str, Any]
    if error.option in _ANY_MEANING:
        answer = {error.option: dict.fromkeys(error.unmapped, _ANY_MEANING[error.option])}
    elif error.option == "ignore_columns":
        answer = {"ignore_columns": [*options.ignore_columns, *error.choices[:1]]}
    elif error.option == "tags":
        twins = dict.fromkeys(error.unmapped, IGNORE)
        answer = {"tags": twins} if error.column else _ANY_ANSWER["columns.asset"]
    elif error.option in ("columns.time", "columns.asset") and error.column:
        answer = {"columns": {error.option.removeprefix("columns."): error.column}}
    elif error.option in _ANY_ANSWER:
        answer = _ANY_ANSWER[error.option]
    else:
        return None
    given = options.model_dump(include=set(ImportOptions.model_fields))
    for name, value in answer.items():
        given[name] = given[name] | value if isinstance(value, dict) else value
    try:
        return ImportOptions.model_validate(given)
    except ValueError:  # A code or header that is too long to be an option's.
        return None
