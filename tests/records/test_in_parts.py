"""Large deletions and exports go a part at a time."""

from app.records import clearing
from app.records import service as records
from app.store import readings
from tests.harness.plant import event, on_sqlite, reading, stamp


def test_a_large_deletion_takes_short_transactions_and_tells_only_of_its_end(
    plant, clock, monkeypatch
):
    clock.day, removed, remove = 41, [], clearing.remove
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.watch_vibration()
    plant.readings(*(reading(day, 9 if 14 < day < 30 else 3, heat=1) for day in range(1, 41)))
    plant.readings(*(reading(day, 1, "P-2") for day in range(1, 41)))
    before = plant.announced()
    monkeypatch.setattr(clearing, "VALUES_AT_ONCE", 7)
    monkeypatch.setattr(clearing, "remove", lambda *a: removed.append(remove(*a)) or removed[-1])

    deleted = plant.send("DELETE", "readings", asset="P-1", since=stamp(2), until=stamp(31))
    plant.send("DELETE", "assets", asset="P-2")

    assert deleted == {"deleted": 60} and sum(removed) == 100 and max(removed) == 7
    assert before[-1] == "replace" and plant.announced() == [*before, "continue"]
    assert [each["time"] for each in plant.items("readings")] == [
        stamp(1),
        *map(stamp, range(32, 41)),
    ]


@on_sqlite
def test_an_export_of_many_signals_holds_few_values_at_a_time(plant, monkeypatch):
    wide = [reading(day, **{f"s{n}": day for n in range(day % 3, 20)}) for day in range(50)]
    plant.readings(*wide)
    sizes, read = [], readings.read

    def counting(*arguments, **options):
        found = read(*arguments, **options)
        sizes.append(sum(map(len, found)))
        return found

    monkeypatch.setattr(records, "_VALUES_ON_A_PAGE", 100)
    monkeypatch.setattr(readings, "read", counting)

    assert [each["values"] for each in plant.items("readings")] == [each["values"] for each in wide]
    rows = plant.client.get("/v1/readings.csv").text.splitlines()
    assert len(rows) - 1 == sum(len(each["values"]) for each in wide) and max(sizes) <= 140
