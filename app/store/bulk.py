"""Many rows in one statement, by each database's quickest way."""

import json
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, Connection, Table, any_, func, literal, select


def is_sqlite(connection: Connection) -> bool:
    """Whether this connection is to SQLite, and so not to PostgreSQL."""
    return connection.dialect.name == "sqlite"


def driver(connection: Connection) -> Any:
    """The driver's own connection, inside this transaction."""
    if not connection.in_transaction():
        connection.begin()
    return connection.connection.driver_connection


def among(
    connection: Connection, column: ColumnElement[Any], values: Collection[int] | Collection[str]
) -> ColumnElement[bool]:
    """`column IN values`, as one parameter however many there are."""
    if len(values) == 1:
        return column == next(iter(values))
    if is_sqlite(connection):
        listed = func.json_each(json.dumps(list(values))).table_valued("value")
        return column.in_(select(listed.c.value))
    without_collation = type(column.type.as_generic())()
    return column == any_(literal(list(values), ARRAY(without_collation)))


def put(
    connection: Connection,
    table: Table,
    columns: Sequence[str],
    rows: Sequence[Sequence[Any]],
    key: Sequence[str] = (),
    *,
    overwrite: bool = True,
) -> None:
    """Insert rows in order. One whose `key` is taken overwrites that row, or is dropped."""
    if not rows:
        return
    statement = f"INSERT INTO {table.name} ({', '.join(columns)})"
    ending = ""
    if key:
        changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key)
        outcome = f"UPDATE SET {changes}" if overwrite else "NOTHING"
        ending = f"ON CONFLICT ({', '.join(key)}) DO {outcome}"
    if is_sqlite(connection):
        marks = ", ".join("?" * len(columns))
        connection.exec_driver_sql(f"{statement} VALUES ({marks}) {ending}", list(map(tuple, rows)))
        return
    sql_types = (table.c[name].type.compile(connection.dialect) for name in columns)
    arrays = ", ".join(f"%s::{each.partition(' COLLATE')[0]}[]" for each in sql_types)
    values = tuple(list(column) for column in zip(*rows, strict=True))
    connection.exec_driver_sql(f"{statement} SELECT * FROM unnest({arrays}) {ending}", values)
