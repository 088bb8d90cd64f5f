"""The forecast's page, the work plan's, and the worklist's order, as a planner uses them."""

from datetime import date

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.harness.plant import event, reading
from tests.web.keyboard import Keyboard, faults_of
from tests.web.pages import HOSTILE, Page, post, sign_in

PUMPS = {
    "P-1": (100, 2, "M1"),
    "P-2": (150, 5, "M1"),
    "P-3": (170, 5, HOSTILE),
    "P-4": (20, 8, None),
}
WHAT_IF = {"options": {"grid": [{"path": "budget", "values": [1, 2]}]}}


def install(plant, clock):
    clock.day = 200  # 19 July 2024
    plant.pumps()
    for tag, (age, vibration, parent) in PUMPS.items():
        plant.events(event(200 - age, "installed", tag))
        plant.readings(reading(200, vibration, tag))
        plant.send("PATCH", "assets", {"asset": tag, "parent": parent})
    plant.watch_vibration()


def follow(api, reply):
    """The page that a form led to, once its job has ended."""
    assert reply.status_code == 303, Page(reply.text).text
    api.finished(reply.headers["location"].rpartition("=")[2])
    return Page(api.client.get(reply.headers["location"]).text)


def test_a_stop_keeps_its_date_as_days_pass_and_a_fault_changes_nothing(plant, clock):
    install(plant, clock)
    api, stop = plant.api, {"group": "M1", "period": 3}
    job = plant.solve(
        "work_plan", {"whole_plant": True, "period": 7, "periods": 8, "stops": [stop]}
    )
    clock.day = 208
    fields = Page(api.client.get("/plan").text).fields
    settings = {name: fields[name] for name in ("job", "period", "periods")}

    refused = post(api, "/plan", settings | {"budget": "9.000", "periods": "0"})
    page = follow(api, post(api, "/plan", settings))

    assert settings["job"] == job["id"]
    assert (refused.status_code, Page(refused.text).fields["budget"]) == (422, "9.000")
    assert "Budget: This can be read in two ways" in Page(refused.text).text
    assert "Periods: Give at least 1" in Page(refused.text).text
    assert "M1 stops on 9 Aug 2024" in page.text
    numbers = plant.send("GET", f"jobs/{page.fields['job']}/input")["definition"]
    assert numbers["stops"] == [{"group": "M1", "period": 1}]
    assert "M1 stops" not in follow(api, post(api, "/plan", settings | {"parent": HOSTILE})).text


def test_the_pages_ask_for_assets_and_a_reader_gets_no_form(api):
    refused = post(api, "/forecast", {"months": "12"})
    assert (refused.status_code, "no assets yet" in refused.text) == (422, True)

    sign_in(api, "read")

    for path in ("/plan", "/forecast"):
        assert "takes a key that may solve" in api.client.get(path).text
        assert post(api, path).status_code == 403


@pytest.mark.parametrize(
    ("address", "typed"),
    [("/forecast", {}), ("/plan", {}), ("/asset/repair?tag=P-1", {"quote": "0.5"})],
)
def test_a_form_that_is_sent_twice_starts_one_job(plant, clock, address, typed):
    install(plant, clock)
    first, again = (Page(plant.client.get(address).text).fields | typed for _ in range(2))

    jobs = [post(plant.api, address, form).headers["location"] for form in (first, first, again)]

    assert jobs[0] == jobs[1] != jobs[2]


def test_a_plan_keeps_its_settings_and_a_machine_its_set_up_through_changes(plant, clock):
    install(plant, clock)
    limits = {"capacity": [2, 0, 3.125], "budget": 9000, "set_up": 0.5, "hours": {"pump": 1.5}}
    asked = {"parent": "M1", "period": 7, "periods": 3, "spares": {"pump": {"on_hand": 0}}} | limits
    job = plant.solve("work_plan", asked)
    plant.api.submit({"kind": "work_plan", "method": "sensitivity", "definition": asked} | WHAT_IF)
    stop = {"change": "stop", "name": "M1", "date": "2024-07-27", "only_in_stops": "yes"}

    shown = plant.client.get("/plan").text
    again = follow(plant.api, post(plant.api, "/plan", Page(shown.partition("</form>")[0]).fields))
    stopped = follow(plant.api, post(plant.api, "/plan", stop | {"job": job["id"]}))

    first, second, third = (
        plant.send("GET", f"jobs/{each}/input")["definition"]
        for each in (job["id"], again.fields["job"], stopped.fields["job"])
    )
    assert first == second
    assert third["groups"] == {"M1": {"set_up": 0.5, "only_in_stops": True}}
    assert f'href="/plan?job={job["id"]}"' in plant.client.get(f"/jobs/{job['id']}").text


def test_a_planner_forecasts_plans_and_changes_the_plan_by_the_keyboard(plant, clock, tab):
    keyboard, box = Keyboard(tab), tab.get_by_label

    def run(button):
        keyboard.go(button)
        expect(tab.get_by_role("status")).to_contain_text("Queued")
        plant.api.finished(tab.url.rpartition("=")[2])
        tab.reload()

    install(plant, clock)
    tab.goto(plant.api.url)
    keyboard.enter({"due_until": date(2024, 7, 19), "sort": "cost_of_waiting"})
    keyboard.go("Filter")
    due = plant.items("decisions", due_until="2024-07-19T23:59:59Z", sort="cost_of_waiting")
    expect(tab.locator(".worklist tbody th a")).to_have_text([each["asset"] for each in due])

    keyboard.go("Forecast", "link")
    keyboard.enter({"months": 6, "lead_time": 30})
    run("Forecast")
    expect(tab.get_by_text("Enough for a lead time of 30 days")).to_be_visible()
    expect(tab.locator(".long tbody tr")).to_have_count(6)
    assert faults_of(tab) == []

    keyboard.go("Plan", "link")
    keyboard.enter({"capacity": 2, "set_up": "0,5"})
    run("Make a plan")
    keyboard.enter({box("Machine to stop"): "M1", box("Day of the stop"): date(2024, 7, 27)})
    run("Add the stop")
    expect(tab.locator(".calendar .stop")).to_contain_text("P-2")
    run("Defer P-4 by a period")
    expect(tab.locator(".changes")).to_contain_text("P-4 is deferred until 26 Jul 2024")
    keyboard.enter({box("Asset", exact=True): "P-1", box("Day of the job"): date(2024, 8, 20)})
    run("Lock to that day")
    expect(tab.locator(".calendar .locked")).to_contain_text("P-1")
    assert faults_of(tab) == []
    with tab.expect_download() as download:
        keyboard.press("Download the schedule", "link")

    with download.value.path().open("rb") as file:
        dates = {row[0]: row[2] for row in openpyxl.load_workbook(file).active.values}
    assert (dates["P-1"], dates["P-2"]) == ("2024-08-16", "2024-07-26")
    assert dates.get("P-4", "later") >= "2024-07-26"
    run("Unlock P-1")
    expect(tab.locator(".changes")).not_to_contain_text("P-1 is locked")
