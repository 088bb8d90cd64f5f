"""Bringing a database up to this version's schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.store.database import BUSY_SECONDS, Database

_MIGRATION_LOCK = 0x77656172  # Any number, as long as every copy uses the same one.


class NewerDatabase(Exception):
    """The database was upgraded by a later version of Wearplan."""


def migrate(database: Database, revision: str = "head") -> None:
    """Upgrade in one transaction, under a lock, so that copies may start together."""
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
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
            current = MigrationContext.configure(connection).get_current_revision()
            if current and current not in {each.revision for each in scripts.walk_revisions()}:
                raise NewerDatabase(
                    f"This database has schema {current}, from a later Wearplan. Upgrade Wearplan."
                )
            config.attributes["connection"] = connection
            command.upgrade(config, revision)
