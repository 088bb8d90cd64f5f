"""Every page in real Chromium: checked by axe-core, at a phone's width, and by the keyboard."""

from urllib.parse import urlencode

from playwright.sync_api import expect

from app.operations import keys
from app.web import site
from tests.web.keyboard import Keyboard, faults_of
from tests.web.pages import API_NAME
from tests.web.records import CODES, TAGS, plant_files

expect.set_options(timeout=60_000)

IDS_AND_FILES = ("job_", "imp_", "pol_", "export.csv")
PAGES = [
    route.path
    for router in site.ROUTERS
    for route in router.routes
    if "GET" in route.methods and "." not in route.path
]


def choose_file(tab, keyboard, content):
    keyboard.reach(tab.locator("#file"))
    tab.set_input_files("#file", {"name": "export.csv", "mimeType": "text/csv", "buffer": content})


def import_a_plant(tab, keyboard, check):
    events, readings = plant_files()
    keyboard.press("Import a file", "link")
    choose_file(tab, keyboard, events)
    for code, meaning in CODES.items():
        keyboard.enter({tab.get_by_label(code, exact=True).get_attribute("name"): meaning})
    keyboard.enter({"constants.asset_type": "pump"})
    check()
    keyboard.press("Check again")
    check()
    keyboard.press("Import")
    expect(tab.get_by_text("The events are stored")).to_be_visible()
    choose_file(tab, keyboard, readings)
    keyboard.press("Import")
    expect(tab.get_by_text("The readings are stored")).to_be_visible()
    check()


def test_a_plant_is_set_up_by_the_keyboard_and_no_page_has_a_serious_fault(api, plant, tab):
    _, token = keys.create(api.context, "engineer", ["admin"])
    api.client.headers["Authorization"] = f"Bearer {token}"
    keyboard, faults = Keyboard(tab), {}
    tab.expected += [404, 422]

    def check():
        tab.wait_for_load_state()
        names = API_NAME.findall(tab.locator("main").inner_text())
        if found := faults_of(tab) + [name for name in names if not name.startswith(IDS_AND_FILES)]:
            faults.setdefault(tab.url, []).extend(found)

    tab.goto(api.url)
    check()
    keyboard.enter({"key": token})
    keyboard.press("Sign in")
    expect(tab.locator(".steps b")).to_have_text(["Import", "Check", "Fit", "Put in force"])
    check()
    import_a_plant(tab, keyboard, check)

    tab.goto(f"{api.url}/policies/new?asset_type=pump")
    keyboard.enter({"age_unit": "days", "merge_within": 3600})
    keyboard.press("Save and go on")
    keyboard.enter({"interval": 7, "costs.replacement": 1000}, "definition.")
    keyboard.press("From a rising signal")
    expect(keyboard.control("definition.failure_level")).to_be_visible()
    keyboard.enter({"definition.costs.failure": 9000})
    keyboard.press("From failures")
    expect(keyboard.control("definition.signals:1")).to_be_checked()
    keyboard.press("Fit")
    expect(tab.locator(".waiting")).to_be_visible()
    check()
    job = api.finished(tab.url.rpartition("/")[2])
    expect(tab.locator(".waiting")).to_have_count(0)  # Its reload would cut off the next page.
    for scope in ({"asset": TAGS[2]}, {}):
        tab.goto(f"{api.url}/jobs/{job['id']}/policy")
        keyboard.enter(scope)
        with tab.expect_navigation():
            keyboard.press("Put in force")
        if tab.get_by_text("Not in force yet").count():  # It first shows what it would change.
            check()
            with tab.expect_navigation():
                keyboard.press("Put in force")
        assert not tab.url.endswith("/policy")
    tab.goto(f"{api.url}/policies/new?asset_type=pump")

    expect(keyboard.control("definition.costs.failure")).to_have_value("9000")
    assert [each["asset"] for each in plant.items("policies")] == [None, TAGS[2]]
    assert plant.items("asset-types")[0]["merge_within"] == "PT1H"
    tab.goto(f"{api.url}/data-quality")
    with tab.expect_navigation():
        keyboard.press("Correct or remove the value", "link")
    check()
    query = {"tag": TAGS[0], "name": "pump", "asset_type": "pump", "other": job["id"]}
    ids = {"jobs": job["id"], "policies": plant.items("policies")[0]["id"]}
    for path in (*PAGES, "/nowhere"):
        address = path.format(id=ids.get(path.split("/")[1], "none"))
        tab.goto(f"{api.url}{address}?{urlencode(query)}")
        check()
    assert not faults, str(faults)
