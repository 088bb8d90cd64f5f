"""From a decision to a closed work order, in real Chromium. Most tests end after a restart."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from app.jobs.running import run_job
from app.watching.service import keep_watch
from tests.harness.plant import BANDS, day, event, reading
from tests.harness.servers import until
from tests.harness.wearing import FIT, Wearing
from tests.web.keyboard import Keyboard, faults_of
from tests.web.pages import HOSTILE, Page
from tests.web.test_browser import downloaded, fits_a_phone, follow, press

TODAY = (datetime.now(UTC) - day(0)).days


@pytest.fixture
def restart(api, open_api):
    """Call it to stop the service. It gives the address of another on the same database."""
    return lambda: api.close() or open_api().url


@pytest.fixture
def pumps(plant):
    """Three pumps that were put in 31 days ago, and that yesterday's round has ordered out."""
    plant.pumps()
    for tag in ("P-1", "P-2", "P-3"):
        plant.events(event(TODAY - 31, "installed", tag))
        rounds = zip((21, 11, 1), (5.5, 6.4, 7.5), strict=True)
        plant.readings(*(reading(TODAY - ago, value, tag) for ago, value in rounds))
    plant.job = plant.watch_vibration()
    return plant


def test_orders_are_acknowledged_deferred_dismissed_and_done(api, pumps, tab, restart):
    card, keyboard = tab.locator("#recommendation"), Keyboard(tab)
    tab.goto(f"{api.url}/asset?tag=P-1")
    tab.get_by_label("Work order").fill("007")
    tab.get_by_label("Note").fill(HOSTILE)
    tab.get_by_role("button", name="Acknowledge").dblclick()
    expect(card).to_contain_text("Acknowledged")
    assert fits_a_phone(tab)
    follow(tab, "Record a replacement")
    expect(tab.get_by_label("Work order")).to_have_value("007")
    tab.get_by_label("Note").fill("Pitted race")
    tab.get_by_role("button", name="Save").dblclick()
    expect(card).to_contain_text("The unit was replaced")

    tab.goto(f"{api.url}/asset?tag=P-2")
    tab.expected += [409, 422]
    press(tab, "Defer")
    expect(tab.get_by_role("alert")).to_contain_text("until when")
    assert faults_of(tab) == []
    keyboard.enter({"note": "Line is busy", "until": datetime.now(UTC).date() + timedelta(days=5)})
    keyboard.go("Defer")
    expect(card).to_contain_text("Deferred until")
    expect(card).to_contain_text("is expected to cost")

    tab.goto(f"{api.url}/asset?tag=P-3")
    other = f"recommendations/{pumps.decision('P-3')['recommendation_id']}"
    pumps.send("PATCH", other, {"note": "Parts are ordered"})
    tab.get_by_label("Note").fill("Loose sensor")
    press(tab, "Dismiss")
    expect(tab.get_by_role("alert")).to_contain_text("Parts are ordered")
    for button in ("Dismiss", "Open again", "Dismiss"):
        keyboard.go(button)
    expect(tab.locator(".summary")).to_contain_text("Continue")
    assert len(pumps.items("events", asset="P-1")) == 2

    url = restart()
    tab.goto(url)
    expect(tab.get_by_role("row", name="P-2")).to_contain_text("Deferred until")
    follow(tab, "Recommendations")
    follow(tab, "All")
    for tag, words in {"P-1": "Pitted race", "P-2": "Deferred", "P-3": "Loose sensor"}.items():
        expect(tab.get_by_role("row", name=tag)).to_contain_text(words)
    expect(tab.get_by_role("row", name="P-1")).to_contain_text(HOSTILE)
    assert fits_a_phone(tab)
    assert downloaded(tab, "Download the list as CSV")[-1]["work_order"] == '="007"'
    follow(tab, "Audit trail")
    expect(tab.get_by_role("row", name="Recommendation acknowledged")).to_have_count(1)
    assert fits_a_phone(tab)


def test_records_are_made_corrected_removed_and_put_back(api, pumps, tab, restart):
    summary, readings = tab.locator(".summary"), tab.locator("#readings tbody tr")
    tab.goto(f"{api.url}/asset?tag=P-1")
    readings.first.get_by_role("link").click()
    tab.get_by_label("vibration").fill("2.5")
    press(tab, "Save")
    expect(summary).not_to_contain_text("Replace")
    press(tab, "Undo")
    expect(summary).to_contain_text("Replace")
    readings.first.get_by_role("button").dblclick()
    expect(readings).to_have_count(2)
    keyboard = Keyboard(tab)
    for link, texts in {
        "Record a reading": {"value_0": 3.25},
        "Record a repair": {"cost": 120},
    }.items():
        keyboard.go(link, "link")
        keyboard.enter(texts)
        keyboard.go("Save")
    tab.locator("#events tbody tr").first.get_by_role("link").click()
    tab.get_by_label("Cost").fill("1200")
    press(tab, "Save")

    tab.goto(f"{api.url}/asset?tag=P-2")
    follow(tab, "Record a failure")
    tab.get_by_label("Failure mode").fill("seal")
    press(tab, "Save")

    url = restart()
    tab.goto(f"{url}/asset?tag=P-1")
    expect(readings).to_contain_text(["3.25", "6.4", "5.5"])
    expect(tab.get_by_role("row", name="Failed and was repaired").first).to_contain_text("1200")
    assert fits_a_phone(tab)
    tab.goto(f"{url}/asset?tag=P-2")
    expect(tab.locator("#recommendation")).to_contain_text("Mode: seal")


def test_the_register_keeps_texts_and_a_repair_is_judged_by_the_keyboard(api, pumps, tab):
    attributes, keyboard = {"model": "AX 2", "lot": "007", "duty": 1.125}, Keyboard(tab)
    pumps.send("PATCH", "assets", {"asset": "P-1", "attributes": attributes})
    tab.goto(f"{api.url}/asset?tag=P-1")

    keyboard.go("Site and costs", "link")
    keyboard.enter({"site": "Köln", "attributes.3.key": "power", "attributes.3.value": "7,5"})
    keyboard.enter({"costs.replacement": 2})
    keyboard.go("Save")
    keyboard.go("Is this repair worth it?", "link")
    keyboard.enter({"quote": 3})
    keyboard.go("Get the answer")
    api.finished(tab.url.rpartition("/")[2])

    expect(tab.locator(".answer")).to_contain_text("Replace")  # It costs more than a new unit.
    expect(tab.locator(".figures div", has_text="A new unit")).to_contain_text("2")
    asset = pumps.items("assets")[0]
    assert (asset["site"], asset["attributes"]) == ("Köln", attributes | {"power": 7.5})
    assert "{" not in Page(api.client.get("/audit?action=asset").text).text


def test_findings_are_mended_and_changes_are_shown_first(api, pumps, tab, restart):
    pumps.post("asset-types", {"name": "fan"})
    pumps.readings(reading(TODAY - 5, 2, "P-4"))
    pumps.events(*(event(TODAY - ago, "failed_repaired", "P-3") for ago in (9, 8.9)))
    tab.goto(api.url)
    follow(tab, "Data quality")
    assert fits_a_phone(tab)
    follow(tab, "Record the installation")
    tab.get_by_label("Time (UTC)").fill(str(day(TODAY - 15).date()))
    press(tab, "Save")
    follow(tab, "Data quality")
    follow(tab, "Remove the repeat")
    press(tab, "Remove this record")
    follow(tab, "Policies")
    press(tab, "Remove the empty type fan")

    tab.goto(f"{api.url}/jobs/{pumps.job['id']}/policy")
    tab.get_by_label("Asset type").select_option("pump")
    tab.locator("summary").click()
    tab.get_by_label("Signal").fill(BANDS["signal"])
    tab.get_by_label("Edges").fill("[8, 9]")
    press(tab, "Put in force")
    expect(tab.locator(".preview")).to_contain_text("3 withdrawn")
    assert (len(pumps.items("policies")), fits_a_phone(tab)) == (1, True)
    press(tab, "Put in force")
    expect(tab.get_by_role("heading", name="Worklist")).to_be_visible()

    tab.goto(f"{api.url}/asset-type?name=pump")
    tab.get_by_label("Age unit").fill("weeks")
    press(tab, "Save")
    expect(tab.locator(".preview")).to_contain_text("4 of 4 decisions would change")
    assert pumps.items("asset-types")[0]["age_unit"] == "days"
    press(tab, "Save")
    expect(tab.get_by_role("heading", name="Policies", exact=True)).to_be_visible()

    url = restart()
    tab.goto(f"{url}/policies")
    expect(tab.get_by_role("link", name="fan")).to_have_count(0)
    follow(tab, "Data quality")
    expect(tab.get_by_role("row", name="P-")).to_have_count(0)
    tab.goto(f"{url}/recommendations?show=withdrawn")
    expect(tab.get_by_text("The policy has changed")).to_have_count(3)
    tab.goto(f"{url}/asset-type?name=pump")
    expect(tab.get_by_label("Age unit")).to_have_value("weeks")


def test_a_drifted_policy_is_refitted_and_its_proposal_accepted(api, plant, tab, restart):
    truth = Wearing(seed=2, assets=40)
    plant.pumps(refit_every=0)
    truth.run(failures=50).post(plant)
    plant.enforce(plant.solve("hazard_fit", FIT, method="likelihood"))
    truth.factor = 4
    truth.run(failures=35).post(plant)
    tab.goto(f"{api.url}/policies")
    follow(tab, "How it has fared")
    expect(tab.locator(".summary")).to_contain_text("more failures than the model expects")
    press(tab, "Refit now")
    expect(tab.get_by_text("It is under way")).to_be_visible()
    assert fits_a_phone(tab)
    run_job(api.context, plant.items("jobs")[0]["id"])
    until(lambda: keep_watch(api.context) or plant.items("proposals"))

    follow(tab, "Worklist")
    follow(tab, "Review the proposal for pump")
    expect(tab.get_by_role("heading", name="What would change")).to_be_visible()
    assert faults_of(tab) == []
    Keyboard(tab).go("Accept and put in force")
    expect(tab.get_by_role("status")).to_contain_text("It was accepted")

    url = restart()
    tab.goto(f"{url}/policies")
    expect(tab.get_by_role("heading", name="Earlier policies")).to_be_visible()
    expect(tab.get_by_text("is proposed")).to_have_count(0)
