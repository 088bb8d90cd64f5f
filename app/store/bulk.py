"""Many rows in one statement, by each database's quickest way."""

import json
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Dialect,
    Table,
    any_,
    exc,
    func,
    literal,
    select,
)

_ROWS_IN_A_STATEMENT = (4096, 512, 32, 1)
_MOST_PARAMETERS = 32_766  # SQLite's limit.


def is_sqlite(connection: Connection) -> bool:
    """Whether this connection is to SQLite, and so not to PostgreSQL."""
    return connection.dialect.name == "sqlite"


class OnTheDriver:
    """Gives the driver's own connection, inside this transaction, with SQLAlchemy's errors."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __enter__(self) -> Any:
        if not self._connection.in_transaction():
            self._connection.begin()
        return self._connection.connection.driver_connection

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is not None:
            raise_as_sqlalchemy(self._connection, error)


def raise_as_sqlalchemy(connection: Connection, error: BaseException) -> None:
    """If this is the driver's error, raise it as SQLAlchemy would have."""
    drivers_own: Any = connection.dialect.loaded_dbapi.Error
    if isinstance(error, drivers_own):
        if connection.dialect.is_disconnect(error, connection.connection, None):
            connection.invalidate()
        raise exc.DBAPIError.instance(None, None, error, drivers_own) from error


def sql_type(column: ColumnElement[Any], dialect: Dialect) -> str:
    """A column's type, as a cast names it."""
    return column.type.compile(dialect).partition(" COLLATE")[0]


def integer_array(numbers: Iterable[int]) -> str:
    """As PostgreSQL writes an array. psycopg takes several times as long to send a list."""
    return "{" + ",".join(map(str, numbers)) + "}"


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
    statement, ending = _insert(table.name, tuple(columns), tuple(key), overwrite)
    if is_sqlite(connection):
        put_flat(connection, statement, len(columns), list(chain.from_iterable(rows)), ending)
        return
    with OnTheDriver(connection) as driver:
        if len(rows) == 1:
            marks = ", ".join(["%s"] * len(columns))
            driver.execute(f"{statement} VALUES ({marks}) {ending}", rows[0])
            return
        values = [list(column) for column in zip(*rows, strict=True)]
        types = [sql_type(table.c[name], connection.dialect) for name in columns]
        # Text goes in binary, or psycopg would escape each quotation mark of JSON in Python.
        arrays = ", ".join(
            "%b::TEXT[]" if kind == "TEXT" and any(own) else f"%s::{kind}[]"
            for kind, own in zip(types, values, strict=True)
        )
        driver.execute(f"{statement} SELECT * FROM unnest({arrays}) {ending}", values)


@lru_cache
def _insert(
    table: str, columns: tuple[str, ...], key: tuple[str, ...], overwrite: bool
) -> tuple[str, str]:
    """What comes before an insert's rows, and what after."""
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key)
    outcome = f"UPDATE SET {changes}" if overwrite else "NOTHING"
    ending = f"ON CONFLICT ({', '.join(key)}) DO {outcome}" if key else ""
    return f"INSERT INTO {table} ({', '.join(columns)})", ending


def put_flat(
    connection: Connection, statement: str, width: int, values: list[Any], ending: str = ""
) -> None:
    """Insert into SQLite the rows that these values make, `width` to a row.

    Many rows to a statement take half the time, and other threads interrupt them far less.
    """
    row, done = f"({', '.join('?' * width)})", 0
    with OnTheDriver(connection) as driver:
        for count in _ROWS_IN_A_STATEMENT:
            size = count * width
            starts = range(done, len(values) - size + 1, size)
            if starts and size <= _MOST_PARAMETERS:
                driver.executemany(
                    f"{statement} VALUES {', '.join([row] * count)} {ending}",
                    (values[start : start + size] for start in starts),
                )
                done += len(starts) * size
