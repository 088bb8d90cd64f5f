"""What the queries of every table share: ids and paging."""

import secrets
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table
from sqlalchemy import Row as _Row

Row = _Row[*tuple[Any, ...]]
Query = Select[*tuple[Any, ...]]


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(12)}"


def matching(table: Table, **values: object) -> list[ColumnElement[bool]]:
    """A condition for each filter that was given."""
    return [table.c[name] == value for name, value in values.items() if value is not None]


def newest_first(
    connection: Connection, query: Query, before: int | None, limit: int
) -> tuple[Sequence[Row], int | None]:
    """A page of a query that selects `serial`, and where the next page starts if there is one."""
    serial = query.selected_columns.serial
    if before is not None:
        query = query.where(serial < before)
    rows = connection.execute(query.order_by(serial.desc()).limit(limit + 1)).all()
    return rows[:limit], rows[limit - 1].serial if len(rows) > limit else None
