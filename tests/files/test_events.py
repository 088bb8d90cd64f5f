"""What only events have: a day with no time of day, and a change of meter."""

import json
from datetime import date, datetime

import numpy as np
import pytest

from tests.files.reading import events, refusal, times
from tests.files.test_containers import workbook

BERLIN = "Europe/Berlin"


def as_text(*records):
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [[str(record.get(name, "")) for name in names] for record in records]
    return "\n".join(",".join(row) for row in [names, *rows])


def as_json(*records):
    return json.dumps(records)


def event(time, type="replaced", **more):
    return {"asset": "A", "time": time, "type": type, **more}


both_formats = pytest.mark.parametrize("saved", [as_text, as_json])


@both_formats
@pytest.mark.parametrize(
    ("written", "date_only"),
    [
        (["2024-03-04"], [True]),
        (["2024-03-04", "2024-03-05T14:00", "2024-03-06T00:00"], [True, False, False]),
        (["2024-03-04T00:00:00"], [False]),
        (["2024-03-04T00:00:00", "2024-03-05T00:00:00", "2024-03-06"], [True] * 3),
        (["2024-03-04T00:00:00Z", "2024-03-05T00:00:00Z"], [False, False]),
        (["2024-03-04T00:00:00", "2024-03-05T00:00:00+01:00"], [False, False]),
    ],
)
def test_an_event_has_only_a_date_by_the_way_it_is_written(saved, written, date_only):
    assert events(saved(*map(event, written)), timezone=BERLIN).date_only.tolist() == date_only


@both_formats
def test_date_only_can_be_stated(saved):
    content = saved(
        event("2024-03-04", date_only=False),
        event("2024-03-04T14:00", date_only=True),
        event("2024-03-04T05:00:00Z", date_only=True),
        event("2024-07-04"),
    )
    read = events(content, timezone=BERLIN)
    assert list(zip(times(read), read.date_only.tolist(), strict=True)) == [
        ("2024-03-03T23:00:00", False),
        ("2024-03-03T23:00:00", True),
        ("2024-03-04T05:00:00", True),
        ("2024-07-03T22:00:00", True),
    ]
    assert refusal(events, saved(event("2024-03-04", date_only="maybe"))).column == "date_only"


@pytest.mark.parametrize(
    "cells", [(date(2024, 3, 4), datetime.fromisoformat("2024-03-05T12:00")), (45355, 45356.5)]
)
def test_a_workbook_date_has_no_time_of_day(cells):
    read = events(workbook(Log=[["asset", "time", "type"], *(["A", c, "replaced"] for c in cells)]))
    assert times(read) == ["2024-03-04T00:00:00", "2024-03-05T12:00:00"]
    assert read.date_only.tolist() == [True, False]


def test_a_sap_time_that_was_never_entered_leaves_only_the_date():
    clocks = ["", "00:00:00", "14:00:00", "24:00:00"]
    text = "QMART;EQUNR;AUSVN;AUZTV\n" + "".join(f"M2;7;04.03.2024;{c}\n" for c in clocks)
    read = events(text, types={"M2": "failed_replaced"})
    assert read.date_only.tolist() == [True, True, False, False]


def test_skipped_orders_have_no_say_in_whether_a_file_holds_dates():
    text = as_text(*map(event, ["2024-03-04 00:00", "2024-03-05 00:00"]))
    read = events(text + "\nA,2024-03-06 09:00,oil", types={"oil": "ignore"})
    assert read.date_only.tolist() == [True, True]


@both_formats
def test_only_a_change_of_meter_has_an_age_before(saved):
    changed = event("2024-03-04", "meter_changed", age=5, age_before=99999.5)
    read = events(saved(event("2024-01-01"), changed))
    np.testing.assert_equal([read.age, read.age_before], [[np.nan, 5], [np.nan, 99999.5]])
    assert (read.record(1).type, read.record(1).age_before) == ("meter_changed", 99999.5)
    for wrong in ({"type": "replaced"}, {"age_before": -1}, {"age_before": "many"}):
        assert refusal(events, saved(changed | wrong)).column == "age_before"


def details(read):
    return {n: each.model_dump(exclude_none=True) for n, each in read.details.items()}


@both_formats
def test_an_event_keeps_its_details(saved):
    given = {"mode": "seal", "found_at_inspection": True, "work_order": "007", "note": "none"}
    given |= {"cost": 1.234, "downtime": 0.0}
    read = events(saved(event("2024-01-01"), event("2024-03-04", "failed_replaced", **given)))
    assert details(read) == {1: given}


def test_details_are_read_under_a_vendors_headers_and_only_for_the_orders_kept():
    text = "Order;Order type;Equipment;Actual finish;Description;Total act.costs;Downtime (min)\n"
    text += "1;OIL;7;04.03.2024;Oil;9,00;5\n2;PM01;7;05.03.2024;Seal;1.250,50 €;90\n"
    read = events(text, types={"OIL": "ignore", "PM01": "replaced"})
    assert details(read) == {
        0: {"work_order": "2", "note": "Seal", "cost": 1250.5, "downtime": 1.5}
    }


@pytest.mark.parametrize("cost", ["-77.29", "n.a. 1", "1.250", "1e99"])
def test_a_detail_that_cannot_be_used_costs_no_event(cost):
    read = events(f"asset;time;type;cost\nA;2024-03-04;replaced;{cost}\n", timezone="UTC")
    assert (len(read), details(read)) == (1, {})
    assert '"cost"' in read.warnings[0]


def test_the_jobs_of_one_day_are_one_event_with_the_details_of_them_all():
    jobs = [("Tooth", 400), ("Hose", 50.5), ("Hose", 50.5)]
    rows = [event("2024-03-04", note=note, cost=cost) for note, cost in jobs]
    read = events(as_text(*rows))
    assert list(details(read).values()) == [{"note": "Tooth\nHose", "cost": 450.5}] * 3
    lines = events(as_text(*(row | {"work_order": "7"} for row in rows)))
    assert details(lines)[0] == {"work_order": "7", "note": "Tooth\nHose"}
    orders = events(as_text(*(row | {"work_order": n} for n, row in enumerate(rows))))
    assert [each["cost"] for each in details(orders).values()] == [400, 50.5, 50.5]
