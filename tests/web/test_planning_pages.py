"""The forecast's page, the work plan's, and the worklist's order, as a planner uses them."""

import csv

from playwright.sync_api import expect

from tests.harness.plant import event, reading
from tests.web.pages import HOSTILE, Page, post, sign_in

PUMPS = {
    "P-1": (100, 2, "M1"),
    "P-2": (150, 5, "M1"),
    "P-3": (170, 5, HOSTILE),
    "P-4": (20, 8, None),
}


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

    refused = post(api, "/plan", settings | {"budget": "1,5"})
    page = follow(api, post(api, "/plan", settings))

    assert settings["job"] == job["id"]
    assert (refused.status_code, Page(refused.text).fields["budget"]) == (422, "1,5")
    assert "Budget: give a number" in refused.text
    assert "M1 stops on 2024-08-09" in page.text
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


def test_a_planner_forecasts_plans_changes_the_plan_and_downloads_it(plant, clock, tab):
    def run(button):
        tab.get_by_role("button", name=button).click()
        expect(tab.get_by_role("status")).to_contain_text("Queued", timeout=60_000)
        plant.api.finished(tab.url.rpartition("=")[2])
        expect(tab.locator(".summary")).to_be_visible(timeout=60_000)

    install(plant, clock)
    tab.goto(plant.api.url)
    tab.get_by_label("Order").select_option("cost_of_waiting")
    tab.get_by_label("Due by").fill("2024-07-19")
    tab.get_by_role("button", name="Filter").click()
    due = plant.items("decisions", due_until="2024-07-19T23:59:59Z", sort="cost_of_waiting")
    expect(tab.locator(".worklist tbody th a")).to_have_text([each["asset"] for each in due])

    tab.get_by_role("link", name="Forecast").click()
    run("Forecast")
    expect(tab.get_by_role("heading", name="Spares to hold")).to_be_visible()

    tab.get_by_role("link", name="Plan", exact=True).click()
    tab.get_by_label("Crew hours").fill("2")
    tab.get_by_label("Set-up").fill("0.5")
    run("Make a plan")
    tab.get_by_label("Machine to stop").select_option("M1")
    tab.get_by_label("Day of the stop").fill("2024-07-27")
    run("Add the stop")
    expect(tab.locator(".calendar .stop")).to_contain_text("P-2")
    run("Defer P-4")
    expect(tab.locator(".changes")).to_contain_text("P-4 is deferred until 2024-07-26")
    tab.get_by_label("Asset", exact=True).fill("P-1")
    tab.get_by_label("Day of the job").fill("2024-08-20")
    run("Lock to that day")
    expect(tab.locator(".calendar .locked")).to_contain_text("P-1")
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Download the schedule").click()

    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        dates = {row["asset"]: row["date"] for row in csv.DictReader(file)}
    assert (dates["P-1"], dates["P-2"]) == ("2024-08-16", "2024-07-26")
    assert dates.get("P-4", "later") >= "2024-07-26"
    run("Unlock P-1")
    expect(tab.locator(".changes")).not_to_contain_text("P-1 is locked")
