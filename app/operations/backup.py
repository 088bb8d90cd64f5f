"""Copying a live SQLite database."""

import os
import tempfile
from pathlib import Path

from app.core.errors import Conflict, NotFound
from app.core.settings import Settings
from app.store.database import Database, sqlite_file
from app.store.sqlite import driver


def back_up(settings: Settings, target: Path) -> None:
    """Copy the database to a new, private file, which appears whole or not at all.

    The source is not migrated, so that a backup can come before an upgrade.
    """
    if (file := sqlite_file(settings.database)) is None:
        raise Conflict("This copies SQLite only. Back up PostgreSQL with pg_dump.")
    if not file.is_file():
        raise NotFound("database at", str(file))
    if target.exists():
        raise Conflict(f"{target} exists already. Name a new file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder) / "copy"
        try:
            Database(settings.database).copy_to(draft)
        except driver.Error as error:
            raise Conflict(f"The copy failed: {error}.") from None
        with draft.open("rb+") as copy:
            os.fsync(copy.fileno())
        draft.rename(target)
