from contextlib import closing

import pytest

from app.store import callbacks
from app.store.database import Database
from app.store.schema import migrate
from app.webhooks.service import announce

URL = "http://127.0.0.1/hook"  # No sender runs here, so nothing is posted.


@pytest.fixture
def connection(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.writing() as connection:
            yield connection


def test_an_event_is_matched_by_its_whole_name(connection):
    subscriptions = {
        "alone": ["job.finished"],
        "among-others": ["decision.changed", "job.finished"],
        "longer": ["job.finished.late"],
        "prefixed": ["batch.job.finished"],
        "shorter": ["job"],
    }
    for name, events in subscriptions.items():
        callbacks.add_webhook(connection, f"{URL}/{name}", events, "secret")

    announce(connection, "job.finished", [("job_1", "{}")])

    queued, _ = callbacks.delivery_page(connection, None, 10)
    assert {each.url for each in queued} == {f"{URL}/alone", f"{URL}/among-others"}


def test_a_message_put_off_after_a_sender_saw_it_due_waits_for_its_time(connection):
    announce(connection, "job.finished", [("job_1", "{}")], URL)
    [new] = callbacks.due(connection, "127.0.0.1", [], 10)
    slow_attempt = callbacks.claim(connection, new, lease_seconds=-1)
    [seen] = callbacks.due(connection, "127.0.0.1", [], 10)

    callbacks.record_attempt(connection, slow_attempt, "pending", 60, status_code=500, error=None)

    assert callbacks.claim(connection, seen, lease_seconds=60) is None
