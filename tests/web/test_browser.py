"""What an engineer does, in real Chromium. `tab` fails on console errors and outside requests."""

import csv
import json
from pathlib import Path

from playwright.sync_api import expect

from app.jobs.running import run_job
from app.operations import keys
from app.solvers.registry import KINDS
from tests.harness.service import wearplan
from tests.web.records import CODES, TAGS, WORN, plant_files

expect.set_options(timeout=60_000)


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def follow(tab, name):
    tab.get_by_role("link", name=name, exact=True).click()


def drop(tab, content):
    tab.set_input_files("#file", {"name": "export.csv", "mimeType": "text/csv", "buffer": content})


def downloaded(tab, name):
    with tab.expect_download() as download:
        follow(tab, name)
    return list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))


def run_the_job_on_show(api, tab):
    """The page must notice the end by itself."""
    expect(tab.get_by_role("status")).to_contain_text("Queued")
    run_job(api.context, tab.url.rpartition("/")[2])
    expect(tab.locator(".summary")).to_be_visible()


def fits_a_phone(tab):
    wide = tab.viewport_size
    tab.set_viewport_size({"width": 380, "height": 700})
    fits = tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    tab.set_viewport_size(wide)
    return fits


def test_from_an_empty_service_to_a_replace_on_the_worklist(api, tab):
    events, readings = plant_files()
    _, token = keys.create(api.context, "engineer", ["read", "ingest", "solve"])
    tab.goto(api.url)
    tab.get_by_label("Key").fill(token)
    press(tab, "Sign in")

    follow(tab, "Import a file")
    drop(tab, events)
    for code, meaning in CODES.items():
        tab.get_by_label(code, exact=True).select_option(meaning)
    tab.get_by_label("Asset type", exact=True).first.fill("pump")
    press(tab, "Check again")
    expect(tab.get_by_role("cell", name=WORN[0]).first).to_be_visible()
    assert fits_a_phone(tab)
    press(tab, "Import")
    expect(tab.get_by_text("The events are stored")).to_be_visible()
    drop(tab, readings)
    press(tab, "Import")
    expect(tab.get_by_text("The readings are stored")).to_be_visible()

    follow(tab, "Fit a policy")
    tab.wait_for_url("**/policies")
    follow(tab, "Fit a policy")
    tab.get_by_label("Age unit").fill("days")
    press(tab, "Save and go on")
    expect(tab.get_by_label("vibration")).to_be_checked()
    for label, text in {"Interval (days)": "7", "Replacement": "1000", "Failure": "9000"}.items():
        tab.get_by_label(label, exact=True).fill(text)
    press(tab, "Fit")
    run_the_job_on_show(api, tab)
    expect(tab.get_by_role("heading", name="The contest")).to_be_visible()
    assert fits_a_phone(tab)
    follow(tab, "Put in force")
    press(tab, "Put in force")

    expect(tab.locator("tbody tr")).to_have_count(len(TAGS))
    due = tab.locator("tbody tr", has=tab.locator(".is-replace")).get_by_role("link")
    assert sorted(due.all_inner_texts()) == WORN
    assert fits_a_phone(tab)
    sheet = downloaded(tab, "Download the list as CSV")
    assert {row["asset"] for row in sheet if row["action"] == "replace"} == {WORN[0], "'=1+1"}

    follow(tab, WORN[0])
    expect(tab.locator("h1")).to_have_text(WORN[0])
    for title in ("Risk against the limit", "Remaining life", "vibration", "Past decisions"):
        expect(tab.get_by_role("heading", name=title)).to_be_visible()
    assert fits_a_phone(tab)
    tab.go_back()
    follow(tab, "=1+1")
    for name in ("Download the readings as CSV", "Download the events as CSV"):
        assert {row["asset"] for row in downloaded(tab, name)} == {"'=1+1"}

    assert tab.evaluate("document.cookie") == ""
    press(tab, "Sign out")
    tab.wait_for_url("**/sign-in")
    tab.goto(f"{api.url}/jobs")
    expect(tab.locator("h1")).to_have_text("Sign in")


def test_a_setting_that_is_changed_after_the_preview_must_be_checked_again(api, tab):
    tab.goto(f"{api.url}/import")
    drop(tab, b"asset,time,vibration\nP-1,2024-07-01 08:00,4.2\n")
    expect(tab.get_by_role("cell", name="1 Jul 2024, 08:00")).to_be_visible()

    tab.get_by_label("Time zone").fill("Europe/Berlin")

    expect(tab.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    tab.keyboard.press("Enter")
    expect(tab.get_by_role("cell", name="1 Jul 2024, 06:00")).to_be_visible()
    assert api.client.get("/v1/readings").json()["items"] == []


def test_a_job_from_an_example_is_corrected_at_its_field_and_then_cancelled(api, tab):
    tab.expected.append(422)
    tab.goto(f"{api.url}/jobs")
    follow(tab, "New study")
    tab.get_by_role("link", name="At what risk do I replace").click()
    follow(tab, "Load an example")
    shape = tab.get_by_label("Shape", exact=True)
    shape.fill("-2")
    press(tab, "Run")
    expect(shape).to_have_attribute("aria-invalid", "true")
    assert fits_a_phone(tab)

    shape.fill("2")
    press(tab, "Run")
    press(tab, "Cancel job")

    expect(tab.get_by_text("This job was cancelled")).to_be_visible()


def test_a_report_is_one_styled_file_that_asks_for_nothing_else(tab, tmp_path):
    report, requests = tmp_path / "pump.html", []
    body = json.dumps(KINDS["control_limits"].example_job())
    done = wearplan("solve", "-", "--json", "--report", report, stdin=body)
    result = json.loads(done.stdout)
    tab.on("request", lambda request: requests.append(request.url))

    tab.goto(report.as_uri())

    expect(tab.locator(".summary")).to_contain_text("At each inspection, replace the unit if")
    expect(tab.locator(".line.first").first).to_have_css("stroke-width", "2px")
    assert requests == [report.as_uri()]
    assert len(downloaded(tab, "Download the table as CSV")) == len(result["schedule"]) + 1


def test_the_reference_page_shows_a_kinds_types_and_runs_its_example(api, tab):
    tab.goto(f"{api.url}/docs")
    section = tab.locator("#operations-load_sharing-submit_load_sharing")

    section.locator(".opblock-summary-control").click()
    expect(section.locator(".responses-wrapper")).to_contain_text("ignoring_dependence")
    press(tab, "Try it out")
    press(tab, "Execute")

    expect(section.locator(".live-responses-table")).to_contain_text('"queued"')
    [job] = api.client.get("/v1/jobs?kind=load_sharing").json()["items"]
    assert api.finished(job["id"])["status"] == "succeeded"
