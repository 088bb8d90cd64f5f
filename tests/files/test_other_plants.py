"""Headers, statuses and replies as other plants, languages and systems write them."""

import json
from datetime import timedelta

import pytest

from app.core.errors import BadFile
from tests.files.reading import events, plain, readings, refusal
from tests.files.test_containers import workbook

DAY, LATER = "2025-02-03", "2025-02-17"
TYPES = dict.fromkeys(("PM01", "M2", "CM"), "failed_replaced")
ORDER = {"wonum": "1", "assetnum": "CV", "worktype": "CM", "status": "COMP", "actfinish": DAY}


def rounds(header, first, second):
    return f"Asset,Date,x,{header}\nA,{DAY},2.4,{first}\nA,{LATER},2.9,{second}\n"


def orders(header, first, second):
    top = f"Order;Equipment;Order type;Actual finish;{header}\n"
    return f"{top}1;A;PM01;{DAY};{first}\n2;B;PM01;{LATER};{second}\n"


@pytest.mark.parametrize(
    "text",
    [
        "Équipement;Date;Heure;x;Commentaire\nA;17/02/2025;6h30;2,4;RAS\n",
        "Maschine;Datum;Zeit;Messgröße;Wert;Einheit\nA;17.02.2025;06:30 Uhr;x;2,4;bar\n",
        "Equipo;Fecha;Hora;x\nA;17 de febrero de 2025;06:30;2,4\n",
        "Tag,Sample date,x1\nA,2025-02-17 06:30,2.4\n",
        "Asset no,Date,Parameter,Result\nA,2025-02-17 06:30,x,2.4\n",
        '{"asset": "A", "time": "2025-02-17 06:30", "values": {"x": 2.4}}\n' * 2,
        '{"data": [{"asset": "A", "time": "2025-02-17 06:30", "x": 2.4}]}',
        "# Export\nasset,time,x\nA,2025-02-17 06:30,2.4\n# End\n1 record(s) selected.\n",
    ],
)
def test_a_reading_needs_no_options(text):
    read = readings(text)
    assert {(row[0], row[1], row[3]) for row in plain(read)} == {("A", f"{LATER}T06:30:00", 2.4)}
    assert read.skipped == {}


@pytest.mark.parametrize("header", ["Op. hours", "Betriebsstunden", "Horómetro", "RUN_HOURS_TOTAL"])
def test_an_hour_meter_is_the_age(header):
    assert readings(rounds(header, 8120, 8655)).age[-1] == 8655


def test_an_hour_meter_may_be_formatted_as_a_duration():
    rows = [["A", DAY, timedelta(hours=812.5)], ["A", LATER, timedelta(hours=830)]]
    read = readings(workbook(Log=[["Asset", "Date", "Running hours"], *rows]))
    assert read.age.tolist() == [812.5, 830]


@pytest.mark.parametrize(
    "text",
    [
        *(rounds(header, 10, 20) for header in ("Hours", "Run hours since service", "Total km")),
        f"asset,time,signal,value\nA,{DAY},RUNHOURS,10\n",
    ],
)
def test_what_only_may_be_a_meter_is_named_in_a_warning(text):
    read = readings(text, timezone="UTC")
    assert all(len(row) == 4 for row in plain(read))
    assert "meter" in read.warnings[0]


def test_only_numberings_are_left_out_of_the_signals():
    numberings = ["Shift", "Sample #", "InspectorID", "Lfd. Nr.", "Work order"]
    signals = ["NO", "Base number", "Humid"]
    read = readings(rounds(",".join(numberings + signals), "1," * 7 + "1", "2," * 7 + "2"))
    assert read.signals == ["x", *signals]


@pytest.mark.parametrize(
    ("header", "withdrawn", "done"),
    [
        ("Order status", "Canceled", "Complete"),
        ("User status", "CANC", "DONE"),
        ("State", "Closed - cancelled", "Closed"),
        ("Statut", "Annulé", "Clôturé"),
        ("Estado", "Anulada", "Cerrada"),
    ],
)
def test_a_cancelled_order_is_no_failure(header, withdrawn, done):
    read = events(orders(header, withdrawn, done), types=TYPES)
    assert (read.assets, read.skipped) == (["B"], {"cancelled": 1})


def test_a_cancelled_notification_is_no_failure():
    text = f"Notification type;Equipment;Malfunct. start;Status\nM2;A;{DAY};Cancelled by user\n"
    assert events(text, types=TYPES).skipped == {"cancelled": 1}


def test_two_statuses_may_count_together():
    text = orders("System status;User status", "TECO;CNCL", "TECO;OK")
    assert '"System status/User status"' in str(refusal(events, text, types=TYPES))
    assert events(text, types=TYPES, columns={"status": "System status/User status"}).assets == [
        "B"
    ]


@pytest.mark.parametrize(
    ("header", "odd", "usual"),
    [("Completed", "N", "Y"), ("Deletion flag", "X", ""), ("Resolution", "Duplicate", "Fixed")],
)
def test_a_column_that_says_the_work_was_not_done_is_asked_about(header, odd, usual):
    assert refusal(events, orders(header, odd, usual), types=TYPES).column == header
    assert len(events(orders(header, usual, usual), types=TYPES)) == 2


def steps(header, first, second, number="2"):
    top = f"WONUM,{header},ASSETNUM,WORKTYPE,ACTFINISH\n"
    return f"{top}1,{first},A,CM,{DAY}\n{number},{second},A,CM,{LATER}\n"


def test_the_steps_of_one_order_are_never_several_failures():
    for text in (steps("WOCLASS", "WORKORDER", "ACTIVITY"), steps("TASKID", "", "10")):
        assert events(text, types=TYPES).skipped == {"task": 1}
    assert refusal(events, steps("PARENT", "", "1"), types=TYPES).column == "PARENT"
    assert refusal(events, steps("Operation", 10, 20, number="1"), types=TYPES).column == "WONUM"
    assert len(events(steps("PARENT", "", "9"), types=TYPES)) == 2


def test_values_that_are_not_vouched_for_are_never_stored_unasked():
    assert readings(rounds("Valid", "TRUE", "FALSE")).skipped == {"bad_quality": 1}
    assert refusal(readings, rounds("x quality", 192, 0)).column == "x quality"
    long = f"asset,time,signal,value,QC\nA,{DAY},x,1,Good\nA,{LATER},x,0,Bad\n"
    assert refusal(readings, long).column == "QC"


@pytest.mark.parametrize(
    "more", [{"responseInfo": {"totalCount": 40}}, {"totalPages": 2}, {"hasMore": True}]
)
def test_a_page_that_says_there_is_more_is_not_taken_as_whole(more):
    def warnings(members):
        return events(
            json.dumps({"member": [ORDER]} | members), types=TYPES, timezone="UTC"
        ).warnings

    assert "page" in warnings(more)[0]
    assert warnings({"totalCount": 1, "totalPages": 1, "hasMore": False}) == []


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"Items": [{"WebId": "a", "Name": "x", "Exception": {"Errors": ["Gone"]}}]}),
        f",table,_time,_value,_field\n,0,{DAY},6.1,p\n\n,error,reference\n,query ended,576\n",
    ],
)
def test_a_reply_that_broke_off_is_refused(text):
    with pytest.raises(BadFile, match="incomplete"):
        readings(text, asset="A")


def test_a_table_that_fills_an_old_sheet_is_probably_cut_short():
    assert "cut short" in readings("asset,time,x\n" + f"A,{DAY}T00:00Z,1\n" * 65_535).warnings[0]


def test_a_sheet_that_continues_the_table_is_not_passed_over_in_silence():
    content = workbook(A=[["asset", "time", "x"], ["A", DAY, 1]], B=[["A", LATER, 2]] * 2)
    assert '"B"' in readings(content).warnings[0]


def test_a_stray_byte_garbles_no_header_or_else_is_named_by_its_row():
    text = f"Meldungsart;Equipment;Störungsbeginn;Text\nM2;Süd;{DAY};\nM2;7;{DAY};40".encode()
    assert events(text + b"\xb0\n", types=TYPES).assets == ["Süd", "7"]
    error = refusal(events, text.replace(b"S\xc3\xbcd", "Łódź".encode()) + b"\xb0\n")
    assert (error.row, error.option) == (3, "encoding")


def test_the_costs_may_settle_the_notation_of_the_ages():
    read = events(
        f"asset;time;type;age;cost\nA;{DAY};replaced;1.512;900,50\nB;{DAY};retired;;1.200"
    )
    assert (read.age[0], [each.cost for each in read.details.values()]) == (1512, [900.5, 1200])
