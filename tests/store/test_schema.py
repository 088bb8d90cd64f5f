from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.store.clock import read_clock
from app.store.database import Database
from app.store.schema import NewerDatabase, migrate
from app.store.tables import metadata
from tests.harness.service import wearplan


def test_the_migrations_build_the_tables_that_the_code_declares(database_url, api):
    with api.context.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_each_migration_is_named_after_its_revision_and_follows_the_one_before():
    scripts = list(ScriptDirectory(str(files("migrations"))).walk_revisions())[::-1]

    named = sorted(Path(each.path).name.partition("_")[0] for each in scripts)
    assert [each.revision for each in scripts] == named


@pytest.mark.slow
def test_copies_that_start_together_all_migrate(database_url):
    with ThreadPoolExecutor() as threads:
        runs = list(threads.map(lambda _: wearplan("migrate", database_url=database_url), range(3)))

    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]


def test_a_database_from_a_later_version_is_refused(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")

        with pytest.raises(NewerDatabase, match="9999"):
            migrate(database)


def test_the_databases_clock_is_utc(api):
    with api.context.database.reading() as connection:
        assert abs(read_clock(connection) - datetime.now(UTC)) < timedelta(minutes=1)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_foreign_keys_are_on_after_a_migration(database_url, api):
    with api.context.database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA foreign_keys").scalar() == 1
