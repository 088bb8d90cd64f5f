"""Connections to a SQLite file, which only its owner can read."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Engine, create_engine, event

from app.store.bulk import raise_as_sqlalchemy

if TYPE_CHECKING:
    import sqlite3 as driver
else:
    try:
        import pysqlite3.dbapi2 as driver
    except ImportError:  # It has no wheel for this platform.
        import sqlite3 as driver

__all__ = ["create_private", "driver", "engine_for", "has_safe_log", "primary_code"]


def has_safe_log(version: tuple[int, ...]) -> bool:
    """Whether this SQLite is free of the race that can corrupt a write-ahead log's database."""
    mended_older = (3, 44, 6) <= version < (3, 45) or (3, 50, 7) <= version < (3, 51)
    return version >= (3, 51, 3) or mended_older


def primary_code(error: BaseException | None) -> int | None:
    """SQLite's code for a failure, without the higher bits that give the detail."""
    code: int | None = getattr(error, "sqlite_errorcode", None)
    return None if code is None else code & 0xFF


def create_private(file: Path) -> None:
    """Make an empty file that only its owner can read. Raises `FileExistsError`."""
    os.close(os.open(file, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))


def _keep_private(file: Path) -> None:
    """Make the database if it is missing, and close it to others: it holds webhooks' secrets."""
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(OSError):  # If it cannot be made, connecting says why.
        create_private(file)
    for path in (file, Path(f"{file}-wal"), Path(f"{file}-shm")):
        with suppress(OSError):  # It is absent, or another user's.
            mode = path.stat().st_mode
            if stat.S_ISREG(mode) and mode & stat.S_IROTH:
                # SQLite never lets a group write, so one that may was let in on purpose.
                path.chmod(mode & (0o770 if mode & stat.S_IWGRP else 0o700))


def engine_for(file: Path, busy_seconds: float) -> Engine:
    """A pool of connections. The execution option `waits` makes a transaction a writer's."""
    _keep_private(file)
    engine = create_engine(
        "sqlite:///file",  # A file-backed pool; the path stays out of the URL's syntax.
        module=driver,
        creator=lambda: driver.connect(
            file, timeout=busy_seconds, isolation_level=None, check_same_thread=False
        ),
        pool_size=16,
        max_overflow=-1,
        hide_parameters=True,
    )
    journal = "WAL" if has_safe_log(driver.sqlite_version_info) else "DELETE"

    @event.listens_for(engine, "connect")
    def configure(connection: driver.Connection, _: Any) -> None:
        connection.execute(f"PRAGMA journal_mode={journal}")
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA foreign_keys=ON")
        # Or the log would keep the size of the largest import.
        connection.execute("PRAGMA journal_size_limit=67108864")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        waits = connection.get_execution_options().get("waits")
        seconds = busy_seconds if waits is None else waits
        own = connection.connection.cursor()
        try:
            own.execute(f"PRAGMA busy_timeout={round(seconds * 1000)}")
            # A writer takes the lock before it reads, or it would lose updates or fail at once.
            own.execute("BEGIN" if waits is None else "BEGIN IMMEDIATE")
        except driver.Error as error:
            raise_as_sqlalchemy(connection, error)

    return engine
