"""Copying a live SQLite database."""

import os
import sqlite3
import tempfile
from pathlib import Path

from app.core.errors import Conflict, NotFound
from app.core.settings import Settings
from app.store.database import Database


def back_up(settings: Settings, target: Path) -> None:
    """Copy the database to a new file, which appears whole or not at all.

    The source is not migrated, so that a backup can come before an upgrade.
    """
    database = Database(settings.database)
    if database.file is None:
        raise Conflict("This copies SQLite only. Back up PostgreSQL with pg_dump.")
    if not database.file.is_file():
        raise NotFound("database at", str(database.file))
    if target.exists():
        raise Conflict(f"{target} exists already. Name a new file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder) / "copy"
        try:
            database.copy_to(draft)
        except sqlite3.Error as error:
            raise Conflict(f"The copy failed: {error}.") from None
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.rename(target)
