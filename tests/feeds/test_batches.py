"""The messages that wait are stored a few assets at a time."""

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

    monkeypatch.setattr(batches, "ASSETS_AT_ONCE", 2)
    monkeypatch.setattr(ingest, "store", counting)
    batches.store(plant.api.context, messages)

    assert transactions == [(tags[:2], 4), (tags[2:4], 4), (tags[4:], 2)]
    assert [each["reading_at"] for each in plant.items("decisions")] == [stamp(20)] * 5
    assert not any(each.flaw for each in messages)
