import subprocess
import sys

import pytest

from app.solvers.registry import KINDS, parse_problem
from tests.harness.jobs import quick_job
from tests.web.pages import HOSTILE, Page, post


def example_form(api, kind="control_limits", method=""):
    return Page(api.client.get("/jobs/new", params={"kind": kind, "method": method}).text).fields


def test_every_example_sent_from_its_form_is_the_example(api):
    for kind in KINDS.values():
        for method in kind.methods:
            reply = post(api, "/jobs/new", example_form(api, kind.name, method.name))

            assert reply.status_code == 303, Page(reply.text).text
            sent = api.client.get(f"{reply.headers['location']}/input.json").json()
            assert parse_problem(**sent) == parse_problem(**kind.example_job(method.name))


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("definition.hazard.shape", "-1", "greater than or equal to 0.01"),
        ("definition.hazard.scale", "", "required"),
        ("definition.interval", "1,000", "no commas"),
        ("definition.interval", "nan", "Give a number"),
        ("definition.interval", "1e999", "finite"),
        ("definition.horizon", "1e12", "Shorten horizon"),
        ("definition.condition.transition", "[[0.5, 0.1], [0, 1]]", "At 0: These probabilities"),
        ("definition.condition.transition", "[[1", "not valid JSON"),
        ("definition.exposure", HOSTILE, "'end' or 'start'"),
        ("definition.age_unit", "a\0b", "U+0000"),
        ("options.node_budget", "1.5", "integer"),
    ],
)
def test_a_fault_stands_at_its_field_and_what_was_typed_is_kept(api, name, typed, words):
    fields = example_form(api) | {name: typed}

    reply = post(api, "/jobs/new", fields)

    page = Page(reply.text)
    assert reply.status_code == 422
    assert [each["name"] for each in page.having("aria-invalid")] == [name]
    assert words in Page(reply.text.split(f'id="{name}-faults"')[1].split("</div>")[0]).text
    assert page.fields == fields or typed == HOSTILE
    assert HOSTILE not in reply.text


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


def test_the_csv_of_a_page_is_that_of_the_api(api):
    job = api.solve(quick_job())

    path = f"/jobs/{job['id']}/schedule.csv"

    assert path in api.client.get(f"/jobs/{job['id']}").text
    assert api.client.get(path).content == api.client.get(f"/v1{path}").content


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


def test_the_pages_do_not_load_numba():
    script = "import sys, app.web.site, app.web.report; print({'numba'} & {*sys.modules})"

    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_verdict_that_needs_a_horizon_asks_for_it_at_that_field(api):
    fields = example_form(api, "repair_or_replace", "decide") | {"definition.hazard.shape": "0.8"}
    fields |= {"definition.repair.type": "minimal", "definition.repair.degree": ""}

    page = Page(post(api, "/jobs/new", fields).text)

    assert [each["name"] for each in page.having("aria-invalid")] == ["definition.horizon"]
    assert "Give the service time that is left" in page.text
    assert post(api, "/jobs/new", fields | {"definition.horizon": "30000"}).status_code == 303
