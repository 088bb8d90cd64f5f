"""Each system's export, read as its documents say."""

import json
import re
from pathlib import Path

import pytest

from app.files.read import contents_of
from tests.files.reading import events, plain, readings, refusal, source, times

OURS = """\
asset,time,type,age
P-101,2024-01-01,installed,0
P-101,2024-03-04,failed_replaced,1512
"""
NOTIFICATIONS = """\
Notification;Notifictn type;Equipment;Malfunct. start;Start Malfn (T);Breakdown;Breakdown dur.
10004711;M2;10000123;04.03.2024;08:00:00;X;2,50
10004712;M2;10000123;25.03.2024;14:10:00;;0,00
"""
ORDERS = """\
|Order  |Order Type|Equipment|Bas. start date|Actual finish|System status|
|4000815|PM02      |10000123 |03/11/2024     |03/15/2024   |TECO CNF PRC |
|4000816|PM02      |10000124 |03/18/2024     |             |REL  PRC     |
"""
MEASUREMENTS = """\
Measuring point;Equipment;Date;Measurement time;Meas/TotCountrRdg   _;CharactstcUnit
5001;10000123;04.03.2024;08:00:00;4,2;mm/s
5002;10000123;04.03.2024;08:00:00;12.345,0;h
"""
MAXIMO = """\
EXTSYS1,MXWOInterface,AddChange,EN
WONUM,SITEID,ASSETNUM,WORKTYPE,STATUS,REPORTDATE,ACTFINISH
1042,NORTH,P-101,CM,CLOSE,2024-03-04T08:00:00-05:00,2024-03-05T11:30:00-05:00
"""
PI_SHEET = """\
Timestamp,P101.VIB,P101.TEMP
04-Mar-24 08:00:00,4.2,61.5
04-Mar-24 09:00:00,I/O Timeout,61.9
"""
PI_WEB = """\
{"Items":[
{"Timestamp":"2024-03-04T08:00:00Z","Value":4.2,"Good":true,"Questionable":false},
{"Timestamp":"2024-03-04T09:00:00Z","Value":{"Name":"Pt Created","Value":253,"IsSystem":true},\
"Good":false}]}
"""
IGNITION = """\
tagpath,intvalue,floatvalue,dataintegrity,t_stamp
plant/p101/vib,,4.2,192,1709539200000
plant/p101/vib,,0.0,0,1709542800000
"""
OPC_UA = """\
NodeId,SourceTimestamp,Value,StatusCode
ns=2;s=P101.Vib,2024-03-04T08:00:00.1234567Z,4.2,0
ns=2;s=P101.Vib,2024-03-04T09:00:00.0000000Z,0,0x80000000
"""
EIGHT = "2024-03-04T08:00:00"
PM02 = {"PM02": "replaced"}


def test_our_events_are_one_life_that_ends_in_failure():
    assert plain(events(OURS)) == [
        ("P-101", "2024-01-01T00:00:00", "installed", 0),
        ("P-101", "2024-03-04T00:00:00", "failed_replaced", 1512),
    ]


def test_wide_and_long_readings_agree():
    wide = f"asset,time,vib,temp,age\n007,{EIGHT}Z,4.2,61.5,10\n"
    long = f"asset,time,signal,value,age\n007,{EIGHT}Z,vib,4.2,10\n007,{EIGHT}Z,temp,61.5,10\n"
    expected = [("007", EIGHT, "vib", 4.2, 10), ("007", EIGHT, "temp", 61.5, 10)]
    assert plain(readings(wide)) == plain(readings(long)) == expected


def test_a_notification_without_the_breakdown_mark_is_no_failure():
    read = events(NOTIFICATIONS, types={"M2": "failed_replaced"}, timezone="Europe/Berlin")
    assert plain(read) == [("10000123", "2024-03-04T07:00:00", "failed_replaced")]
    assert (read.skipped, read.warnings) == ({"no_breakdown": 1}, [])
    assert read.description.unused_columns == ["Notification"]
    assert read.details[0].downtime == 2.5


def test_a_notification_is_dated_by_the_malfunction_in_table_fields_too():
    text = "QMNUM;QMART;QMDAT;EQUNR;AUSVN;AUZTV;MSAUS\n"
    text += "1;M2;20240306;000000000010000123;20240304;080000;X"
    assert plain(events(text, types={"M2": "failed_repaired"})) == [
        ("10000123", EIGHT, "failed_repaired")
    ]


def test_a_notification_is_never_dated_by_its_own_date_unasked():
    text = "Notification;Notifictn type;Equipment;Notif.date\n1;M2;7;06.03.2024"
    assert refusal(events, text, types={"M2": "failed_repaired"}).option == "columns.time"


def test_only_a_finished_order_is_an_event_and_takes_its_actual_date():
    read = events(ORDERS, types=PM02)
    assert plain(read) == [("10000123", "2024-03-15T00:00:00", "replaced")]
    assert read.skipped == {"unfinished": 1}
    assert (read.description.container, read.description.shape) == ("sap_list", "sap_orders")


def test_a_list_is_cut_at_the_bars_of_its_header_through_titles_rules_and_pages():
    header = (
        "|Order|Description|AUART|Equipment         |Description|Actual finish|System status|\n"
    )
    text = (
        f"25.03.2024   Dynamic List Display   1\n{'-' * 88}\n{header}|{'-' * 86}|\n"
        '|1    |"seal|gland|PM02 |000000000010000123|Pump       |15.03.2024   |CLSD         |\n'
        f"{'-' * 88}\n\f25.03.2024   Dynamic List Display   2\n{header}"
        "|2    |bearing    |PM02 |007               |Fan        |16.03.2024   |TECO         |\n"
        "|3    |bearing    |PM09 |007               |Fan        |17.03.2024   |TECO DLFL    |\n"
        "|4    |roof       |PM09 |                  |           |18.03.2024   |TECO         |\n"
        "|*    |           |     |                  |           |             |             |\n"
    )
    read = events(text, types=PM02)
    assert read.assets == ["10000123", "007"]
    assert read.row.tolist() == [5, 9]
    assert read.skipped == {"deleted": 1, "no_asset": 1}
    assert read.description.unused_columns == ["Description #2"]


def test_a_finished_order_with_only_a_planned_date_takes_it_with_a_warning():
    read = events(ORDERS.replace("REL  PRC", "TECO    "), types=PM02)
    assert times(read) == ["2024-03-15T00:00:00", "2024-03-18T00:00:00"]
    assert "planned" in read.warnings[0]


def test_an_order_with_no_status_is_unfinished_until_it_has_an_actual_date():
    read = events(ORDERS, types=PM02, ignore_columns=["System status"])
    assert (len(read), read.skipped) == (1, {"unfinished": 1})


def test_each_code_missing_from_types_is_listed_with_its_count():
    text = "Order,Order type,Equipment,Actual finish\n" + "".join(
        f"1,{code},7,2024-03-04\n" for code in ("PM02", "PM01", "PM03", "PM03", "")
    )
    error = refusal(events, text, types=PM02)
    assert (error.option, error.row, error.column) == ("types", 3, "Order type")
    assert error.unmapped == {"PM03": 2, "PM01": 1, "(blank)": 1}
    assert '"PM03" (2)' in str(error) and "ignore" in error.choices
    read = events(text, types=PM02 | dict.fromkeys(error.unmapped, "ignore"))
    assert (len(read), read.skipped) == (1, {"ignored": 4})


def test_an_unmapped_measuring_point_is_a_signal_of_its_equipment():
    assert plain(readings(MEASUREMENTS)) == [
        ("10000123", EIGHT, "5001", 4.2),
        ("10000123", EIGHT, "5002", 12345.0),
    ]


def test_a_measuring_point_mapped_to_age_is_the_meter():
    read = readings(MEASUREMENTS, tags={"5001": "vib", "5002": "age"})
    assert plain(read) == [("10000123", EIGHT, "vib", 4.2), ("10000123", EIGHT, None, None, 12345)]
    assert read.signals == ["vib"]


def maximo_rest(text):
    headers, *rows = (line.split(",") for line in text.splitlines()[1:])
    members = [{h.lower(): c for h, c in zip(headers, row, strict=True) if c} for row in rows]
    return json.dumps({"member": members})


@pytest.mark.parametrize("form", [str, lambda text: text.split("\n", 1)[1], maximo_rest])
def test_maximo_failures_take_the_report_date_and_the_rest_the_finish(form):
    text = MAXIMO + (
        "1043,NORTH,P-101,PM,COMP,2024-04-01T08:00:00Z,2024-04-02T08:00:00Z\n"
        "1044,NORTH,P-101,CM,CAN,2024-05-01T08:00:00Z,\n"
        "1045,SOUTH,P-101,CM,INPRG,2024-05-01T08:00:00Z,\n"
    )
    read = events(form(text), types={"CM": "failed_repaired", "PM": "replaced"})
    assert plain(read) == [
        ("NORTH/P-101", "2024-03-04T13:00:00", "failed_repaired"),
        ("NORTH/P-101", "2024-04-02T08:00:00", "replaced"),
    ]
    assert (read.skipped, read.warnings) == ({"cancelled": 1, "unfinished": 1}, [])


def test_a_sites_own_status_is_named_and_can_be_mapped():
    text, types = MAXIMO.replace("CLOSE", "FCOMP"), {"CM": "failed_repaired"}
    assert "FCOMP" in events(text, types=types).warnings[0]
    assert len(events(text, types=types, statuses={"FCOMP": "finished"})) == 1


def test_an_unknown_status_in_a_plain_log_is_asked_about():
    text = "asset,date,type,status\n" + "".join(
        f"A,2024-03-04,replaced,{status}\n" for status in ("Done", "Cancelled", "not done")
    )
    assert refusal(events, text).unmapped == {"not done": 1}
    read = events(text, statuses={"not done": "unfinished"})
    assert (len(read), read.skipped) == (1, {"cancelled": 1, "unfinished": 1})


def test_a_pi_sheet_has_three_values_and_one_skipped():
    tags = {"P101.VIB": "P-101/vib", "p101 temp": {"asset": "PLT/P-101", "signal": "°C/h"}}
    read = readings(PI_SHEET, tags=tags, timezone="America/New_York")
    assert plain(read) == [
        ("P-101", "2024-03-04T13:00:00", "vib", 4.2),
        ("PLT/P-101", "2024-03-04T13:00:00", "°C/h", 61.5),
        ("PLT/P-101", "2024-03-04T14:00:00", "°C/h", 61.9),
    ]
    assert read.skipped == {"system_state": 1}


@pytest.mark.parametrize("text", [PI_SHEET, IGNITION, OPC_UA])
def test_a_historians_file_needs_tags_or_an_asset(text):
    error = refusal(readings, text)
    assert error.option == "tags"
    assert set(readings(text, asset="P-101").signals) == set(error.unmapped)


def test_a_tag_left_out_of_tags_is_skipped_with_a_warning():
    read = readings(PI_SHEET, tags={"P101.VIB": "P-101/vib"}, timezone="UTC")
    assert (len(read), read.skipped["unmapped_tag"]) == (1, 2)
    assert "P101.TEMP" in read.warnings[0]
    assert read.description.unused_columns == ["P101.TEMP"]


def test_tags_that_differ_only_in_punctuation_are_not_taken_for_each_other():
    read = readings(f"time,P1.01,P10.1\n{EIGHT},1,2", tags={"P1.01": "A/x"})
    assert plain(read) == [("A", EIGHT, "x", 1)]


@pytest.mark.parametrize(
    "options",
    [
        {"tags": {"P101.VIB": "P-101/vib"}},
        {"asset": "P-101", "tags": {"Value": "vib"}},
        {"asset": "P-101", "constants": {"signal": "vib"}},
    ],
)
def test_a_pi_states_code_is_not_a_measurement(options):
    read = readings(PI_WEB, **options)
    assert plain(read) == [("P-101", EIGHT, "vib", 4.2)]
    assert read.skipped == {"bad_quality": 1}
    assert len(readings(PI_WEB.replace('"Good":false', '"Good":true'), **options)) == 1


def test_a_questionable_pi_value_is_uncertain():
    text = PI_WEB.replace('"Questionable":false', '"Questionable":true')
    read = readings(text, tags={"x": "A/x"})
    assert (len(read), read.skipped) == (0, {"bad_quality": 1, "uncertain_quality": 1})


def test_a_pi_stream_set_names_its_streams():
    streams = [{"Name": name, **json.loads(PI_WEB)} for name in ("vib", "temp")]
    assert readings(json.dumps({"Items": streams}), asset="A").signals == ["vib", "temp"]


def test_an_empty_page_from_a_vendor_is_no_fault():
    assert len(events('{"member": []}')) == len(readings('{"Items": []}', tags={"x": "A/x"})) == 0


def test_ignitions_zero_of_bad_quality_is_not_a_value():
    read = readings(IGNITION + "plant/p101/vib,7,NULL,192,1709546400000", asset="P-101")
    assert plain(read) == [
        ("P-101", EIGHT, "plant/p101/vib", 4.2),
        ("P-101", "2024-03-04T10:00:00", "plant/p101/vib", 7),
    ]
    assert (read.skipped, read.warnings) == ({"bad_quality": 1}, [])


def test_ignitions_wide_export_is_a_column_a_tag():
    assert plain(readings("t_stamp,vib\n1709539200000,4.2", asset="A")) == [
        ("A", EIGHT, "vib", 4.2)
    ]


@pytest.mark.parametrize("bad", ["0x80000000", "2147483648", "-2147483648", "BadNodeIdUnknown"])
def test_opc_ua_takes_the_sources_time_and_skips_a_bad_status(bad):
    lines = OPC_UA.replace("0x80000000", bad).splitlines()
    text = "\n".join([f"ServerTimestamp,{lines[0]}", *(f"2025-01-01,{line}" for line in lines[1:])])
    for form in (OPC_UA, text):
        read = readings(form, tags={"ns=2;s=P101.Vib": "P-101/vib"})
        assert plain(read) == [("P-101", f"{EIGHT}.123456", "vib", 4.2)]
        assert read.skipped == {"bad_quality": 1}


@pytest.mark.parametrize("asset", ["machineID/comp", ["machineID", "comp"]])
def test_several_headers_make_one_tag(asset):
    read = events(
        '"datetime","machineID","comp"\n2014-06-01 06:00:00,1,"comp2"\n',
        columns={"asset": asset, "asset_type": "comp"},
        constants={"type": "replaced"},
    )
    assert (read.assets, read.asset_types) == (["1/comp2"], ["comp2"])


def test_the_headers_tell_events_from_readings():
    for text in (OURS, NOTIFICATIONS, ORDERS, MAXIMO, maximo_rest(MAXIMO), '[{"type": ""}]'):
        assert contents_of(source(text)) == "events"
    for text in (MEASUREMENTS, PI_SHEET, PI_WEB, IGNITION, OPC_UA, '[{"values": {}}]'):
        assert contents_of(source(text)) == "readings"
    for text in ("datetime,machineID,comp\n2014-06-01,1,comp2", "a,b\n1,2", "[]"):
        assert contents_of(source(text)) is None


def test_the_docs_examples_need_no_options():
    page = (Path(__file__).parents[2] / "docs/files.md").read_text(encoding="utf-8")
    examples = re.findall(r"```(?:csv\n|json\n(?=\[))(.*?)```", page, re.DOTALL)
    read = {"events": events, "readings": readings}
    assert [len(read[contents_of(source(text))](text)) for text in examples] == [2, 2, 1, 1, 1]


def test_events_sent_as_readings_are_refused():
    assert "events" in str(refusal(readings, OURS))
