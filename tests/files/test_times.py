"""Dates, times of day and time zones."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.files.reading import events, plain, readings, refusal, times

BERLIN = "Europe/Berlin"


def log(*cells, header="time"):
    return f"asset;{header};x\n" + "".join(f"A;{cell};1\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "order", "clock"),
    [
        ("2024-03-04T08:00:00+01:00", None, "07:00:00"),
        ("2024-03-04t08:00:00.5-0130", None, "09:30:00.500000"),
        ("2024-03-04 08:00:00,123456789 UTC", None, "08:00:00.123456"),
        ("04.03.2024", None, "00:00:00"),
        ("4.3.24 8:05", None, "08:05:00"),
        ("03/04/2024", "mdy", "00:00:00"),
        ("04/03/2024", "dmy", "00:00:00"),
        ("03-04-2024", "mdy", "00:00:00"),
        ("2024.03.04", None, "00:00:00"),
        ("2024/03/04", "dmy", "00:00:00"),
        ("20240304", None, "00:00:00"),
        ("20240304080910", None, "08:09:10"),
        ("20240304T080910Z", None, "08:09:10"),
        ("04-Mar-24", None, "00:00:00"),
        ("04MAR2024:08:00:00", None, "08:00:00"),
        ("4. März 2024", None, "00:00:00"),
        ("Mon, 04 Mar 2024 08:00:00 GMT", None, "08:00:00"),
        ("March 4, 2024 12:30 AM", None, "00:30:00"),
        ("3/4/24 8:00 AM", "mdy", "08:00:00"),
        ("3/4/24 12:00\u202fPM", "mdy", "12:00:00"),
        ("3/4/24 8:00:01 p.m.", "mdy", "20:00:01"),
        ("1709539200", None, "08:00:00"),
        ("1709539200.25", None, "08:00:00.250000"),
        ("1709539200001", None, "08:00:00.001000"),
        ("45355", None, "00:00:00"),
        ("45355,33333", None, "08:00:00"),
        ("45355.3333333333", None, "08:00:00"),
        ("2024-03-03 24:00:00", None, "00:00:00"),
        ("2024-03-04T08:00:00+01:00[Europe/Berlin]", None, "07:00:00"),
        ("2024-03-04 08:00:00 +0100 CET", None, "07:00:00"),
        ("2024-03-04-08.09.10.000000", None, "08:09:10"),
        ("04-MAR-24 08.09.10.000000 PM", None, "20:09:10"),
        ("Mar 4, 2024 @ 08:00:00.000", None, "08:00:00"),
        ("Mon Mar 04 08:00:00 UTC 2024", None, "08:00:00"),
        ("March 4th, 2024", None, "00:00:00"),
        ("4 de marzo de 2024", None, "00:00:00"),
        ("4 mars 2024 8h30", None, "08:30:00"),
        ("2024-Mar-04", None, "00:00:00"),
    ],
)
def test_each_spelling_is_the_fourth_of_march(cell, order, clock):
    assert times(readings(log(cell), date_order=order)) == [f"2024-03-04T{clock}"]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S"],
)
def test_random_times_read_back_as_strftime_wrote_them(spelling):
    draw = random.Random(1)
    moments = [datetime.fromtimestamp(draw.randrange(2 * 10**9), UTC) for _ in range(2000)]
    read = readings(log(*(moment.strftime(spelling) for moment in moments)))
    assert read.time.tolist() == [int(moment.timestamp()) * 10**6 for moment in moments]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, "04T08:00:00") for cell in ("08:00:00", "080000", "80000", "PT08H00M00S")),
        ("8:00 PM", "04T20:00:00"),
        ("0.75", "04T18:00:00"),
        ("08:00:00+01:00", "04T07:00:00"),
        ("24:00:00", "05T00:00:00"),
    ],
)
def test_a_time_of_day_may_have_its_own_column(cell, expected):
    assert times(readings(log(f"04.03.2024;{cell}", header="Date;Time"))) == [f"2024-03-{expected}"]


def test_whole_timestamps_beat_a_date_column_beside_them():
    assert times(readings(log("2024-03-04;2024-03-04 08:00", header="date;time"))) == [
        "2024-03-04T08:00:00"
    ]


@pytest.mark.parametrize("cell", ["0800", "8.30", "8", "25:00", "08:61"])
def test_a_doubtful_time_of_day_is_refused(cell):
    assert refusal(readings, log(f"04.03.2024;{cell}", header="Date;Time")).column == "Time"


@pytest.mark.parametrize(
    "cell",
    [
        *("31.02.2024", "2023-02-29", "13/13/2024", "2024-03-04 24:00:01", "2024-03-04 13:00 PM"),
        *("0001-01-01", "31.12.9999", "2024-03-04 08:00 CET", "2024-03-04T08:00+25:00", "12"),
        *("1.70954E+12", "202403040800", "yesterday", "04-Foo-24", "2024-03-04" + " " * 90 + "x"),
        *("2024030408", "638451360000000000", "133540128000000000", "9" * 19, "4 jui 2024"),
        *("", "00.00.0000", "00000000"),
    ],
)
def test_what_is_no_date_is_refused_with_its_row(cell):
    error = refusal(readings, log(cell))
    assert (error.row, error.column) == (2, "time")
    stand_ins = "", "00.00.0000", "00000000", "0001-01-01", "31.12.9999"
    assert ("missing" in str(error)) == (cell in stand_ins)


def test_dates_that_fit_both_orders_are_asked_about():
    error = refusal(readings, log("01/01/2024", "03/04/2024"))
    assert (error.row, error.option, error.choices) == (3, "date_order", ["dmy", "mdy"])


def test_two_digit_years_that_may_come_first_are_asked_about():
    text = log("25-02-03", "25-02-17")
    assert refusal(readings, text).option == "date_order"
    assert times(readings(text, date_order="dmy"))[1] == "2017-02-25T00:00:00"
    assert times(readings(log("25-02-23", "25-02-24")))[1] == "2024-02-25T00:00:00"


@pytest.mark.parametrize(("header", "hour"), [("Time (UTC)", 8), ("Timestamp [GMT-05:00]", 13)])
def test_an_offset_in_the_header_beats_the_time_zone(header, hour):
    read = readings(log("2024-03-04 08:00", header=header), timezone=BERLIN)
    assert times(read) == [f"2024-03-04T{hour:02}:00:00"]


def test_the_last_of_many_rows_settles_the_order_of_the_first():
    read = readings(log(*["03/04/2024"] * 40_000, "03/13/2024"))
    assert read.record(0).time == datetime(2024, 3, 4, tzinfo=UTC)
    assert read.description.date_spelling == "month/day/year"


def test_a_column_has_one_spelling():
    assert refusal(readings, log("13/03/2024", "03/14/2024")).row == 3
    assert refusal(readings, log("2024-04-03", "13/03/2024")).row == 3
    assert refusal(readings, log("13/03/2024"), date_order="mdy").option == "date_order"


def test_dots_mean_day_first_whatever_the_option():
    read = readings(log("04.03.2024"), date_order="mdy", timezone="UTC")
    assert times(read) == ["2024-03-04T00:00:00"]
    assert "day first" in read.warnings[0]


def test_an_offset_beats_the_time_zone_and_only_a_missing_zone_is_warned_of():
    text = log("2024-07-01T08:00:00Z", "2024-07-01T08:00:00")
    read = readings(text, timezone=BERLIN)
    assert (times(read), read.warnings) == (["2024-07-01T08:00:00", "2024-07-01T06:00:00"], [])
    assert "timezone" in readings(text).warnings[0]
    assert readings(log("1709539200"), timezone=BERLIN).description.timezone is None


def test_a_repeated_hour_given_twice_follows_the_files_order():
    read = readings(log("27.10.2024 02:30", "27.10.2024 02:30"), timezone=BERLIN)
    assert (times(read), read.warnings) == (["2024-10-27T00:30:00", "2024-10-27T01:30:00"], [])


def test_a_repeated_hour_given_once_is_the_first_with_a_warning():
    text = "asset;time;x\nA;27.10.2024 02:30;1\nB;27.10.2024 02:30;1"
    read = readings(text, timezone=BERLIN)
    assert times(read) == ["2024-10-27T00:30:00"] * 2
    assert "row 2" in read.warnings[0]


def test_a_skipped_value_still_takes_its_turn_in_the_repeated_hour():
    text = "time;tag;value\n27.10.2024 02:30;x;Bad Input\n27.10.2024 02:30;x;1"
    assert plain(readings(text, asset="A", timezone=BERLIN)) == [
        ("A", "2024-10-27T01:30:00", "x", 1)
    ]


@pytest.mark.parametrize("zone", [BERLIN, "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("minutes", [13, 15, -15, -13])
def test_a_year_on_the_wall_clock_comes_back_as_utc_in_either_direction(zone, minutes):
    start = datetime(2024, 1, 1, tzinfo=UTC)
    moments = [start + timedelta(minutes=minutes * step) for step in range(36_000)]
    near = [m for m in moments if m.month in (3, 4, 10, 11)]
    cells = (m.astimezone(ZoneInfo(zone)).isoformat()[:16] for m in near)
    assert readings(log(*cells), timezone=zone).time.tolist() == [m.timestamp() * 1e6 for m in near]


def test_a_time_that_the_clocks_skipped_is_refused_but_its_day_is_not():
    assert refusal(readings, log("31.03.2024 02:30"), timezone=BERLIN).option == "timezone"
    read = readings(log("2018-11-04"), timezone="America/Sao_Paulo")
    assert times(read) == ["2018-11-04T03:00:00"]


@pytest.mark.parametrize(
    ("headers", "hour"),
    [
        ("Date (UTC),Time", "08"),
        ("Date,Time (UTC)", "08"),
        ("UTC date,Time", "08"),
        ("Date,Time (UTC + 3)", "05"),
        ("Date,Time (UTC\N{MINUS SIGN}05:00)", "13"),
    ],
)
def test_a_zone_counts_in_the_header_of_the_date_or_of_its_time_of_day(headers, hour):
    text, date = f"asset,{headers},x\nA,2024-03-04,08:00,1\n", headers.split(",")[0]
    read = readings(text, timezone="Europe/Berlin", columns={"time": date})
    assert times(read) == [f"2024-03-04T{hour}:00:00"]


@pytest.mark.parametrize(
    "none", ["1900-01-01 00:00:00.000", "30.12.1899", "12/30/1899 8:00", "00.01.1900", "99991231"]
)
def test_a_stand_in_for_no_date_is_an_empty_cell(none):
    orders = f"WONUM,ASSETNUM,WORKTYPE,ACTFINISH\n1,A,PM,{none}\n2,A,PM,2024-03-05 10:00\n"
    read = events(orders, types={"PM": "replaced"})
    assert (times(read), read.skipped) == (["2024-03-05T10:00:00"], {"unfinished": 1})
    assert "stand-in" in str(refusal(events, f"asset,time,type\nA,{none},installed\n"))


def test_an_instant_in_1900_is_read_as_an_export_wrote_it():
    assert times(events("asset,time,type\nA,1900-01-01T00:00:00Z,installed\n")) == [
        "1900-01-01T00:00:00"
    ]


def test_the_end_of_a_shift_is_no_offset():
    assert refusal(readings, "asset,time,x\nA,2024-03-04 06:00-14:00,1\n").row == 2
