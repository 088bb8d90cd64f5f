"""Roles that the cells decide, and unread columns that would change the meaning."""

import json

import pytest

from app.core.errors import BadFile
from app.files.options import FileLimits, ImportOptions
from app.files.questions import questions, table_top
from tests.files.reading import events, plain, readings, refusal, source, times

DAY = "2025-02-03"
PM01 = {"PM01": "failed_replaced"}


def test_measurements_under_sensor_and_reading_are_signals():
    read = readings(f"Asset,Date,Sensor (°C),Reading (bar)\nC-7,{DAY},48,6.1\n")
    assert read.signals == ["Sensor (°C)", "Reading (bar)"]
    assert readings(f"Asset,Date,Sensor,Reading\nC-7,{DAY},48,6.1\n").signals == ["48"]


def test_tag_holds_the_assets_only_beside_several_columns_of_values():
    assert readings(f"Tag,Date,Vibration,Current\nC-7,{DAY},2.4,41\n").assets == ["C-7"]
    assert refusal(readings, f"Tag,Date,Val\nP1.VIB,{DAY},2.4\n").option == "columns.value"


def test_of_two_columns_headed_like_a_type_the_one_with_events_is_taken():
    assert plain(events(f"asset,time,type,event\nA,{DAY},pump,replaced\n"))[0][2] == "replaced"


def test_a_numbering_is_no_signal_unless_tags_says_so():
    text = f"Asset,Date,Route no,Acid number\nC-7,{DAY},12,2\n"
    assert readings(text).signals == ["Acid number"]
    assert "Route no" in readings(text).warnings[0]
    assert len(readings(text, tags={"Route no": "route"}).signals) == 2


@pytest.mark.parametrize(("hours", "is_age"), [((8120, 8655, 8655), True), ((20, 12, 23), False)])
def test_running_hours_are_the_age_if_they_count_up(hours, is_age):
    rows = "".join(f"C-7,2025-02-0{day},2.4,{h}\n" for day, h in enumerate(hours, 1))
    read = readings(f"Asset,Date,Vibration,Running hours\n{rows}", timezone="UTC")
    assert read.signals == ["Vibration", "Running hours"]
    assert (read.age[::2].tolist() == list(hours)) == is_age
    assert "`columns.age`" in read.warnings[0]


def test_hours_under_time_do_not_become_dates():
    text = "asset,time,type\nC-7,42980,retired\nC-8,33150,retired\n"
    error = refusal(events, text)
    assert (error.row, error.option) == (3, "columns.time")
    assert times(events(text, columns={"time": "time"}))[1] == "1990-10-04T00:00:00"
    assert "running hours" in events(text.replace("33150", "45000")).warnings[0]


@pytest.mark.parametrize(
    ("header", "first", "second", "role", "kept"),
    [
        ("WO state", "Closed", "Cancelled", {"status": "WO state"}, 1),
        ("Stage", "Done", "Open", {"status": "Stage"}, 1),
        ("Void", "", "X", {"leave_out": "Void"}, 1),
        ("Odometer", "", "812", {"age": "Odometer"}, 2),
        ("Site", "North", "South", {"asset": "asset/Site"}, 2),
    ],
)
def test_an_unread_column_that_would_change_the_events_is_asked_about(
    header, first, second, role, kept
):
    top = f"asset,date,type,{header}\n" + f"A,{DAY},replaced,{first}\n" * 200
    text = top + f"A,2025-03-04,replaced,{second}\n"
    error = refusal(events, text)
    assert (error.row, error.column, error.option) == (202, header, "ignore_columns")
    assert len(events(top)) == 200
    assert len(events(text, columns=role)) == 199 + kept
    assert len(events(text, ignore_columns=[header])) == 201


def test_two_columns_together_give_the_type():
    text = f"asset,date,Action,Failed\nA,{DAY},Replace,Y\nB,{DAY},Replace,N\n"
    error = refusal(events, text, columns={"type": "Action"}, types={"Replace": "replaced"})
    assert '"Action/Failed"' in str(error)
    types = {"Replace/Y": "failed_replaced", "Replace/N": "replaced"}
    read = events(text, columns={"type": "Action/Failed"}, types=types)
    assert [row[2] for row in plain(read)] == list(types.values())


def test_common_statuses_count_beside_any_systems_headers():
    top = "Order;Equipment;Order type;Actual finish;Status\n"
    text = top + "".join(f"1;A;PM01;{DAY};{s}\n" for s in ("Cancelled", "Closed", "TECO"))
    read = events(text, types=PM01)
    assert (len(read), read.skipped) == (2, {"cancelled": 1})
    assert (
        refusal(events, text + f"1;A;PM01;{DAY};Not completed\n", types=PM01).option == "statuses"
    )


def test_the_tasks_of_an_order_are_not_more_failures():
    rows = "".join(f"{n},{min(n, 1)},CV-3,PM01,HISTEDIT,{DAY} 0{n}:00\n" for n in range(3))
    read = events(f"WONUM,ISTASK,ASSETNUM,WORKTYPE,STATUS,ACTFINISH\n{rows}", types=PM01)
    assert (len(read), read.skipped) == (1, {"task": 2})


def test_orders_on_a_functional_location_are_never_dropped_in_silence():
    text = f"Order;Order Type;Functional Location;Equipment;Actual finish\n1;PM01;W1-C07;;{DAY}\n"
    assert refusal(events, text, types=PM01).option == "columns.asset"
    assert events(text, types=PM01, columns={"asset": "Functional Location"}).assets == ["W1-C07"]
    assert "functional location" in events(text + f"2;PM01;;7;{DAY}\n", types=PM01).warnings[0]


@pytest.mark.parametrize("header", ["Axis", "Unit", "What"])
def test_an_unread_column_that_would_split_a_signal_is_asked_about(header):
    text = f"asset,time,{header},value\nA,{DAY},a,1\nA,2025-02-04,b,2\n"
    assert refusal(readings, text).column == header
    assert readings(text, columns={"signal": header}).signals == ["a", "b"]


def test_two_values_for_one_time_are_asked_about_by_the_column_that_tells_them_apart():
    text = f"asset,time,Side,x,y\nA,{DAY},left,1,5\nA,{DAY},right,4,5\nA,{DAY},right,1,5\n"
    assert refusal(readings, text).column == "Side"
    assert len(readings(text, ignore_columns=["Side"])) == 6
    for repeats, value in {"mean": 2, "max": 4, "first": 1}.items():
        read = readings(text, repeats=repeats)
        assert [row[3] for row in plain(read) if row[2] == "x"] == [value]
        assert read.skipped == {"repeated": 2}


def test_a_mark_of_failure_is_not_taken_for_a_signal():
    text = f"date,serial_number,failure,smart_5_raw\n{DAY},A,0,0\n{DAY},B,1,7\n"
    assert refusal(readings, text).column == "failure"
    assert readings(text, ignore_columns=["failure"]).assets == ["A", "B"]


def test_a_sap_counter_that_was_entered_as_a_difference_is_no_total():
    text = "POINT;EQUNR;IDATE;RECDV;IDIFF\n44;7;20250217;8120;\n44;7;20250218;19;X\n"
    read = readings(text, tags={"44": "age"})
    assert (read.age.tolist(), read.skipped) == ([8120], {"difference": 1})


def test_influxdbs_tables_and_nanoseconds():
    table = (
        "#group,false,false,false,false,true,true\n#datatype,string,long,dateTime,{},string,string\n"
        ",result,table,_time,_value,_field,asset\n,,0,1738566000250000000,{},C-7\n\n"
    )
    text = table.format("double", "6.1,pressure") + table.format("long", "212,starts")
    assert plain(readings(text)) == [
        ("C-7", "2025-02-03T07:00:00.250000", "pressure", 6.1),
        ("C-7", "2025-02-03T07:00:00.250000", "starts", 212),
    ]


def pi(count):
    return [{"Timestamp": 1738566000 + n, "Value": 1, "Good": True} for n in range(count)]


def test_streams_with_one_name_on_two_paths_are_never_merged():
    streams = [{"Name": "Current", "Path": path, "Items": pi(1)} for path in ("C-7", "C-8")]
    text = json.dumps({"Items": streams})
    assert refusal(readings, text, asset="A").column == "Path"
    assert readings(text, columns={"asset": "Path"}).assets == ["C-7", "C-8"]


def test_a_partial_reply_is_never_taken_as_whole():
    def reply(**members):
        return readings(json.dumps(members), tags={"x": "A/x"})

    with pytest.raises(BadFile, match="incomplete"):
        reply(Items=pi(2), WebException={"Errors": ["The archive stopped."]})
    assert reply(Items=pi(999)).warnings == []
    assert "maxCount" in reply(Items=pi(1000)).warnings[0]
    assert "maxCount" in reply(Items=[{"Name": "x", "Items": pi(1000)}]).warnings[0]
    for page in (
        {"member": [], "responseInfo": {"nextPage": {"href": "2"}}},
        {"rdfs:member": [], "oslc:responseInfo": {"oslc:nextPage": {"rdf:resource": "2"}}},
        {"d": {"results": [], "__next": "2"}},
        {"value": [], "@odata.nextLink": "2"},
    ):
        assert "page" in events(json.dumps(page)).warnings[0]


def test_odatas_dates_are_days_at_the_plant():
    item = {"NotificationType": "PM01", "Equipment": "7", "MalfunctionStartTime": "PT05H40M00S"}
    text = json.dumps(
        {"d": {"results": [item | {"MalfunctionStartDate": "/Date(1739750400000)/"}]}}
    )
    assert times(events(text, types=PM01, timezone="Europe/Berlin")) == ["2025-02-17T04:40:00"]


def test_units_in_cells_join_the_signals_name_and_never_change():
    text = f"asset,time,Pressure,Cu\nA,{DAY},1.2 bar,<2\nA,2025-02-04,0.95 bar,>900\n"
    read = readings(text)
    assert (read.signals, read.value.tolist()) == (["Pressure (bar)", "Cu"], [1.2, 2, 0.95, 900])
    assert ">900" in read.warnings[0]
    assert refusal(readings, text.replace("0.95 bar", "950 mbar")).row == 3
    long = f"asset,time,signal,value\nA,{DAY},p,1.2 bar\nA,{DAY},t,20 °C\n"
    assert readings(long).signals == ["p (bar)", "t (°C)"]


def test_an_asset_has_one_type_in_any_spelling():
    text = f"asset,asset_type,time,x\nA,Feed pump,{DAY},1\nA,FEED  PUMP,2025-02-04,1\n"
    items = [{"asset": "A", "asset_type": t, "time": DAY, "age": 1} for t in ("Fan", "fan")]
    assert readings(text).asset_types == ["Feed pump"]
    assert readings(json.dumps(items)).asset_types == ["Fan"]


def test_one_stray_byte_garbles_no_tag_and_no_note():
    text = f"asset,time,type,note\nKühler,{DAY},replaced,Süd\nB,{DAY},replaced,40 ".encode()
    read = events(text + b"\xb0C\n")
    assert (read.assets[0], [each.note for each in read.details.values()]) == (
        "Kühler",
        ["Süd", "40 °C"],
    )


def test_na_is_no_type():
    text = f"asset,asset_type,time,type\nA,NA,{DAY},installed\n"
    assert events(text).asset_types == [None]


def test_all_of_a_files_questions_are_found_at_once():
    text = (
        "Order;Equipment;Order type;Actual finish;Status;Void;Age\n1;A;Z1;03/04/2024;Odd;X;1,250\n"
    )
    asked = questions(source(text), "events", ImportOptions(), FileLimits(), refusal(events, text))
    assert {each.option for each in asked} == {
        *("statuses", "types", "date_order", "ignore_columns", "decimal")
    }


def test_a_file_that_cannot_be_read_yet_can_be_looked_at():
    seen = table_top(
        source("Wo;Wann;x\nA;14.03.2024;1\n"), "readings", ImportOptions(), FileLimits()
    )
    assert (seen.headers, seen.rows) == (["Wo", "Wann", "x"], [(2, ["A", "14.03.2024", "1"])])


@pytest.mark.parametrize("date", ["25.6.2013", "25.06.13", "25. jun. 2013", "2013-06-25"])
@pytest.mark.parametrize("clock", ["09.07.00", "13.30.15"])
def test_a_time_of_day_with_dots_is_not_taken_for_the_date(date, clock):
    text = f"asset;Date;Time;x\nA;{date};{clock};1\n"
    expected = [f"2013-06-25T{clock.replace('.', ':')}"]
    assert times(readings(text)) == expected
    unknown = text.replace("Date", "Pvm")
    assert refusal(readings, unknown).option == "columns.time"
    assert times(readings(unknown, columns={"time": "Pvm"})) == expected
    orders = f"Order;Equipment;Order type;Actual finish;GEUZI\n1;A;PM01;{date};{clock}\n"
    assert times(events(orders, types=PM01)) == expected


def test_dotted_dates_under_time_stay_dates_if_there_are_no_others():
    assert times(readings("asset;Time;x\nA;09.07.24;1\n")) == ["2024-07-09T00:00:00"]
    assert refusal(readings, "asset;Date;Time;x\nA;2. marts 2021;09.07.24;1\n").column == "Date"
