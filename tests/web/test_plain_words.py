"""Names, numbers and downloads as an engineer meets them."""

import csv
import io

import openpyxl
import pytest

from app.core.errors import TooLarge
from app.files.export import csv_chunks
from app.files.names import name_in
from app.solvers.repair_or_replace.results import RepairOrReplaceDecideResult
from app.web.axes import Axis
from app.web.charts import Chart, Level, Line
from app.web.downloads import download, for_a_spreadsheet
from app.web.rounding import life, rounded, with_rounded_estimates
from app.web.templating import prose
from tests.web.pages import Page


def test_an_estimate_is_rounded_and_a_typed_number_is_not():
    estimates = [24317.28137, 0.04123456789, 0.99967021234, -0.0]
    assert [rounded(each) for each in estimates] == ["24,300", "0.0412", "0.99967", "0"]
    assert [rounded(each) for each in (13542.0, 1250.5, 0.1 + 0.2)] == ["13,542", "1,250.5", "0.3"]
    assert life(50.6512) == "51"


def test_a_message_names_no_field_and_leaves_a_users_text_alone():
    told = {
        "It has 50.65 days left, 3.2e-07% less.": "It has 51 days left, under 0.01% less.",
        "See `options.seed`. `costs.failure` is low.": "See seed. Cost of a failure is low.",
        'Row "50.65 days" sums to 0.9995.': 'Row "50.65 days" sums to 0.9995.',
        "From 5 (condition.log_risk.2 = 1).": "From 5 (log risk (state 2) = 1).",
    }
    assert {message: Page(prose(message)).text for message in told} == told


def test_rounding_a_summary_never_turns_its_comparison_round():
    result = RepairOrReplaceDecideResult.model_construct(repair_limit=5837.21234)

    assert with_rounded_estimates("5,600 is within 5,837.", result) == "5,600 is within 5,840."
    assert with_rounded_estimates("5,839 is above 5,837.", result) == "5,839 is above 5,837."


def test_a_download_keeps_tags_as_text_and_numbers_as_numbers_and_reads_back():
    tags = ["00123", "3-4", "1E5", "12.10", "MAR-1", "1234567890123456"]
    rows = [[tag, tag, -1.5, 12, 1e-7, "Müller\n1"] for tag in tags]

    text = "".join(for_a_spreadsheet(csv_chunks(["asset", "note", "a", "b", "c", "d"], rows)))

    assert text.startswith("\ufeffasset,")
    for tag, row in zip(tags, list(csv.reader(io.StringIO(text)))[1:], strict=True):
        assert row == [f'="{tag}"', f'="{tag}"', "-1.5", "12", "1e-07", "Müller\n1"]
        assert name_in(row[0]) == tag


def test_a_chart_with_no_value_is_empty():
    def chart(values):
        marks = [Line("", range(len(values)), values), Level("Limit", 3)]
        return Chart("", Axis("x"), Axis("y"), marks)

    assert [chart(values).empty for values in ([], [None], [0])] == [True, True, False]


def test_a_workbook_of_a_list_has_names_as_text_and_numbers_as_numbers():
    tags = ["00123", "12", "1E5", "=1+1", "'-x", "Müller", "inf"]
    rows = [[tag, -3, 1e-7, None, "007"] for tag in tags]

    file = download(csv_chunks(["asset", "a", "b", "c", "note"], rows), "list", "xlsx").body

    sheet = openpyxl.load_workbook(io.BytesIO(file), data_only=True).active
    assert list(map(list, sheet.values))[1:] == rows


def test_a_list_that_is_too_long_for_a_workbook_is_refused_and_never_cut(monkeypatch):
    monkeypatch.setattr("app.web.downloads._MOST_CELLS", 6)

    assert download(csv_chunks("ab", [[1, 2]] * 3), "list", "xlsx").body
    with pytest.raises(TooLarge, match="CSV"):
        download(csv_chunks("ab", [[1, 2]] * 4), "list", "xlsx")
