"""Connections and transactions, on SQLite and PostgreSQL alike."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Table, create_engine, event, exc
from sqlalchemy.dialects import postgresql, sqlite

# The database is down, unreachable or too busy: the same request may succeed later.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

BUSY_SECONDS = 30


class Database:
    """A pool of connections to one database. `file` is its path on SQLite, and else None."""

    def __init__(self, url: str) -> None:
        self.file = Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite") else None
        self.engine = _sqlite_engine(self.file) if self.file else _postgresql_engine(url)
        self._writer = self.engine.execution_options(writes=True)

    def reading(self) -> AbstractContextManager[Connection]:
        """A connection for reads. On PostgreSQL each statement sees the latest commits."""
        return self.engine.connect()

    @contextmanager
    def consistent(self) -> Iterator[Connection]:
        """A connection whose reads all see one state of the database."""
        with self.engine.connect() as connection:
            if not self.file:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that commits when the block ends. Hold none across a solver."""
        return self._writer.begin()

    def version(self) -> str:
        """The database's name and version, such as `SQLite 3.46.1`."""
        with self.reading() as connection:
            numbers = connection.dialect.server_version_info or ()
        return f"{'SQLite' if self.file else 'PostgreSQL'} {'.'.join(map(str, numbers))}"

    def copy_to(self, target: Path) -> None:
        """Write a consistent copy of a SQLite database, while others go on writing."""
        assert self.file is not None
        with closing(sqlite3.connect(self.file, timeout=BUSY_SECONDS)) as source:
            source.execute("VACUUM INTO ?", (str(target),))

    def close(self) -> None:
        """Close the pool's connections."""
        self.engine.dispose()


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that takes `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def reason(error: Exception) -> str:
    """The driver's words for a failure, without the statement or its values."""
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    return str(cause).partition("\n")[0]


def is_locked(error: Exception) -> bool:
    """Whether SQLite failed because another connection holds a lock."""
    if not (isinstance(error, exc.DBAPIError) and isinstance(error.orig, sqlite3.Error)):
        return False
    primary_code = error.orig.sqlite_errorcode & 0xFF  # The higher bits give the detail.
    return primary_code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def _sqlite_engine(file: Path) -> Engine:
    file.parent.mkdir(parents=True, exist_ok=True)
    engine = create_engine(
        "sqlite:///file",  # A file-backed pool; the path stays out of the URL's syntax.
        creator=lambda: sqlite3.connect(
            file, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
        ),
        pool_size=16,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer takes the lock before it reads, or it would lose updates or fail at once.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _postgresql_engine(url: str) -> Engine:
    engine = create_engine(
        url,
        pool_size=8,
        max_overflow=16,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
        # A server that has gone silent must look down within seconds, not minutes.
        connect_args={
            "connect_timeout": 2,
            "keepalives_idle": 5,
            "keepalives_interval": 2,
            "keepalives_count": 3,
            "tcp_user_timeout": 10_000,
            "client_encoding": "utf8",
        },
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A process that freezes inside a transaction must not keep its row locks for ever.
        connection.execute(f"SET idle_in_transaction_session_timeout = '{2 * BUSY_SECONDS}s'")
        connection.commit()

    return engine
