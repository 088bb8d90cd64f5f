"""The messages that wait are stored a few assets at a time."""

import pytest
from sqlalchemy import exc

from app.core.time import to_microseconds
from app.feeds import batches
from app.feeds.messages import Content, FeedValue
from app.records import ingest
from tests.harness.plant import day, event, stamp


def test_each_transaction_has_all_the_messages_of_a_few_assets(plant, clock, monkeypatch):
    clock.day, tags, transactions, store = 25, [f"P-{n}" for n in range(5)], [], ingest.store
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in tags))
    plant.watch_vibration()
    messages = [
        Content([FeedValue(tag, "vibration", to_microseconds(day(when)), 2.0)])
        for when in (10, 20)
        for tag in tags
    ]

    def counting(context, records):
        transactions.append((records.assets, len(records)))
        return store(context, records)

    monkeypatch.setattr(batches, "ASSETS_IN_A_TRANSACTION", 2)
    monkeypatch.setattr(ingest, "store", counting)
    batches.store(plant.api.context, messages)

    assert transactions == [(tags[:2], 4), (tags[2:4], 4), (tags[4:], 2)]
    assert [each["reading_at"] for each in plant.items("decisions")] == [stamp(20)] * 5
    assert not any(each.flaw for each in messages)


def test_a_second_try_does_not_call_what_the_first_stored_a_repeat(plant, clock, monkeypatch):
    clock.day, transactions, store = 25, [], ingest.store
    values = [("P-0", 2.0), ("P-1", 2.0), ("P-1", 2.0), ("P-1", 3.0), ("P-2", 2.0)]
    messages = [
        Content([FeedValue(tag, "vibration", to_microseconds(day(10)), value)])
        for tag, value in values
    ]

    def away_once(context, records):
        transactions.append(records.assets)
        if len(transactions) == 2:
            raise exc.TimeoutError
        return store(context, records)

    monkeypatch.setattr(batches, "ASSETS_IN_A_TRANSACTION", 1)
    monkeypatch.setattr(ingest, "store", away_once)
    with pytest.raises(exc.TimeoutError):
        batches.store(plant.api.context, messages)
    batches.store(plant.api.context, messages)

    outcomes = [each.flaw.outcome if each.flaw else "stored" for each in messages]
    assert outcomes == ["stored", "stored", "repeated", "conflict", "stored"]
    assert transactions == [["P-0"], ["P-1"], ["P-1"], ["P-2"]]
    assert [each["values"] for each in plant.items("readings")] == [{"vibration": 2.0}] * 3
