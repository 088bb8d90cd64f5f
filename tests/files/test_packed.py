"""Workbooks, Parquet and gzip: every format is read, and none can take memory without bound."""

import gzip
import io
from datetime import datetime
from pathlib import Path

import polars as pl
import pytest

from app.files.errors import FileTooLarge
from app.files.options import FileLimits
from app.files.read import read_readings
from tests.files.reading import events, plain, readings, refusal, source, times
from tests.files.test_containers import SAVED, repacked, workbook

SHEET = "xl/worksheets/sheet1.xml"


def sample(name):
    return (Path(__file__).parent / "samples" / name).read_bytes()


def parquet(frame):
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "container"), [("old-xls.xls", "xls"), ("open-document.ods", "ods")]
)
def test_other_workbooks_are_read_like_xlsx(name, container):
    read = readings(sample(name))
    assert plain(read) == [
        ("C-7", "2025-02-03T06:00:00", "Current", 41.5),
        ("C-8", "2025-02-03T07:00:00", "Current", 38),
    ]
    assert read.description.container == container


def test_parquet_keeps_its_zones_and_its_numbers():
    nine = pl.Series([datetime.fromisoformat("2024-03-04T09:00")] * 2)
    columns = {"asset": [7.0, 8.0], "time": nine.dt.replace_time_zone("Europe/Berlin")}
    read = readings(parquet(pl.DataFrame(columns | {"x": [1.234, None], "y": [None, -5]})))
    assert plain(read) == [
        ("7", "2024-03-04T08:00:00", "x", 1.234),
        ("8", "2024-03-04T08:00:00", "y", -5),
    ]
    assert "Parquet" in str(refusal(readings, b"PAR1" + bytes(100)))


@pytest.mark.parametrize("scale", [3, 10])
def test_a_decimal_column_does_not_pad_its_tags(scale):
    tags, values = (
        pl.Series(texts).cast(pl.Decimal(38, scale))
        for texts in (["30010", "4.5", "100"], ["1.230", "200", "0"])
    )
    read = readings(parquet(pl.DataFrame({"asset": tags, "time": "2024-03-04", "x": values})))
    assert (read.assets, read.value.tolist()) == (["30010", "4.5", "100"], [1.23, 200, 0])


def test_a_duration_beyond_pythons_own_is_named_by_its_row():
    ages = pl.Series([5_400_000, 2**62]).cast(pl.Duration("ms"))
    frame = pl.DataFrame({"asset": "A", "time": "2024-03-04", "age": ages})
    assert refusal(readings, parquet(frame)).row == 2
    assert readings(parquet(frame[:1])).age.tolist() == [1.5]


def test_day_numbers_count_from_the_workbooks_own_start():
    assert times(readings(sample("day-numbers-from-1904.xlsx")))[0] == "2025-02-03T00:00:00"


def test_a_merged_cell_belongs_to_each_of_its_rows():
    read = events(sample("merged-equipment.xlsx"), types={"PM02": "replaced"})
    assert [row[0] for row in plain(read)] == ["C-7", "C-7", "C-8"]


def test_an_age_shown_as_a_duration_is_its_hours():
    assert readings(sample("age-as-a-duration.xlsx")).age.tolist() == [812.5, 951.25]


def test_a_time_of_day_under_a_dates_header_joins_the_date():
    read = events(sample("iw39-finish-is-a-time-of-day.xlsx"), types={"PM02": "replaced"})
    assert times(read) == ["2025-02-17T15:30:00", "2025-03-21T09:45:00"]


def shared_text_behind_formulas():
    cells = '<row><c t="s"><f>A1</f><v>0</v></c></row>' * 30_000
    parts = {
        SHEET: f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 32_000}</t></si></sst>",
    }
    return repacked(SAVED["workbook of text"], lambda old: old | parts)


def far_cell_with_spaced_tags():
    far = b'<row r="1048576"><c r="Z1048576"><v >1</v ></c></row></sheetData>'
    return repacked(
        SAVED["workbook of text"],
        lambda old: old | {SHEET: old[SHEET].replace(b"</sheetData>", far)},
    )


def repeated_long_cells_in_ods():
    far = (
        b'<table:table-row table:number-rows-repeated="2000"><table:table-cell '
        b'office:value-type="string" table:number-columns-repeated="100"><text:p>'
        + b"x" * 5000
        + b"</text:p></table:table-cell></table:table-row></table:table>"
    )
    return repacked(
        sample("open-document.ods"),
        lambda old: old | {"content.xml": old["content.xml"].replace(b"</table:table>", far)},
    )


def many_rows_in_parquet():
    return parquet(pl.select(x=pl.repeat(True, 20_000_000)))


def long_texts_in_parquet():
    return parquet(pl.select(x=pl.repeat("x" * 100_000, 10_000, dtype=pl.Categorical)))


def spaces_in_gzip():
    return gzip.compress(b" " * 10**6) * 300


@pytest.mark.parametrize(
    "made",
    [
        far_cell_with_spaced_tags,
        spaces_in_gzip,
        shared_text_behind_formulas,
        repeated_long_cells_in_ods,
        many_rows_in_parquet,
        long_texts_in_parquet,
    ],
)
def test_a_small_file_that_unpacks_large_is_too_large(made):
    content = made()
    assert len(content) < 400_000
    with pytest.raises(FileTooLarge):
        readings(content)


def test_unpacking_is_ended_when_its_time_is_up():
    class NoTime(FileLimits):
        def seconds_for(self, size):
            return 0

    with pytest.raises(FileTooLarge, match="seconds"):
        read_readings(source(parquet(pl.DataFrame({"x": [1]}))), limits=NoTime())


def test_a_tag_that_is_wrapped_in_its_cell_is_the_same_tag():
    rows = [
        ["asset", "time", "x"],
        ["Kiln drive", "2025-02-03", 1],
        ["Kiln\ndrive", "2025-02-04", 2],
    ]
    assert readings(workbook(Log=rows)).assets == ["Kiln drive"]
