import os
import stat
from contextlib import closing

import pytest

from app.core.settings import Settings
from app.operations.backup import back_up
from app.operations.runtime import open_migrated
from app.store import sqlite
from app.store.database import Database


def modes(folder):
    return {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("version", "journal"),
    [
        ((3, 40, 1), "delete"),
        ((3, 51, 3), "wal"),
        ((3, 51, 2), "delete"),
        ((3, 44, 6), "wal"),
        ((3, 45, 0), "delete"),
        ((3, 50, 7), "wal"),
    ],
)
def test_only_a_sqlite_without_the_race_keeps_a_log(tmp_path, monkeypatch, version, journal):
    with closing(sqlite.driver.connect(tmp_path / "db")) as earlier:
        earlier.execute("PRAGMA journal_mode=WAL")
    monkeypatch.setattr(sqlite.driver, "sqlite_version_info", version)

    with closing(Database(f"sqlite:///{tmp_path / 'db'}")) as database, database.reading() as read:
        assert read.exec_driver_sql("PRAGMA journal_mode").scalar() == journal


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_the_database_and_its_backup_are_their_owners_alone(tmp_path):
    settings = Settings(data_dir=tmp_path / "data")
    with closing(open_migrated(settings).database):
        back_up(settings, tmp_path / "backups/copy.db")
        assert modes(settings.data_dir) == modes(tmp_path / "backups") == {0o600}

    (settings.data_dir / "wearplan.db").chmod(0o644)

    with closing(open_migrated(settings).database):
        assert modes(settings.data_dir) == {0o600}
