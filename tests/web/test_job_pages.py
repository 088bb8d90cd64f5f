import csv
import html
import io
import re
import subprocess
import sys
from datetime import datetime

import openpyxl
import pytest

from app.solvers.registry import KINDS
from app.web.templating import shown
from tests.harness.jobs import quick_job
from tests.web.pages import Page, post


def test_a_job_can_be_edited_and_run_again(api):
    first = api.solve(quick_job())
    fields = Page(api.client.get(f"/jobs/{first['id']}/edit").text).fields
    for name in ("definition.costs.replacement", "definition.costs.repair"):
        fields[name] = str(2 * float(fields[name]))

    again = api.finished(post(api, "/jobs/new", fields).headers["location"].removeprefix("/jobs/"))

    assert again["result"]["expected_cost"] == pytest.approx(2 * first["result"]["expected_cost"])


def test_the_list_filters_and_pages(api):
    ids = [api.submit(quick_job()) for _ in range(52)]
    post(api, f"/jobs/{ids[3]}/cancel")

    def listed(address):
        links = [each["href"] for each in Page(api.client.get(address).text).having("href")]
        jobs = [link.removeprefix("/jobs/") for link in links if link.startswith("/jobs/job_")]
        return jobs, next((link for link in links if "cursor" in link), None)

    newest, older = listed("/jobs?kind=")
    assert newest + listed(older)[0] == ids[::-1]
    assert listed("/jobs?status=cancelled")[0] == [ids[3]]
    assert "No job matches" in api.client.get("/jobs?kind=hazard_fit").text


def test_a_later_page_of_a_list_leads_back_by_the_way_that_it_came(api, monkeypatch):
    monkeypatch.setattr("app.web.jobs._PAGE", 1)
    for _ in range(4):
        api.submit(quick_job())

    def link(address, words):
        found = re.search(f'href="([^"]*)">{words}<', api.client.get(address).text)
        return found and html.unescape(found[1])

    pages = ["/jobs?status=queued"]
    while following := link(pages[-1], "Next page"):
        pages.append(following)

    assert [link(each, "Previous page") for each in pages] == [None, *pages[:3]]
    assert link(pages[-1], "First page") == pages[0]


def test_a_named_job_shows_its_name_its_inputs_and_its_date_and_names_its_downloads(open_api):
    api = open_api(currency="EUR")
    job = api.solve(KINDS["control_limits"].example_job() | {"name": 'Pümpe "7"/a'})
    here = f"/jobs/{job['id']}"

    for address in (here, f"{here}/report.html"):
        text = Page(api.client.get(address).text).text
        assert job["name"] == 'Pümpe "7"/a' and job["name"] in text
        assert "Costs, repair6,500 EUR" in text and "Cost (EUR)" in text
        assert f"Answered {shown(datetime.fromisoformat(job['finished_at']))}" in text
    sheet = api.client.get(f"{here}/schedule.csv")
    assert sheet.headers["content-disposition"].endswith("''P%C3%BCmpe%207%20a.csv")
    assert sheet.content.decode("utf-8-sig") == api.client.get(f"/v1{here}/schedule.csv").text


def test_a_workbook_holds_the_table_with_names_as_text(api):
    body = KINDS["fleet_schedule"].example_job("h1")
    names = ["00123", "=1+1", "Müller", "3-4"]
    body["definition"] |= {"vehicles": [{"name": name} for name in names]}

    file = api.client.get(f"/jobs/{api.solve(body)['id']}/schedule.xlsx").content

    _, *rows = openpyxl.load_workbook(io.BytesIO(file), data_only=True).active.values
    assert [(row[0], row[2]) for row in rows] == [(day, name) for day in range(7) for name in names]


def test_two_results_side_by_side_mark_only_what_differs(api):
    body = KINDS["control_limits"].example_job()
    changes = {"costs": {"replacement": 4200, "repair": 9000}, "discount_rate": 0}
    first, second = api.solve(body), api.solve(body | {"definition": body["definition"] | changes})

    page = api.client.get(f"/jobs/{first['id']}/compare?other={second['id']}").text

    inputs, results = (re.findall("<mark>(.*?)</mark>", part) for part in page.split("<h2>Results"))
    assert inputs == ["6,500", "9,000"]
    assert results[:2] == [shown(job["result"]["expected_cost"]) for job in (first, second)]


def test_cancelling_a_job_that_has_ended_shows_its_result(api):
    job = api.solve(quick_job())

    assert post(api, f"/jobs/{job['id']}/cancel").headers["location"] == f"/jobs/{job['id']}"


def test_the_csv_of_a_what_if_holds_every_limit_exactly(api):
    body = KINDS["control_limits"].example_job("sensitivity")
    body["definition"] |= {"horizon": 192}
    job = api.solve(body | {"options": body["options"] | {"method_options": {"node_budget": 0}}})

    _, *rows = csv.reader(api.client.get(f"/jobs/{job['id']}/schedule.csv").text.splitlines())

    for row, point in zip(rows, job["result"]["points"], strict=True):
        assert len(row) == 2 + 47
        assert [None if c == "never" else float(c) for c in row[2:]] == point["policy"][0]["values"]


@pytest.mark.parametrize(
    ("address", "status"),
    [("/jobs/nope", 404), ("/nope", 404), ("/jobs?cursor=x", 422), ("/jobs/new?kind=<b>", 422)],
)
def test_errors_are_pages_with_the_same_protection_as_any(api, address, status):
    reply = api.client.get(address, headers={"Accept": "text/html"})

    assert reply.status_code == status
    assert 'role="alert"' in reply.text
    assert "<b>" not in reply.text
    policy = reply.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_programs_still_get_problem_documents_and_no_pages_in_the_api_document(api):
    for reply in (
        api.client.get("/nope"),
        api.client.get("/v1/x", headers={"Accept": "text/html"}),
    ):
        assert reply.headers["content-type"] == "application/problem+json"
    paths = api.client.get("/openapi.json").json()["paths"]
    assert not [
        path for path in paths if not path.startswith(("/v1/", "/healthz", "/readyz", "/me"))
    ]


@pytest.mark.slow
def test_the_pages_do_not_load_numba():
    script = "import sys, app.web.site, app.web.report; print({'numba'} & {*sys.modules})"

    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
