"""Knowing whether the database takes writes, without waiting for its writers."""

import secrets
import shutil
import time

from sqlalchemy import delete, insert

from app.store.database import DISK_FULL, READ_ONLY, Database
from app.store.service_tables import trial_writes

_TRIAL_BYTES = 500_000


def why_not(database: Database) -> str | None:
    """What keeps it from taking writes, if anything is known to. This only reads."""
    if database.file:
        if shutil.disk_usage(database.file.parent).free < _TRIAL_BYTES:
            return DISK_FULL
    else:
        with database.reading() as connection:
            if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
                return READ_ONLY
    return database.unwritable


def recover(database: Database) -> None:
    """After a refused write, try one: a service that is not ready is sent no others."""
    if database.unwritable is None:
        return
    with database.writing() as connection:
        # Random, so that it cannot be compressed.
        connection.execute(insert(trial_writes).values(filler=secrets.token_bytes(_TRIAL_BYTES)))
    with database.writing() as connection:
        connection.execute(delete(trial_writes))
    database.unwritable, database.unwritable_at = None, time.monotonic()
