"""Time in the database: one column type, and the database's own clock."""

from datetime import datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Dialect,
    TypeDecorator,
    literal,
    select,
)
from sqlalchemy import type_coerce as as_type
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from app.core.time import DAY, EPOCH, SECOND, moment_or_none, to_microseconds
from app.store.prepared import Prepared


class UtcTime(TypeDecorator[datetime]):
    """Microseconds since 1970, which sort, subtract and round alike on both databases."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        """Turn a moment into the stored number."""
        return None if value is None else to_microseconds(value)

    def process_result_value(self, value: int | None, dialect: Dialect) -> datetime | None:
        """Turn the stored number into a moment in UTC."""
        return moment_or_none(value)


class _Clock(FunctionElement[int]):
    type = BigInteger()
    inherit_cache = True


@compiles(_Clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    # SQLite's clock counts Julian days, to the millisecond.
    days = f"(julianday('now') - julianday('{EPOCH.date()}'))"
    return f"(CAST(round({days} * {DAY // 1000}) AS INTEGER) * 1000)"


@compiles(_Clock, "postgresql")
def _postgresql_clock(*_: Any, **__: Any) -> str:
    return f"CAST(extract(epoch FROM statement_timestamp()) * {SECOND} AS BIGINT)"


@lru_cache(maxsize=64)
def now(plus_seconds: float = 0) -> ColumnElement[datetime]:
    """The database's time plus some seconds, as SQL.

    Leases use it, so that machines whose clocks differ agree on them.
    """
    return as_type(_Clock() + literal(round(plus_seconds * SECOND), BigInteger), UtcTime)


_NOW = Prepared(select(now().label("now")))


def read_clock(connection: Connection) -> datetime:
    """Ask the database for its time."""
    moment: datetime = _NOW.rows(connection)[0][0]
    return moment
