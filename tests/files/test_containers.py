"""The same table, saved as people and programs save it."""

import csv
import io
import json
import random
import unicodedata
import zipfile
from datetime import UTC, date, datetime, time
from itertools import accumulate
from tempfile import SpooledTemporaryFile

import openpyxl
import pytest
from pydantic import ValidationError

from app.core.errors import BadFile
from app.core.progress import Progress
from app.files.errors import FileTooLarge
from app.files.export import csv_chunks
from app.files.options import FileLimits, ImportOptions
from app.files.read import contents_of, read_events, read_readings
from tests.files import test_shapes
from tests.files.reading import events, plain, readings, refusal, source

HEADER = "asset,asset_type,time,type,age\n"
FIRST = "007,pump,2024-01-01 08:00,installed,0\n"
SECOND = "Kühler 2,fan,2024-03-14 09:30,failed_replaced,1512.5\n"
TEXT = HEADER + FIRST + SECOND
EXPECTED = [
    ("007", "2024-01-01T08:00:00", "installed", 0),
    ("Kühler 2", "2024-03-14T09:30:00", "failed_replaced", 1512.5),
]
EIGHT = datetime.fromisoformat("2024-03-04T08:00")


def each_row(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in TEXT.splitlines())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for place, cell in rows.items() if isinstance(rows, dict) else ():
            sheet[place] = cell
        for row in rows if isinstance(rows, list) else ():
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def repacked(content, change):
    with (
        zipfile.ZipFile(source(content)) as old,
        zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, part in change({name: old.read(name) for name in old.namelist()}).items():
            new.writestr(name, part)
    return packed.getvalue()


SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    **{f"separator {mark!r}": TEXT.replace(",", mark) for mark in (";", "\t", "|", ", ", " , ")},
    **{f"line end {end!r}": TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")},
    "decomposed accents": unicodedata.normalize("NFD", TEXT),
    "no-break space": TEXT.replace("Kühler 2", "Kühler\xa02"),
    "decimal comma": TEXT.replace(",", ";").replace("1512.5", "1.512,5"),
    "quoted": each_row(lambda cells: [f'"{cell}"' for cell in cells]),
    "reversed": each_row(reversed),
    "notes": each_row(lambda cells: [*cells, '"a; b,\nc|d"']),
    "stray quotes": each_row(lambda cells: [*cells, '"A" pump', '6" pipe']),
    "index column": f",{HEADER}0,{FIRST}1,{SECOND}",
    "headers in words": "Asset ,Asset Type,TIME (UTC),Event-Type,Age [h]\n" + FIRST + SECOND,
    "types in words": TEXT.replace("failed_replaced", "Failed Replaced"),
    "titles": "sep=,\n[Export]\nAsset,all\nDate,2024-04-01\n\n,Unit,,What,\n" + TEXT,
    "pages": f"Log, page 1\n{HEADER}-----,---\n{FIRST}\n"
    f"Log, page 2\n{HEADER.upper()}{SECOND},,,,\n",
    "units and total": f"{HEADER},,UTC,,h\n{FIRST}{SECOND}Total,,,,1512.5\n",
    "markdown": "```\n"
    + "".join(f"| {x.replace(',', ' | ')} |\n" for x in TEXT.splitlines())
    + "```",
    "workbook of text": workbook(Log=list(csv.reader(TEXT.splitlines()))),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_way_it_was_saved_changes_nothing(name):
    read = events(SAVED[name])
    assert (plain(read), read.asset_types) == (EXPECTED, ["pump", "fan"])


def test_the_description_says_how_the_file_was_read():
    text = "Log\nEquipment;Date;Type;Age;Who\nKühler;14.03.2024;replaced;1,5;Ann\n"
    description = events(text.encode("cp1252"), timezone="Europe/Berlin").description
    assert description.model_dump(exclude={"preview", "heads"}, exclude_defaults=True) == {
        "container": "text",
        "shape": "events",
        "encoding": "cp1252",
        "separator": ";",
        "head_row": 2,
        "columns": {"asset": "Equipment", "time": "Date", "type": "Type", "age": "Age"},
        "unused_columns": ["Who"],
        "date_spelling": "day.month.year",
        "decimal": ",",
        "timezone": "Europe/Berlin",
        "rows": 1,
    }
    assert [(record.row, record.age) for record in description.preview] == [(3, 1.5)]


def test_another_encoding_is_warned_of_and_can_be_given():
    content = TEXT.replace("Kühler 2", "Фильтр").encode("cp1251")
    assert "`encoding`" in events(content, timezone="UTC").warnings[0]
    assert events(content, encoding="windows-1251").assets == ["007", "Фильтр"]
    assert refusal(events, content, encoding="utf-8").option == "encoding"


def test_our_own_exports_read_back_as_they_were():
    tags = [
        "=SUM(A1)",
        "-P1",
        "+1",
        "@x",
        "\tx",
        "\rx",
        "'quoted",
        "'=x",
        'a,"b"\nc',
        "007",
        "7",
        "Total",
    ]
    at = EIGHT.replace(tzinfo=UTC)
    rows = [[tag, "-pump", at, tag, -1.234, None] for tag in tags]
    rows.append(["7", None, at, None, None, 1.512])
    headers = ["asset", "asset_type", "time", "signal", "value", "age"]
    read = readings("".join(csv_chunks(headers, rows)))
    assert read.assets == read.signals == tags
    assert (set(read.asset_types), read.skipped, read.warnings) == ({"-pump"}, {}, [])
    assert [row[3:] for row in plain(read)] == [(-1.234,)] * len(tags) + [(None, 1.512)]


def test_names_that_differ_only_in_case_are_kept_apart_with_a_warning():
    read = events(HEADER + SECOND + SECOND.replace("Kühler", "KÜHLER"), timezone="UTC")
    assert len(read.assets) == 2
    assert "spell them alike" in read.warnings[0]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (",pump,2024-01-01,installed,0", "asset"),
        ("A,pump,,installed,0", "time"),
        ("A,pump,2024-01-01,painted,0", "type"),
        ("007,fan,2024-01-01,installed,0", "asset_type"),
        ("A\0B,pump,2024-01-01,installed,0", "asset"),
        ("A" * 201 + ",pump,2024-01-01,installed,0", "asset"),
        ('"A,pump,2024-01-01,installed,0', None),
        ("A,pump,2024-01-01,installed,0,1", None),
    ],
)
def test_a_bad_row_is_named(row, column):
    error = refusal(events, f"{HEADER}{FIRST}\n{row}\n{SECOND}")
    assert (error.row, error.column) == (4, column)
    assert str(error).startswith("Row 4")


def test_data_above_the_header_is_not_taken_for_a_title():
    assert refusal(events, FIRST + HEADER + SECOND).row == 1


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_keep_their_numbers_through_many_cells_of_several_lines(end):
    rows = [f'A,2024-03-04,{n},"one{end * (n % 3)}two"{end}' for n in range(15_000)]
    read = readings(f'asset,time,x,"my{end}note"{end}' + "".join(rows))
    assert read.value.tolist() == list(range(15_000))
    assert read.row.tolist() == list(accumulate((1 + n % 3 for n in range(14_999)), initial=3))


def test_a_short_row_and_a_long_one_do_not_make_two_whole_ones():
    assert refusal(readings, "asset,time,x\nA,45355,1\nA,45356\nA,45357,1,2\n").row == 4


def test_a_row_cut_short_is_warned_of():
    assert "row 3" in events(TEXT.removesuffix(",1512.5\n")).warnings[0]


def test_an_unknown_header_is_asked_about_with_the_files_headers():
    text = "Log\nWas;Wann;Wo\nreplaced;14.03.2024;A\n"
    columns = {}
    for name, header in {"time": "Wann", "asset": "Wo", "type": "Was"}.items():
        error = refusal(events, text, columns=columns)
        assert error.option == f"columns.{name}" and header in error.choices
        columns[name] = header
    assert plain(events(text, columns=columns)) == [("A", "2024-03-14T00:00:00", "replaced")]
    assert refusal(events, text, columns=columns | {"age": "Stunden"}).option == "columns.age"


def test_tables_side_by_side_and_twin_signals_are_refused():
    text = "Timestamp,x,Timestamp,y\n2024-03-04,1,2024-03-05,2"
    assert refusal(readings, text, asset="A").column == "Timestamp"
    text = "time,x,x\n2024-03-04,1,2"
    assert refusal(readings, text, asset="A").option == "tags"
    assert readings(text, asset="A", tags={"x #2": "y"}).signals == ["x", "y"]


def test_the_option_asset_never_overrules_the_files_own():
    assert refusal(events, TEXT, asset="007").row == 3


@pytest.mark.parametrize(
    "content",
    [
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
        "\ufeff<html><table><tr><td>asset",
        '<?xml version="1.0"?><Workbook>'.encode("utf-16"),
        random.Random(0).randbytes(5000),
        SAVED["workbook of text"][:-100],
        repacked(SAVED["workbook of text"], lambda parts: {"log.csv": TEXT}),
    ],
    ids=["xls", "html", "xml", "binary", "cut short", "zip"],
)
def test_what_is_not_read_is_refused_with_the_way_out(content):
    assert "save as .xlsx or CSV" in str(refusal(events, content))


def test_a_workbooks_own_numbers_and_dates_need_no_options():
    rows = [["Title"], [], ["asset", "date", "time", "x", "y"]]
    rows += [[10000123, date(2024, 3, 4), time(8), 1.234, "4,5", None, "a note"]]
    rows += [["007", EIGHT, None, "#N/A", 1e-7]]
    read = readings(workbook(About=[["Made by Ann"]], Empty=[], Data=rows))
    assert plain(read) == [
        ("10000123", EIGHT.isoformat(), "x", 1.234),
        ("10000123", EIGHT.isoformat(), "y", 4.5),
        ("007", EIGHT.isoformat(), "y", 1e-7),
    ]
    assert (read.description.sheet, read.row.tolist()) == ("Data", [4, 4, 5])


def test_a_table_away_from_the_corner_keeps_its_row_numbers():
    read = readings(workbook(S={"C5": "time", "D5": "x", "C6": 45355.5, "D6": 1}), asset="A")
    assert (plain(read), read.row.tolist()) == ([("A", "2024-03-04T12:00:00", "x", 1)], [6])


def test_several_sheets_with_tables_are_asked_about():
    content = workbook(**{name: [["time", name], [EIGHT, 1]] for name in ("North", "South")})
    error = refusal(readings, content, asset="A")
    assert (error.option, error.choices) == ("sheet", ["North", "South"])
    assert readings(content, asset="A", sheet="south").signals == ["South"]
    assert refusal(readings, content, asset="A", sheet="West").choices == ["North", "South"]


@pytest.mark.parametrize(
    ("content", "limit", "most"),
    [
        (TEXT, "bytes", 50),
        (TEXT, "rows", 1),
        (HEADER + "junk\n" * 500, "rows", 10),
        (TEXT, "columns", 4),
        (TEXT, "values", 1),
        (json.dumps([{"asset": "A", "time": "2024-03-04", "type": "retired"}] * 2), "rows", 1),
        (test_shapes.PI_WEB, "vendor_json_bytes", 50),
        (SAVED["workbook of text"], "unpacked_bytes", 1000),
        (SAVED["workbook of text"], "cells", 14),
    ],
    ids=lambda value: value if value in FileLimits.__annotations__ else "",
)
def test_a_file_past_a_limit_is_too_large(content, limit, most):
    with pytest.raises(FileTooLarge) as caught:
        read_events(source(content), limits=FileLimits(**{limit: most}))
    assert (caught.value.limit, caught.value.most) == (limit, most)


def test_many_short_rows_under_many_headers_are_too_large_before_they_are_filled():
    headers = ",".join(f"x{n}" for n in range(1990))
    with pytest.raises(FileTooLarge, match="values"):
        readings(f"asset,time,{headers}\n" + "A,45355,1\n" * 90_000)


def test_a_small_workbook_with_a_cell_in_the_far_corner_is_refused():
    assert "stray cells" in str(refusal(events, workbook(S={"A1": "asset", "XFD1048576": 1})))


def test_a_formatted_empty_cell_far_below_the_table_is_no_fault():
    def formatted(parts):
        name, far = "xl/worksheets/sheet1.xml", b'<row r="1048576"><c r="Z1048576" s="0"/></row>'
        return parts | {name: parts[name].replace(b"</sheetData>", far + b"</sheetData>")}

    assert plain(events(repacked(SAVED["workbook of text"], formatted))) == EXPECTED


def test_a_long_text_counts_each_time_a_workbook_uses_it():
    def shared(parts):
        cells = '<row><c t="s"><v>0</v></c></row>' * 100
        return parts | {
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
            "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 30_000}</t></si></sst>",
        }

    content = repacked(SAVED["workbook of text"], shared)
    with pytest.raises(FileTooLarge, match="unpacked"):
        read_events(source(content), limits=FileLimits(unpacked_bytes=10**6))


@pytest.mark.parametrize("name", ["utf-16", "workbook of text"])
def test_an_uploads_spooled_file_can_be_read_twice(name):
    with SpooledTemporaryFile(max_size=10) as file:
        file.write(SAVED[name])
        assert contents_of(file) == "events"
        assert plain(read_events(file)) == EXPECTED


def test_progress_rises_to_one_and_the_file_stays_open():
    shares, file = [], source(HEADER + FIRST * 50_000)
    read_events(file, progress=Progress(shares.append))
    assert len(shares) > 2 and shares == sorted(shares) and shares[-1] == 1
    assert not file.closed


@pytest.mark.parametrize(
    "options",
    [
        {"timezone": "../etc"},
        {"encoding": "punycode"},
        {"columns": {"when": "x"}},
        {"types": {"PM": "painted"}},
        {"tags": {"x": "A/"}},
    ],
)
def test_a_bad_option_is_refused_before_any_file_is_read(options):
    with pytest.raises(ValidationError):
        ImportOptions.model_validate(options)


@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    draw = random.Random(3)
    samples = [v for k, v in vars(test_shapes).items() if k.isupper() and isinstance(v, str)]
    samples = [source(sample).getvalue() for sample in (*samples, *SAVED.values())]
    pieces = [*(bytes([byte]) for byte in b'\0\n\r\t",;|-.:/ 09{}[]\xff'), b"", "\u0663".encode()]
    types = dict.fromkeys(("M2", "PM02", "CM"), "failed_replaced")
    choices = [ImportOptions(), ImportOptions(asset="A", types=types, timezone="Europe/Berlin")]
    choices.append(ImportOptions(types=types, tags={"5002": "B/age"}))
    read = 0
    for _ in range(150):
        content = bytearray(draw.choice(samples))
        for _ in range(draw.randrange(1, 4)):
            at = draw.randrange(len(content) + 1)
            content[at : at + draw.choice((0, 1, 1, 8, 500))] = draw.choice(pieces)
        for function in (read_events, read_readings, contents_of):
            try:
                read += bool(function(source(content), draw.choice(choices)))
            except (BadFile, FileTooLarge) as error:
                assert str(error).encode()
    assert read > 45


def test_numbered_orders_with_a_plain_date_are_events_and_no_readings():
    text = "Auftrag;Equipment;Datum;Auftragsart;Status;Kosten\n4001;123;28.02.2023;PM01;TECO;900\n"

    assert contents_of(io.BytesIO(text.encode())) == "events"
