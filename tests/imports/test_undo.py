import io
import json
from contextlib import closing
from random import Random

import pytest
from sqlalchemy import func, select

from app.core.paging import Paging
from app.core.settings import Settings
from app.decisions import service as decisions
from app.files.read import read_events, read_readings
from app.imports import service as imports
from app.operations.runtime import open_migrated
from app.records import ingest, provenance
from app.records import service as records
from app.records.service import Selection
from app.store import assets, holdings, readings, rollups
from app.store import import_tables as tables
from tests.harness.plant import day, event, on_sqlite, reading, stamp

ALL = Paging(None, 10_000)
TAGS = ["A", "B", "C"]


def send(context, holds, items, *, as_import=True):
    file = io.BytesIO(json.dumps(items).encode())
    if as_import:
        return ingest.load(context, holds, file, on_conflict="replace").import_id
    read = read_events if holds == "events" else read_readings
    return ingest.store(context, read(file), "replace").import_id


def random_step(random):
    """An import, a feed's batch or a deletion, on so few keys that most steps overlap."""
    sort = random.choices(["import", "feed", "delete"], [7, 1, 1])[0]
    holds, tag = random.choice(["events", "readings"]), random.choice(TAGS)
    if sort == "delete":
        first = random.randrange(12)
        return sort, holds, Selection(tag, None, day(first), day(first + 3))
    types = {each: random.choice([None, None, "pump", "fan"]) for each in TAGS}
    items = []
    for _ in range(random.choice([1, 4, 25])):
        tag, maybe = random.choice(TAGS), lambda: random.choice([None, 1, 2])
        if holds == "readings":
            item = reading(random.randrange(30), maybe(), tag, maybe(), heat=random.randint(0, 1))
        else:
            what = random.choice(["replaced", "failed_replaced"])
            order, when = random.choice([None, "7", "8"]), random.randrange(6) / 2
            item = event(when, what, tag, age=maybe(), cost=maybe(), work_order=order)
            item["date_only"] = when % 1 == 0 and random.random() < 0.5
        items.append(item | {"asset_type": types[tag]})
    return sort, holds, items


def take(context, step):
    sort, holds, content = step
    if sort != "delete":
        return send(context, holds, content, as_import=sort == "import")
    (records.delete_events if holds == "events" else records.delete_readings)(context, content)
    return None


def plant_of(context):
    """All that users can see of the records, and the summaries that are kept of them."""
    with context.database.reading() as connection:
        rows, summaries = assets.listed(connection), {}
        for row in rows:
            for name, own in readings.series_of(connection, [row.serial])[row.serial].items():
                summaries[row.tag, name] = own.size, own.first_time, own.last_time, own.positive
                [points] = readings.read(connection, [readings.Span(own.serial)])
                rolled = rollups.within(connection, readings.Span(own.serial))
                covered = points[points["time"] <= own.rolled_until]
                assert rolled["size"].sum() == own.rolled_size == len(covered)
                assert rolled["total"].sum() == covered["value"].sum()
        types = [(each.name, each.ages_by) for each in assets.types_from(connection)]
    return {
        "events": records.list_events(context, ALL, Selection()).items,
        "readings": records.list_readings(context, ALL, Selection()).items,
        "assets": [(row.tag, row.asset_type) for row in rows],
        "types": types,
        "series": summaries,
        "decisions": [
            (d.asset, d.action, d.reason) for d in decisions.worklist(context, ALL).items
        ],
    }


def empty(context):
    with context.database.writing() as connection:
        for asset in assets.listed(connection):
            assets.remove(connection, asset.serial)
        for each in assets.types_from(connection):
            assets.remove_type(connection, each.name)


@pytest.mark.parametrize("seed", range(4))
def test_undoing_imports_in_any_order_leaves_what_the_others_would_have(
    database_url, tmp_path, clock, monkeypatch, seed
):
    monkeypatch.setattr(rollups, "ROLLED", 2)
    monkeypatch.setattr(holdings, "_PACKED_AT_ONCE", 7)
    clock.day, random = 40, Random(seed)
    undoing = open_migrated(Settings(database_url=database_url))
    afresh = open_migrated(Settings(database_url=f"sqlite:///{tmp_path / 'afresh.db'}"))
    with closing(undoing.database), closing(afresh.database):
        steps = []
        for turn in range(24):
            undoable = [step for step in steps if step[0]]
            if undoable and (turn > 16 or (turn > 6 and random.random() < 0.3)):
                steps.remove(chosen := random.choice(undoable))
                imports.undo(undoing, chosen[0])
                if turn % 3 == 2:
                    empty(afresh)
                    for _, step in steps:
                        take(afresh, step)
                    assert plant_of(undoing) == plant_of(afresh)
            else:
                step = random_step(random)
                steps.append((take(undoing, step), step))


def test_an_import_is_listed_with_who_sent_it_and_undone_once(plant, clock):
    clock.day = 30
    plant.pumps()
    plant.watch_vibration()
    plant.events(event(0, "installed"))
    plant.readings(reading(20, 1))
    sheet = f"asset,asset_type,time,vibration\nP-1,pump,{stamp(20)},9\nP-9,fan,{stamp(20)},2\n"
    query = {"on_conflict": "replace"}
    sent = plant.client.post(
        "/v1/readings", files={"file": ("may.csv", sheet)}, params=query
    ).json()
    assert plant.action() == "replace"
    [listed, *earlier] = plant.items("imports", limit=2)
    assert (listed["id"], listed["name"], listed["via"]) == (sent["import_id"], "may.csv", "api")
    assert (listed["accepted"], listed["replaced"], len(earlier)) == (2, 1, 2)

    undone = plant.send("DELETE", f"imports/{listed['id']}")

    assert (undone["removed"], undone["restored"], undone["removed_assets"]) == (1, 1, 1)
    assert plant.action() == "continue"
    assert [each["name"] for each in plant.items("asset-types")] == ["pump"]
    again = plant.send("DELETE", f"imports/{listed['id']}")
    assert (again["removed"], again["undone_at"]) == (0, undone["undone_at"])
    trail = plant.items("audit", subject=listed["id"])
    assert [each["action"] for each in trail] == ["import.undone", "import.created"]
    for unknown in ["imp_99", "imp_0", "imp_" + "9" * 30, "cor_1", "x"]:
        assert plant.client.delete(f"/v1/imports/{unknown}").status_code == 404


@on_sqlite
def test_an_asset_or_type_that_someone_has_set_up_outlasts_its_import(plant):
    sent = plant.readings(reading(1, 1), reading(1, 1, "F-1") | {"asset_type": "fan"})
    plant.post("assets", {"asset": "P-1", "asset_type": "pump"})
    plant.post("asset-types", {"name": "fan"})

    plant.send("DELETE", f"imports/{sent['import_id']}")

    assert [(each["asset"], each["asset_type"]) for each in plant.items("assets")] == [
        ("P-1", "pump")
    ]
    assert [each["name"] for each in plant.items("asset-types")] == ["fan", "pump"]


def test_old_posts_are_forgotten_and_their_values_stay_for_good(plant, monkeypatch):
    monkeypatch.setattr(provenance, "POSTS_KEPT", 2)
    monkeypatch.setattr(provenance, "_FORGOTTEN_AT_ONCE", 1)
    file = plant.readings(reading(1, 1), reading(2, 2), name="history.json")
    for when in range(2, 9):
        plant.readings(reading(when, when))
    assert len(plant.items("imports")) == 3
    with plant.api.context.database.reading() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.holdings)) == 4

    plant.send("DELETE", f"imports/{file['import_id']}")

    left = [(each["asset_type"], each["values"]["vibration"]) for each in plant.items("readings")]
    assert left == [("pump", value) for value in range(2, 9)]


def test_undoing_a_register_takes_back_what_only_it_said(plant):
    def register(text):
        query = {"on_conflict": "replace"}
        return plant.client.post("/v1/assets/register", content=text, params=query).json()

    def listed():
        names = "asset", "asset_type", "site", "attributes"
        return [tuple(each[name] for name in names) for each in plant.items("assets")]

    plant.events(event(0, "installed"))
    first = register("asset,asset_type,site,power\nP-1,fan,North,5\nF-2,fan,North,6\n")
    second = register("asset,site,speed\nP-1,South,900\n")

    plant.send("DELETE", f"imports/{first['import_id']}")
    assert listed() == [("P-1", "pump", "South", {"speed": 900})]
    plant.send("DELETE", f"imports/{second['import_id']}")
    assert listed() == [("P-1", "pump", None, {})]
    assert [each["name"] for each in plant.items("asset-types")] == ["pump"]
