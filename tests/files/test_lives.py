"""Life tables, and readings by unit and age."""

import gzip

import pytest

from app.files.options import ImportOptions
from app.files.read import contents_of
from tests.files.reading import lives, refusal, source

WEAR = "asset,age,wear\nA,0,0.0\nB,100,0.2\nA,500,0.9\nA,250,0.5\nB,300,0.7\n"
RENEWED = "engine,days,event\nE1,100,Fail\nE1,250,Fail\nE1,400,end\nE2,50,end\n"


def spans(read):
    return [(life.entry_age, life.end_age, life.failed) for life in read.lives]


@pytest.mark.parametrize(
    ("header", "failed", "working"),
    [
        *(("event", *pair) for pair in [("1", "0"), ("1.00", "0.00"), ("TRUE", "FALSE")]),
        *(("event", *pair) for pair in [("Fail", "Censored"), ("Failure", "Right"), ("F", "S")]),
        ("failed", "X", ""),
        ("censored", "0", "1"),
        ("Suspended", "no", "yes"),
        ("is_censored", "0", "1"),
        ("Right censored (h)", "FALSE", "TRUE"),
        ("Status", "Ausfall", "in Betrieb"),
    ],
)
def test_a_life_table_is_read_in_its_own_words(header, failed, working):
    read = lives(f"time,{header},entry\n34.5,{failed},33\n20,{working},\n")
    assert spans(read) == [(33, 34.5, True), (0, 20, False)]


@pytest.mark.parametrize(
    ("header", "codes"), [("status", "12"), ("censor", "01"), ("Status (1=censored)", "10")]
)
def test_codes_that_programs_use_in_opposite_ways_are_asked_about(header, codes):
    text = f"time,{header}\n10,{codes[0]}\n20,{codes[1]}\n"
    assert set(refusal(lives, text).unmapped) == set(codes)
    read = lives(text, types={codes[0]: "retired", codes[1]: "failed_replaced"})
    assert spans(read) == [(0, 10, False), (0, 20, True)]


def test_counts_modes_and_failures_found_at_an_inspection():
    text = "Miles;Event;Count;Mode\n1.200,5;Failed;2;Seal\n900;Censored;30;Censored\n700;Left;1;\n"
    read = lives(text + "800;Failed;0;Seal\n", constants={"asset_type": "pump"})
    assert [(x.end_age, x.count, x.mode, x.failed_after, x.asset_type) for x in read.lives] == [
        (1200.5, 2, "Seal", None, "pump"),
        (900, 30, None, None, "pump"),
        (700, 1, None, 0, "pump"),
    ]
    assert (read.age_unit, read.skipped) == ("miles", {"no_units": 1})


def test_other_numbers_in_a_life_table_hold_from_age_zero():
    (life,) = lives("time,event,entry,acid\n70,1,40,0.49\n").lives
    assert life.readings == ((0, {"acid": 0.49}),)


def test_a_second_measure_of_the_life_is_never_taken_for_a_signal():
    text = "hours,cycles,event\n70,900,1\n"
    assert refusal(lives, text).column == "cycles"
    assert spans(lives(text, columns={"age": "cycles"}, ignore_columns=["hours"]))[0][1] == 900


@pytest.mark.parametrize(
    ("header", "field"),
    [("start", "entry_age"), ("Left truncation", "entry_age"), ("Units", "count")],
)
def test_numbers_that_may_describe_the_life_are_never_taken_for_a_signal(header, field):
    text = f"hours,event,{header}\n70,1,40\n"
    assert refusal(lives, text).column == header
    assert getattr(lives(text, columns={field: header}).lives[0], field) == 40
    assert lives(text, tags={header: "x"}).signals == ["x"]


def test_a_second_mark_of_the_end_is_never_taken_for_a_signal():
    assert refusal(lives, "hours,event,censored\n70,1,0\n90,0,1\n").column == "censored"


def test_neither_a_row_number_nor_a_measured_frequency_counts_units():
    numbered = lives("Number,Hours,Status\n1,100,F\n2,200,S\n3,300,F\n")
    assert ([life.count for life in numbered.lives], numbered.signals) == ([1, 1, 1], [])
    text = "unit,hours,frequency,wear\nA,0,50,0.1\nA,10,49,0.2\n"
    assert refusal(lives, text).column == "frequency"
    assert lives(text, tags={"frequency": "frequency"}).lives[0].count == 1


def test_readings_by_unit_and_age_are_lives_that_were_watched_from_their_first_reading():
    read = lives(WEAR)
    assert spans(read) == [(0, 500, False), (100, 300, False)]
    assert [age for age, _ in read.lives[0].readings] == [0, 250, 500]
    assert "constants.type" in read.warnings[0]
    failed = lives(WEAR, constants={"type": "failed_replaced"})
    assert spans(failed) == [(0, 500, True), (100, 300, True)]


def test_a_mark_on_a_units_last_reading_is_its_failure():
    read = lives("unit,hours,x,failure\nA,0,1,0\nA,5,2,0\nA,9,3,1\nB,0,1,0\nB,4,1,0\nC,7,1,1\n")
    assert spans(read) == [(0, 9, True), (0, 4, False)]
    assert read.skipped == {"no_time_at_risk": 1}


def test_a_table_that_does_not_say_which_lives_failed_is_asked_about():
    text = "Time to failure (h)\n120\n340.5\n"
    assert refusal(lives, text).option == "constants.type"
    read = lives(text, constants={"type": "failed_replaced"})
    assert (spans(read), read.age_unit) == ([(0, 120, True), (0, 340.5, True)], "hours")


def test_the_ages_of_a_renewed_unit_may_start_again_or_run_on():
    assert refusal(lives, RENEWED).option == "ages"
    ends = {
        ages: [life.end_age for life in lives(RENEWED, ages=ages).lives]
        for ages in ("each_life", "running_total")
    }
    assert ends == {"each_life": [100, 250, 400, 50], "running_total": [100, 150, 150, 50]}


def test_repairs_do_not_end_a_life():
    read = lives(RENEWED, types={"Fail": "failed_repaired"})
    assert [(life.end_age, life.repairs) for life in read.lives] == [(400, (100, 250)), (50, ())]


def test_a_packed_file_with_no_header_and_spaces_between_is_read_by_numbered_columns():
    content = gzip.compress(b"1 1 518.670 -0.5  \n1 2 518.9 0.25  \n2 1 517.1 0  \n2 3 517 1  \n")
    assert refusal(lives, content).choices == [f"column {n}" for n in (1, 2, 3, 4)]
    read = lives(content, columns={"asset": "column 1", "age": "column 2"}, tags={"column 3": "t"})
    assert read.lives[0].readings[0] == (1, {"t": 518.67, "column 4": -0.5})
    assert [life.end_age for life in read.lives] == [2, 3]
    named = ImportOptions(columns={"asset": "column 1", "age": "column 2"})
    assert contents_of(source(content), named) == "lives"


def test_a_list_drawn_with_bars_needs_no_header():
    options = {"columns": {"age": "column 1", "type": "column 2"}}
    assert spans(lives("|34|1|\n|20|0|\n", **options)) == [(0, 34, True), (0, 20, False)]


def test_two_values_at_one_age_are_asked_about():
    assert refusal(lives, WEAR + "A,250,0.6\n").option == "repeats"
    assert lives(WEAR + "A,250,0.6\n", repeats="max").lives[0].readings[1] == (250, {"wear": 0.6})
    read = lives("asset,age,x\nA,0,0\nA,9,1\nA,9,1\nA,9,4\n", repeats="mean")
    assert (read.lives[0].readings[1], read.skipped) == ((9, {"x": 2}), {"repeated": 2})


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("0,1,0,1", "time"),
        ("5,1,6,1", "time"),
        ("-5,1,0,1", "time"),
        (",1,0,1", "time"),
        ("5,1,0,1.5", "count"),
        ("5,,0,1", "event"),
    ],
)
def test_a_bad_life_is_named(row, column):
    error = refusal(lives, f"time,event,entry,count\n9,0,0,1\n8,1,0,1\n{row}\n")
    assert (error.row, error.column) == (4, column)


def test_the_cells_tell_ages_from_dates():
    held = {
        "time,event\n34,1\n": "lives",
        WEAR: "lives",
        "machineID,model,age\n1,model3,18\n2,model4,7\n": "assets",
        "asset,time,event\nA,2024-03-04,replaced\n": "events",
        "asset,time,x\nA,1709539200,1\n": "readings",
        "asset,time,x\nA,1.7095392E+09,1\n": "readings",
    }
    assert {text: contents_of(source(text)) for text in held} == held


def test_a_unit_was_not_last_seen_working_before_its_last_repair():
    table = "unit,age,event,last good\nA,50,failed_repaired,\nA,90,Fail,{}\n"
    assert lives(table.format(60)).lives[0].failed_after == 60
    assert refusal(lives, table.format(40)).column == "last good"
    text = '[{"end_age": 90, "failed": true, "repairs": [50], "failed_after": 40}]'
    assert refusal(lives, text).faults[0].pointer == "#/0/failed_after"
