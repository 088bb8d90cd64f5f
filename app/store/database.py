"""Connections and transactions, on SQLite and PostgreSQL alike.

Readers never wait for writers: on PostgreSQL each have a pool of their own.
"""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, exc
from sqlalchemy.dialects import postgresql as postgresql_sql
from sqlalchemy.dialects import sqlite as sqlite_sql

from app.store import postgresql, sqlite
from app.store.turns import Turns

# The database is down, too busy or takes no writes: the same request may succeed later.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

BUSY_SECONDS = 30
_CONNECTIONS = 20
_LONG_SECONDS = 0.25
# Another process that waits for SQLite's lock tries again ten times a second.
_PAUSE_SECONDS, _BETWEEN_PAUSES_SECONDS = 0.11, 2

READ_ONLY = "The database is read-only."
DISK_FULL = "The database's disk is full."
# By SQLite's and PostgreSQL's codes.
_WHY_UNWRITABLE: dict[int | str | None, str] = {
    8: READ_ONLY,
    10: "The database's disk is full, or failing.",
    13: DISK_FULL,
    "25006": READ_ONLY,
    "42501": "The database's user lacks rights. Make it the owner of the database.",
    "53100": DISK_FULL,
}
_LOCKED = (5, 6, "55P03")


def sqlite_file(url: str) -> Path | None:
    """The file that a database's URL names, if it is SQLite's."""
    return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite") else None


class Database:
    """The connections to one database. `file` is its path on SQLite, and else None."""

    def __init__(self, url: str) -> None:
        self.file = sqlite_file(url)
        if self.file:
            self.engine = self._writers = sqlite.engine_for(self.file, BUSY_SECONDS)
        else:
            self.engine = postgresql.engine_for(url, _CONNECTIONS)
            self._writers = postgresql.engine_for(url, _CONNECTIONS)
        self._turns = Turns(1 if self.file else _CONNECTIONS)
        self._paused_at = time.monotonic()
        self._last_write_at = float("-inf")
        self.unwritable: str | None = None
        """Why it refused a write, until `writability.recover` finds that it takes them again."""
        self.unwritable_at = float("-inf")
        """When it was last known to be so, by `time.monotonic`."""

    @property
    def readers_hold_up_writers(self) -> bool:
        """Whether it is a SQLite that keeps no write-ahead log."""
        return bool(self.file) and not sqlite.has_safe_log(sqlite.driver.sqlite_version_info)

    def reading(self) -> AbstractContextManager[Connection]:
        """A connection for reads. On PostgreSQL each statement sees the latest commits."""
        return self.engine.connect()

    @contextmanager
    def consistent(self) -> Iterator[Connection]:
        """A connection whose reads all see one state of the database."""
        with self.engine.connect() as connection:
            if not self.file:
                postgresql.begin_snapshot(connection)
            yield connection

    @contextmanager
    def writing(
        self, waits: float | None = None, *, gives_way: bool = False
    ) -> Iterator[Connection]:
        """A transaction that commits when the block ends. Hold none across a solver.

        It waits for another writer for `waits` seconds, by default `BUSY_SECONDS`.
        One of a long run of them `gives_way`, or other processes would never get SQLite's lock.
        """
        waits = BUSY_SECONDS if waits is None else waits
        try:
            with self._turns.take(waits) as end_turn, self._writers.connect() as connection:
                if gives_way and self.file:
                    self._pause_if_due()
                with connection.execution_options(waits=waits).begin():
                    began = time.monotonic()
                    yield connection
                    # SQLite's commit lets go of the lock first, and then copies its log into the
                    # database. After a large write the next writer should not wait for that too.
                    if time.monotonic() - began > _LONG_SECONDS:
                        end_turn()
                self._last_write_at = time.monotonic()
        except UNAVAILABLE as error:
            if why := why_unwritable(error):
                self.unwritable, self.unwritable_at = why, time.monotonic()
            raise

    def _pause_if_due(self) -> None:
        now = time.monotonic()
        if now - self._last_write_at > _PAUSE_SECONDS:
            self._paused_at = now
        elif now - self._paused_at > _BETWEEN_PAUSES_SECONDS:
            time.sleep(_PAUSE_SECONDS)
            self._paused_at = now

    def version(self) -> str:
        """The database's name and version, such as `SQLite 3.46.1`."""
        with self.reading() as connection:
            numbers = connection.dialect.server_version_info or ()
        return f"{'SQLite' if self.file else 'PostgreSQL'} {'.'.join(map(str, numbers))}"

    def copy_to(self, target: Path) -> None:
        """Write a consistent and private copy of a SQLite database, while others go on writing."""
        assert self.file is not None
        sqlite.create_private(target)
        with closing(sqlite.driver.connect(self.file, timeout=BUSY_SECONDS)) as source:
            source.execute("VACUUM INTO ?", (str(target),))

    def close(self) -> None:
        """Close the pools' connections."""
        self.engine.dispose()
        self._writers.dispose()


def upsert(connection: Connection, table: Table) -> sqlite_sql.Insert | postgresql_sql.Insert:
    """An insert that takes `on_conflict_do_nothing` and `on_conflict_do_update`."""
    dialect = sqlite_sql if connection.dialect.name == "sqlite" else postgresql_sql
    statement: sqlite_sql.Insert | postgresql_sql.Insert = dialect.insert(table)
    return statement


def reason(error: Exception) -> str:
    """The driver's words for a failure, without the statement or its values."""
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    return str(cause).partition("\n")[0]


def _code(error: Exception) -> int | str | None:
    cause = error.orig if isinstance(error, exc.DBAPIError) else None
    return sqlite.primary_code(cause) or postgresql.sqlstate(cause)


def is_locked(error: Exception) -> bool:
    """Whether it failed because another writer holds a lock."""
    return isinstance(error, exc.TimeoutError) or _code(error) in _LOCKED


def why_unwritable(error: Exception) -> str | None:
    """What keeps the database from taking any write, if that is what this failure shows."""
    return _WHY_UNWRITABLE.get(_code(error))
