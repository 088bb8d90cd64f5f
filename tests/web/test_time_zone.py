"""The plant's time zone, by every way in and on every page. Berlin is UTC+1, or +2 in summer."""

import json
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect

from app.core.time import using_zone
from app.web.axes import Axis, scale_of
from app.web.templating import days_away
from tests.harness.plant import BANDS, WEAR, Plant, event, reading
from tests.harness.service import wearplan
from tests.web.pages import Page, post

BERLIN = "Europe/Berlin"
TIMES = ["2024-01-15T14:00:00", "2024-07-15T14:00:00", "2024-08-15T14:00:00Z"]
CSV = "asset,time,vibration\n" + "".join(f"P-1,{at},4.2\n" for at in TIMES)
RECORDS = [{"asset": "P-1", "time": at, "values": {"vibration": 4.2}} for at in TIMES]


@pytest.fixture
def api(open_api):
    return open_api(timezone=BERLIN)


def as_json(api, options, folder):
    api.client.post("/v1/readings", json=RECORDS, params=options).raise_for_status()


def as_csv_body(api, options, folder):
    headers = {"Content-Type": "text/csv"}
    api.client.post("/v1/readings", content=CSV, headers=headers, params=options).raise_for_status()


def as_upload(api, options, folder):
    api.client.post("/v1/readings", files={"file": ("a.csv", CSV)}, data=options).raise_for_status()


def by_the_import_page(api, options, folder):
    post(api, "/import", options | {"confirm": "yes"}, files={"file": ("a.csv", CSV)})


def by_the_command(api, options, folder):
    path = folder / "a.json"
    path.write_text(json.dumps(RECORDS))
    flags = [f"--{name}={value}" for name, value in options.items()]
    database = api.context.settings.database_url
    done = wearplan("import", path, *flags, database_url=database, timezone=BERLIN)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "send", [as_json, as_csv_body, as_upload, by_the_import_page, by_the_command]
)
@pytest.mark.parametrize(
    ("options", "hours"), [({}, [13, 12, 14]), ({"timezone": "UTC"}, [14, 14, 14])]
)
def test_a_record_is_in_the_plants_zone_unless_an_option_or_an_offset_says_otherwise(
    api, plant, tmp_path, send, options, hours
):
    send(api, options, tmp_path)

    assert [int(each["time"][11:13]) for each in plant.items("readings")] == hours


@pytest.mark.slow
def test_a_dry_run_of_the_command_prints_the_plants_times(tmp_path, database_url):
    path = tmp_path / "a.csv"
    path.write_text(CSV)

    done = wearplan("import", path, "--dry-run", database_url=database_url, timezone=BERLIN)

    assert "2024-07-15 14:00 CEST" in done.stdout


def test_a_query_with_no_offset_is_in_the_plants_zone(plant):
    plant.readings(*RECORDS)

    found = plant.items("readings", since="2024-07-15T14:00", until="2024-08-15T15:59")

    assert [each["time"] for each in found] == ["2024-07-15T12:00:00Z"]


def test_a_policys_start_is_typed_in_the_plants_zone(api, plant):
    plant.pumps()
    path = f"/jobs/{plant.solve('long_run_limit', WEAR)['id']}/policy"
    assert f"Starts at ({BERLIN})" in api.client.get(path).text

    typed = {"asset_type": "pump", "starts_at": "2024-07-15 14:00"}
    bands = {"bands.signal": BANDS["signal"], "bands.edges": json.dumps(BANDS["edges"])}
    assert post(api, path, typed | bands).status_code == 303

    assert [each["starts_at"] for each in plant.items("policies")] == ["2024-07-15T12:00:00Z"]


def test_a_worker_reads_a_definitions_times_in_the_plants_zone(plant):
    plant.pumps()
    failures = [event(day, "failed_replaced") for day in (30, 75, 100, 160, 182.95)]
    plant.events(event(0, "installed"), *failures)  # The last is on 1 July at 22:48 UTC.

    job = plant.solve("hazard_fit", {"asset_type": "pump", "observed_until": "2024-07-02"})

    assert job["result"]["counts"]["failures"] == 4


@pytest.mark.parametrize(
    ("zone", "date", "start", "hours"),
    [
        (BERLIN, "2024-03-31", "2024-03-30T23:00Z", 23),
        (BERLIN, "2024-10-27", "2024-10-26T22:00Z", 25),
        ("America/Santiago", "2024-04-06", "2024-04-06T03:00Z", 25),  # Goes back at midnight.
    ],
)
def test_a_date_filter_takes_the_plants_whole_day(open_api, zone, date, start, hours):
    api, began = open_api(timezone=zone), datetime.fromisoformat(start)
    times = [began + timedelta(hours=hour) for hour in range(-3, 30)]
    Plant(api).readings(*(RECORDS[0] | {"time": at.isoformat()} for at in times))
    query = {"tag": "P-1", "since": date, "until": date}

    rows = api.client.get("/asset/readings.csv", params=query).text.splitlines()[1:]

    assert len(rows) == hours
    assert f"{began:%Y-%m-%dT%H:%M}" in rows[0]
    assert f"{hours} readings" in api.client.get("/asset", params=query).text
    widest = query | {"since": "0001-01-01", "until": "9999-12-31"}
    assert "33 readings" in api.client.get("/asset", params=widest).text


def test_a_due_date_is_the_plants(open_api):
    api = open_api(timezone="Pacific/Auckland")
    plant, now = Plant(api), datetime.now(UTC)
    yesterday = datetime.combine(now.date() - timedelta(1), time(18), UTC)  # Today in Auckland.
    plant.pumps()
    plant.watch_vibration()
    plant.events(event(0, "installed") | {"time": (yesterday - timedelta(10)).isoformat()})
    plant.readings(reading(0, 12.0) | {"time": yesterday.isoformat()})

    worklist = Page(api.client.get("/").text).text

    assert datetime.fromisoformat(plant.decision()["due_at"]) == yesterday
    assert f"{now.day} {now:%b %Y}" in worklist


@pytest.mark.parametrize("name", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_today_is_the_plants_today(name):
    zone = ZoneInfo(name)
    today = datetime.now(zone).date()
    ends = [datetime.combine(today, clock, zone).astimezone(UTC) for clock in (time.min, time.max)]

    with using_zone(zone):
        assert [*map(days_away, ends)] == ["today", "today"]


@pytest.mark.parametrize(
    ("start", "end", "ticks"),
    [
        (
            "2024-10-26T23:00Z",
            "2024-10-27T02:30Z",
            {"26 23:00": "01:00", "27 00:00": "02:00", "27 01:00": "02:00", "27 02:00": "03:00"},
        ),
        (
            "2024-03-30T23:00Z",
            "2024-03-31T02:30Z",
            {"30 23:00": "31 Mar", "31 00:00": "01:00", "31 01:00": "03:00", "31 02:00": "04:00"},
        ),
        (
            "2024-03-29T12:00Z",
            "2024-04-01T12:00Z",
            {"29 23:00": "30 Mar", "30 23:00": "31 Mar", "31 22:00": "01 Apr"},
        ),
        (
            "2024-02-10T00:00Z",
            "2024-04-30T00:00Z",
            {"29 23:00": "Mar 2024", "31 22:00": "Apr 2024"},
        ),
    ],
)
def test_a_time_axis_follows_the_plants_clock_as_it_changes(start, end, ticks):
    span = np.array([datetime.fromisoformat(at).timestamp() for at in (start, end)])

    with using_zone(ZoneInfo(BERLIN)):
        scale = scale_of(Axis("", form="time"), span, padded=False)

    found = {f"{datetime.fromtimestamp(at, UTC):%d %H:%M}": words for at, words in scale.ticks}
    assert found == ticks


def test_an_engineer_sees_the_times_that_the_file_has(api, plant, tab):
    events = b"asset,time,type\nP-1,2024-01-15 00:30,installed\nP-1,2024-07-15 00:30,replaced\n"
    plant.readings(*RECORDS, RECORDS[0] | {"time": "2024-07-15T00:45"})

    tab.goto(f"{api.url}/import")
    tab.set_input_files("#file", {"name": "a.csv", "mimeType": "text/csv", "buffer": events})
    expect(tab.get_by_role("columnheader", name=f"Time ({BERLIN})")).to_be_visible()
    expect(tab.get_by_role("cell", name="15 Jan 2024, 00:30 CET")).to_be_visible()
    expect(tab.get_by_label("Time zone")).to_have_attribute("placeholder", BERLIN)
    tab.get_by_role("button", name="Import", exact=True).click()
    expect(tab.get_by_text("The events are stored")).to_be_visible()

    tab.goto(f"{api.url}/asset?tag=P-1")
    expect(tab.get_by_role("cell", name="15 Jul 2024, 00:30 CEST", exact=True)).to_be_visible()
    expect(tab.locator("footer")).to_contain_text(f"Times are in {BERLIN}.")
    tab.get_by_role("link", name="This unit").click()
    expect(tab.get_by_label("From")).to_have_value("2024-07-15")
    tab.locator("[name=until]").fill("2024-07-15")
    tab.get_by_role("button", name="Show").click()
    expect(tab.get_by_text("2 readings, 15 Jul 2024.")).to_be_visible()
    expect(tab.get_by_text(f"Time ({BERLIN})")).to_be_visible()
    expect(tab.locator("text.x")).to_have_text(["03:00", "06:00", "09:00", "12:00"])
