import io
import json
from concurrent.futures import ThreadPoolExecutor
from random import Random

import httpx
import numpy as np
import openpyxl
import pytest

from app.records import traces as signals
from app.store import rollups
from tests.harness.plant import Plant, day, event, on_sqlite, reading, stamp
from tests.harness.servers import until
from tests.harness.service import Service, wearplan

SAP = (
    "Order;Order Type;Equipment;Actual finish;System status\n"
    "1;PM02;007;03/04/2024;TECO\n2;PM02;008;;REL\n"
)


def counts(receipt):
    return receipt["accepted"], receipt["duplicates"], receipt["skipped"]


def test_a_repeat_is_a_duplicate_and_another_value_a_conflict_that_stores_nothing(plant):
    assert counts(plant.readings(reading(1, 4.2, heat=60), reading(1, 4.2))) == (2, 1, 0)
    assert counts(plant.readings(reading(1, 4.2), reading(2, 4.3))) == (1, 1, 0)

    conflicting = [reading(3, 1, "new"), reading(2, 9.9)]
    problem = plant.refused("readings", conflicting, 409)

    assert problem["detail"].startswith(
        'Row 2: "vibration" of "P-1" at 2024-01-03T00:00:00Z is 9.9'
    )
    assert [each["asset"] for each in plant.items("assets")] == ["P-1"]
    assert counts(plant.readings(*conflicting, on_conflict="replace")) == (2, 0, 0)
    assert [each["values"] for each in plant.items("readings", asset="P-1")] == [
        {"heat": 60, "vibration": 4.2},
        {"vibration": 9.9},
    ]


@on_sqlite
@pytest.mark.parametrize(
    ("path", "first", "second"),
    [
        ("readings", reading(1, 1), reading(1, 2)),
        ("readings", reading(1, 1, age=5), reading(1, heat=1, age=6)),
        ("events", event(1, "replaced", age=5), event(1, "replaced", age=6)),
    ],
)
def test_two_values_for_one_key_conflict_in_one_request_or_two(plant, path, first, second):
    assert "earlier row" in plant.refused(path, [first, second], 409)["detail"]
    plant.post(path, [first])
    assert "stored records" in plant.refused(path, [second], 409)["detail"]


@on_sqlite
def test_an_events_age_and_an_assets_type_may_come_before_or_after(plant):
    bare = event(1, "replaced") | {"asset_type": None}
    assert "has no type" in plant.events(bare)["warnings"][0]

    assert counts(plant.events(event(1, "replaced", age=5))) == (1, 0, 0)
    assert counts(plant.events(bare)) == (0, 1, 0)

    assert plant.items("events")[0].items() >= event(1, "replaced", age=5).items()
    assert (
        '"pump", not "fan"'
        in plant.refused("events", [bare | {"asset_type": "fan"}], 409)["detail"]
    )


def test_a_dry_run_shows_how_a_file_was_read_and_stores_nothing(plant):
    options = {"types": '{"PM02": "replaced"}', "date_order": "dmy", "dry_run": "true"}

    receipt = plant.client.post("/v1/events", content=SAP, params=options).json()

    assert counts(receipt) == (1, 0, 1)
    assert receipt["file"]["preview"][0]["time"] == "2024-04-03T00:00:00Z"
    assert plant.readings(reading(1, 1, age=3), dry_run=True)["accepted"] == 1
    assert plant.items("assets") == plant.items("asset-types") == plant.items("decisions") == []


@on_sqlite
def test_a_refusal_names_the_option_that_settles_it(plant):
    def upload(**fields):
        return plant.client.post("/v1/events", files={"file": ("x.xls", SAP)}, data=fields)

    assert upload().json()["file"]["option"] == "types"
    asked = upload(types='{"PM02": "replaced"}').json()["file"]
    assert (asked["option"], asked["column"]) == ("date_order", "Actual finish")
    assert upload(types="PM02").json()["errors"][0]["pointer"] == "#/query/types"
    assert "date_order" in upload(dateorder="mdy").json()["detail"]
    assert upload(types='{"PM02": "replaced"}', date_order="mdy").json()["accepted"] == 1
    assert plant.items("events")[0]["asset"] == "007"


@on_sqlite
def test_a_workbook_is_read_and_a_body_past_the_limit_refused(open_api):
    client, book, saved = open_api(max_body_mb=1).client, openpyxl.Workbook(), io.BytesIO()
    for row in [("asset", "time", "vibration"), ("P-1", stamp(1), 4.2), ("P-1", stamp(2), "#N/A")]:
        book.active.append(row)
    book.save(saved)

    assert counts(client.post("/v1/readings", content=saved.getvalue()).json()) == (1, 0, 1)
    assert client.post("/v1/readings", content=b"x" * 1_000_001).status_code == 413


def test_an_export_loads_again_as_the_same_records(plant):
    tags = ["=1+1", "007", 'PLT-1/P-101 "A", é']
    plant.events(*(event(n, "replaced", tag, age=n * 0.1) for n in (1, 2) for tag in tags))
    plant.readings(*(reading(n / 7, -n / 3, tag, n, heat=1e-7) for n in range(4) for tag in tags))
    plant.readings(reading(9, age=99))
    plant.events(event(3, "meter_changed", "007", age=0, age_before=9, date_only=True))
    before = {path: plant.items(path, limit=2) for path in ("events", "readings")}
    exports = {path: plant.client.get(f"/v1/{path}.csv").content for path in before}
    for tag in [*tags, "P-1"]:
        plant.send("DELETE", "assets", asset=tag)
    assert plant.items("readings") == []

    for path, text in exports.items():
        plant.client.post(f"/v1/{path}", content=text).raise_for_status()

    assert {path: plant.items(path) for path in before} == before
    assert (len(before["events"]), len(before["readings"])) == (7, 13)


def test_only_the_records_that_match_are_deleted(plant):
    plant.readings(*(reading(n, n, tag, n, heat=n) for n in (1, 2, 3) for tag in ("P-1", "P-2")))
    assert plant.client.delete("/v1/readings").status_code == 422

    gone = plant.send("DELETE", "readings", asset="P-1", signal="heat", since=stamp(2))

    assert gone == {"deleted": 2}
    left = [(each["asset"], each["age"]) for each in plant.items("readings", signal="heat")]
    assert left == [("P-1", 1), ("P-2", 1), ("P-2", 2), ("P-2", 3)]


@on_sqlite
def test_assets_and_types_are_made_edited_and_deleted(plant):
    plant.post("assets", {"asset": "A/1 ", "asset_type": "pump"})
    plant.pumps("cycles", merge_within="PT2H")
    plant.pumps("cycles")
    plant.refused("asset-types", {"name": "pump", "age_unit": "days"}, 409)
    plant.refused("asset-types", {"name": "fan", "age_unit": "miles", "age_source": "calendar"})
    plant.refused("asset-types", {"name": "fan", "merge_within": "-P1D"})
    plant.refused("assets", {"asset": "A/1", "asset_type": "fan"}, 409)
    assert plant.client.delete("/v1/asset-types?name=pump").status_code == 409

    [pump] = plant.items("asset-types")
    assert (pump["age_unit"], pump["merge_within"], pump["assets"]) == ("cycles", "PT2H", 1)
    plant.send("PATCH", "assets", {"asset": "A/1", "asset_type": "fan", "new_tag": "B"})
    plant.send("DELETE", "asset-types", name="pump")
    assert plant.decision("B")["asset_type"] == "fan"


@on_sqlite
@pytest.mark.parametrize("path", ["events", "readings", "assets", "asset-types", "decisions"])
def test_a_forged_cursor_is_refused(plant, path):
    for cursor in ["x", "é", "WyJcdTAwMDAiXQ==", "WyJhIiwxZTk5OV0=", "W10="]:
        assert plant.client.get(f"/v1/{path}", params={"cursor": cursor}).status_code == 422


def test_a_chart_keeps_every_peak_however_the_values_came(plant, monkeypatch):
    monkeypatch.setattr(rollups, "ROLLED", 4)
    random, values = Random(1), {}
    for _ in range(40):
        first = random.randrange(900)
        days = range(first, first + random.choice([1, 5, 200]), random.randint(1, 3))
        if random.random() < 0.25:
            plant.send(
                "DELETE", "readings", asset="P-1", since=stamp(days[0]), until=stamp(days[-1])
            )
            values = {when: v for when, v in values.items() if not days[0] <= when <= days[-1]}
        else:
            values |= (new := {when: random.gauss(0, 1) for when in days})
            plant.readings(*(reading(*each) for each in new.items()), on_conflict="replace")
        shown = {day(when): value for when, value in values.items() if 100 <= when <= 1000}
        if not shown:
            continue

        [trace] = signals.traces(
            plant.api.context, "P-1", since=day(100), until=day(1000), buckets=8
        )

        assert trace.count == len(shown) and len(trace.values) <= 18
        assert trace.values == [shown[time] for time in trace.times]
        assert {min(shown.values()), max(shown.values())} <= set(trace.values)
        assert (trace.times[0], trace.times[-1]) == (min(shown), max(shown))


def test_clients_that_shuffle_repeat_and_split_the_records_leave_the_same_plant(plant, clock):
    clock.day, random = 100, Random(2)
    plant.pumps()
    plant.watch_vibration()
    tags = [f"P-{number}" for number in range(8)]
    records = {
        "events": [event(0, "installed", tag) for tag in tags]
        + [event(random.randint(20, 90), "failed_replaced", tag) for tag in tags],
        "readings": [
            reading(when, random.choices([1, 5, 9], [8, 3, 1])[0], tag)
            for when in range(1, 100, 3)
            for tag in tags
        ],
    }

    def client(seed):
        own, requests = Random(seed), []
        for path, items in records.items():
            items = own.sample(items, len(items))
            requests += [(path, items[part::4]) for part in range(4)]
        return sum(plant.post(*each)["accepted"] for each in own.sample(requests, len(requests)))

    with ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(client, range(4))) == sum(map(len, records.values()))

    def stored():
        decisions = [each | {"recommendation_id": None} for each in plant.items("decisions")]
        return plant.items("events"), plant.items("readings"), decisions

    together = stored()
    for tag in tags:
        plant.send("DELETE", "assets", asset=tag)
    for path, items in records.items():
        plant.post(path, items)

    assert stored() == together


def test_of_writers_that_race_with_different_values_one_wins(plant):
    def write(value):
        body = [reading(1, value, f"P-{number}") for number in Random(value).sample(range(20), 20)]
        return plant.client.post("/v1/readings", json=body).status_code

    with ThreadPoolExecutor(6) as threads:
        statuses = list(threads.map(write, range(6)))

    assert sorted(statuses) == [200, *[409] * 5]
    assert {each["values"]["vibration"] for each in plant.items("readings")} == {
        statuses.index(200)
    }


@pytest.mark.slow
def test_a_kill_in_the_middle_of_a_request_leaves_none_of_it(api, database_url):
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(60_000)
    body = "asset,time,a,b,c,d\n" + "".join(f"P-1,{time}Z,1,2,3,4\n" for time in times)
    database = api.context.database

    def half_written():
        if database.file:
            return database.file.with_suffix(".db-wal").stat().st_size > 1_500_000
        with database.reading() as connection:
            return connection.exec_driver_sql("SELECT pg_relation_size('readings')").scalar()

    with Service(database_url=database_url, workers=0) as service, ThreadPoolExecutor() as threads:
        posting = threads.submit(service.client.post, "/v1/readings", content=body)
        until(half_written)
        service.kill()
        answered = not isinstance(posting.exception(), httpx.TransportError)

    again = api.client.post("/v1/readings", content=body).json()
    assert counts(again)[:2] in ([(0, 240_000)] if answered else [(240_000, 0), (0, 240_000)])
    assert len(Plant(api).items("decisions")) == 1


@on_sqlite
@pytest.mark.slow
def test_the_command_loads_a_file_and_names_the_flag_that_it_needs(plant, database_url, tmp_path):
    (file := tmp_path / "orders.csv").write_text(SAP)
    (types := tmp_path / "types.json").write_text(json.dumps({"PM02": "replaced"}))

    def load(*flags):
        return wearplan("import", file, "--types", f"@{types}", *flags, database_url=database_url)

    refused = load()
    assert refused.returncode == 1 and "--date-order" in refused.stderr
    assert "2024-03-04" in load("--date-order", "mdy", "--dry-run").stdout
    assert plant.items("events") == []
    assert "1 event stored" in load("--date-order", "mdy", "--asset-type", "pump").stdout
    [stored] = plant.items("events")
    assert stored.items() >= event(63, "replaced", "007", age=None, date_only=True).items()


def test_an_empty_request_stores_nothing(plant):
    assert counts(plant.events()) == counts(plant.readings()) == (0, 0, 0)
    skipped = plant.client.post("/v1/readings", content=f"asset,time,heat\nP-1,{stamp(1)},NaN\n")
    assert counts(skipped.json()) == (0, 0, 1)
    assert plant.send("GET", "data-quality") == {"counts": {}, "findings": []}


def test_a_new_tag_that_differs_from_a_stored_one_only_by_case_is_warned_of(plant):
    plant.readings(reading(1, 1, "Pé-1"))

    [warning] = plant.readings(reading(2, 1, "pé-1"))["warnings"]

    assert "two assets" in warning
    assert plant.decision(" Pe\u0301-1 ")["asset"] == "Pé-1"
