"""Bringing a database up to this version's schema."""

from importlib.resources import files

from sqlalchemy import Connection, inspect

from app.store.database import BUSY_SECONDS, Database

_MIGRATION_LOCK = 0x77656172  # Any number, as long as every copy uses the same one.
_MIGRATIONS = files("migrations")
_REVISIONS = sorted(
    file.name.partition("_")[0]
    for file in (_MIGRATIONS / "versions").iterdir()
    if file.name.endswith(".py") and file.name[0].isdecimal()
)
"""Oldest first. A migration's file is named after its revision."""


class NewerDatabase(Exception):
    """The database was upgraded by a later version of Wearplan."""


def migrate(database: Database, revision: str = _REVISIONS[-1]) -> None:
    """Upgrade in one transaction, under a lock, so that copies may start together."""
    with database.engine.connect() as connection:
        if database.file:
            connection.execution_options(waits=BUSY_SECONDS)
            # With foreign keys on, rebuilding a table would delete its children. The setting
            # cannot change inside a transaction, and this connection must not be reused.
            connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
            connection.detach()
        with connection.begin():
            if not database.file:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            current = _current_revision(connection)
            if current and current not in _REVISIONS:
                raise NewerDatabase(
                    f"This database has schema {current}, from a later Wearplan. Upgrade Wearplan."
                )
            if current != revision:
                _upgrade(connection, revision)


def _current_revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _upgrade(connection: Connection, revision: str) -> None:
    # Alembic is slow to import, and most starts have nothing to upgrade.
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
