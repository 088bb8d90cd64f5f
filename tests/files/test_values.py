"""Numbers, missing values, quality and ages."""

import random

import pytest

from tests.files.reading import plain, readings, refusal

DAY = "2024-03-04T00:00:00"


def log(*cells, header="x", separator=";"):
    text = f"asset;time;{header}\n" + "".join(f"A;{DAY}Z;{cell}\n" for cell in cells)
    return text.replace(";", separator)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1\xa0234,5", "1'234.5")),
        *(("1.2E+03", 1200), ("1,2e-3", 0.0012), ("12,5-", -12.5), ("\u221212.5", -12.5)),
        *(("0,123", 0.123), ("-0.123", -0.123), ("1234,567", 1234.567), (" +.5 ", 0.5)),
        *(("1,234,567", 1234567), ("1.234.567", 1234567), ("\uff14.\uff12", 4.2), ("0", 0)),
    ],
)
def test_each_notation_is_read(cell, value):
    assert readings(log(cell)).value.tolist() == [value]


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_random_numbers_read_back_exactly_in_each_notation(marks):
    draw = random.Random(2)
    texts = [
        f"{draw.uniform(-1, 1) * 10 ** draw.randrange(9):,.{draw.randrange(5)}f}"
        for _ in range(3000)
    ]
    cells = (text.translate(str.maketrans(",.", marks)) for text in texts)
    assert readings(log(*cells)).value.tolist() == [float(t.replace(",", "")) for t in texts]


@pytest.mark.parametrize(("cell", "grouped", "decimal"), [("1,234", ".", ","), ("1.234", ",", ".")])
def test_a_number_that_fits_both_notations_is_asked_about(cell, grouped, decimal):
    error = refusal(readings, log("7", cell))
    assert (error.row, error.option, error.choices) == (3, "decimal", [".", ","])
    assert readings(log(cell), decimal=grouped).value.tolist() == [1234]
    assert readings(log(cell), decimal=decimal).value.tolist() == [1.234]


def test_between_commas_a_point_is_decimal_but_a_quoted_comma_is_asked_about():
    assert readings(log("1.234", separator=",")).value.tolist() == [1.234]
    assert refusal(readings, log('"1,234"', separator=",")).option == "decimal"


def test_any_column_settles_the_notation_of_the_others():
    assert plain(readings(log("4,2;1.512", header="x;age"))) == [("A", DAY, "x", 4.2, 1512)]


def test_a_file_has_one_notation():
    assert refusal(readings, log("4.2", "4,2")).row == 3
    assert refusal(readings, log("4.2"), decimal=",").option == "decimal"


def test_an_unquoted_decimal_comma_between_commas_is_refused():
    assert refusal(readings, log("4,2", separator=",")).row == 2
    assert refusal(readings, log("4,2,", header="x,", separator=",")).row == 2


def test_no_value_is_never_zero():
    cells = ["", " ", "NaN", "#N/A", "#DIV/0!", "null", "-", "I/O Timeout", "Bad Input", "Shutdown"]
    cells += ["Pt Created", "Calc Failed", "[-11059] No Good Data For Calculation"]
    cells += ["#VALEUR!", "#NV", "n.d.", "<LOD", "offline"]
    read = readings(log(*cells, "1"))
    assert read.value.tolist() == [1]
    assert read.skipped == {"blank": 2, "no_value": 10, "system_state": 6}


@pytest.mark.parametrize(
    "cell",
    ["about 4", "4.2 mm/s", "inf", "1e999", "1_000", "1,23,4", "10²", "5%", "9" * 99],
)
def test_other_text_in_a_signal_is_refused_with_its_row(cell):
    error = refusal(readings, log("1", cell))
    assert (error.row, error.column) == (3, "x")


@pytest.mark.parametrize("cell", ["1.2 E-3", "0x1F"])
def test_the_end_of_a_number_is_not_taken_for_its_unit(cell):
    assert refusal(readings, log(cell, cell)).row == 2


def test_a_unit_is_the_same_in_any_spelling_and_may_be_left_to_the_header():
    assert readings(log("3 mm/s RMS", "4 mm/s rms")).signals == ["x (mm/s RMS)"]
    assert readings(log("1.2 bar", "1.3", header="p (bar)")).signals == ["p (bar)"]


def test_a_column_of_words_is_listed_as_unused():
    read = readings(log("1;Ann;7", header="x;operator;comment"))
    assert (read.signals, read.description.unused_columns) == (["x"], ["operator", "comment"])
    assert "operator" in read.warnings[0]
    assert refusal(readings, log("banana")).row == 2


@pytest.mark.parametrize(
    ("scheme", "good", "uncertain", "bad"),
    [
        ("ua", ["0", "0x00A20000"], ["0x40000000"], ["0x80000000", "3221225472"]),
        ("da", ["192", "216", "448.0"], ["64"], ["0", "128"]),
        ("ignition", ["192"], [], ["0", "64", "216"]),
        (None, ["Good", "GOOD_LocalOverride"], ["Uncertain (last)"], ["Bad_NotConnected"]),
    ],
)
def test_quality_goes_by_its_scheme(scheme, good, uncertain, bad):
    cells = [f"1;{code}" for code in good] + [f"junk;{code}" for code in uncertain + bad]
    read = readings(log(*cells, header="x;Quality"), quality=scheme)
    assert len(read) == len(good)
    assert read.skipped.get("uncertain_quality", 0) == len(uncertain)
    assert read.skipped["bad_quality"] == len(bad)


def test_bad_quality_under_an_unknown_header_is_not_passed_over():
    text = log("1;Good", "0;BadNotConnected", header="x;x state")
    assert "columns.quality" in str(refusal(readings, text))
    assert readings(text, columns={"quality": "x state"}).value.tolist() == [1]


def test_a_numeric_quality_needs_its_scheme():
    error = refusal(readings, log("1;0", header="x;Quality"))
    assert (error.option, error.choices) == ("quality", ["ua", "da", "ignition"])
    assert refusal(readings, log("1;fine", header="x;Quality")).row == 2


def test_an_age_outlives_its_rows_missing_values():
    read = readings(log(";;10", "1;2;", "NaN;3;30", header="x;y;age"))
    assert [row[2:] for row in plain(read)] == [(None, None, 10), ("x", 1), ("y", 2), ("y", 3, 30)]
    assert plain(readings(log("5", header="Age (h)"))) == [("A", DAY, None, None, 5)]


def test_a_meter_is_named_by_columns_or_by_tags_and_is_passed_on_as_read():
    text = log("1;900", "2;800", header="x;hours")
    assert readings(text, columns={"age": "Hours"}).age.tolist() == [900, 800]
    read = readings(text, tags={"hours": "B/age"})
    assert plain(read)[:2] == [("A", DAY, "x", 1), ("B", DAY, None, None, 900)]
    assert read.row.tolist() == [2, 2, 3, 3]


def test_a_signal_may_be_called_age():
    assert readings(log("18"), tags={"x": "ignore"}).skipped == {"ignored": 1}
    assert readings(log("18", header="age"), tags={"age": "built"}).signals == ["built"]
    assert plain(readings(log("age;18;5", header="signal;value;age"))) == [("A", DAY, "age", 18, 5)]


def test_an_age_cannot_be_negative_or_text():
    assert refusal(readings, log("1;-1", header="x;age")).column == "age"
    assert refusal(readings, log("1;old", header="x;age")).column == "age"
    assert refusal(readings, log("-1"), tags={"x": "age"}).row == 2


def test_a_row_that_is_ruled_out_gives_no_age():
    rows = "A,2024-03-04T08:00Z,{}100,Good\nA,2024-03-05T08:00Z,{}0,Bad\n"
    for header, cell in (("", ""), ("x,", "1,")):
        read = readings(f"asset,time,{header}age,quality\n" + rows.format(cell, cell))
        assert (read.age.tolist(), read.skipped) == ([100], {"bad_quality": 1})
    header = "Equipment,Measuring point,Date,Value,age,Reversal indicator\n"
    read = readings(header + "7,1,2024-03-04,5,100,\n7,1,2024-03-05,5,9000,X\n")
    assert (read.age.tolist(), read.skipped) == ([100], {"cancelled": 1})


def test_a_mark_within_an_exponent_does_not_make_it_a_unit():
    row = "asset,time,x\nA,\u200e2024-\u200e03-\u200e04,1.4E{}1\n"
    assert readings(row.format("\u200e-")).value.tolist() == [0.14]
    assert refusal(readings, row.format("\u2013")).row == 2
