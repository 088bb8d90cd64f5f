"""What the queries of every table share: typed rows, ids and paging.

A row class is a `NamedTuple` or a frozen dataclass whose fields are named as the query's columns.
"""

import inspect
import secrets
from collections.abc import Callable
from functools import cache
from itertools import starmap
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, Result, Select, Table

Query = Select[*tuple[Any, ...]]
Rows = Result[*tuple[Any, ...]]
Typed = TypeVar("Typed")


@cache
def field_names(row_class: Callable[..., object]) -> tuple[str, ...]:
    """The names of a row class's fields, in order."""
    return tuple(inspect.signature(row_class).parameters)


def columns_of(row_class: type, table: Table) -> list[ColumnElement[Any]]:
    """The table's columns that a row class has fields for, to select no more than those."""
    return [table.c[name] for name in field_names(row_class) if name in table.c]


def typed(row_class: type[Typed], result: Rows) -> list[Typed]:
    """A result's rows as `row_class`. Each field takes the column of its name, which must exist."""
    make_row: Callable[..., Typed] = row_class
    if tuple(result.keys()) != field_names(make_row):
        result = result.columns(*field_names(make_row))
    return list(starmap(make_row, result.all()))


def typed_or_none(row_class: type[Typed], result: Rows) -> Typed | None:
    """The row of a result that has at most one, as `row_class`."""
    return next(iter(typed(row_class, result)), None)


def typed_one(row_class: type[Typed], result: Rows) -> Typed:
    """The row of a result that has exactly one, as `row_class`."""
    [row] = typed(row_class, result)
    return row


def new_id(prefix: str) -> str:
    """An id that cannot be guessed, such as `job_` and 24 hexadecimal digits."""
    return f"{prefix}_{secrets.token_hex(12)}"


def matching(table: Table, **values: object) -> list[ColumnElement[bool]]:
    """A condition for each filter that was given."""
    return [table.c[name] == value for name, value in values.items() if value is not None]


def newest_first(
    connection: Connection,
    query: Query,
    before: int | None,
    limit: int,
    row_class: type[Typed],
) -> tuple[list[Typed], int | None]:
    """A page of rows that have a `serial`, and where the next page starts if there is one."""
    serial = query.selected_columns.serial
    if before is not None:
        query = query.where(serial < before)
    result = connection.execute(query.order_by(serial.desc()).limit(limit + 1))
    rows: list[Any] = typed(row_class, result)
    following = rows[limit - 1].serial if len(rows) > limit else None
    return rows[:limit], following
