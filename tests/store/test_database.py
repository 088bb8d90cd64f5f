from contextlib import closing

import pytest

from app.store import database as database_module
from app.store.database import UNAVAILABLE, Database, is_locked


def failure_to_write(file):
    database = Database(f"sqlite:///{file}")
    with closing(database), pytest.raises(UNAVAILABLE) as failure, database.writing():
        pass
    return failure.value


def test_a_locked_file_is_told_from_one_that_cannot_be_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(database_module, "BUSY_SECONDS", 0)
    file = tmp_path / "wearplan.db"

    with closing(Database(f"sqlite:///{file}")) as holder, holder.writing():
        assert is_locked(failure_to_write(file))

    assert not is_locked(failure_to_write(tmp_path))
