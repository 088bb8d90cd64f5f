"""Studies in real Chromium, by the keyboard alone."""

import re

import pytest
from playwright.sync_api import expect

from app.operations import keys
from app.solvers.registry import KINDS
from tests.harness.jobs import quick_job
from tests.web.keyboard import Keyboard, faults_of
from tests.web.studies.problems import PROBLEMS

expect.set_options(timeout=60_000)


def run(api, tab, keyboard):
    keyboard.press("Run")
    expect(tab.locator(".fault, .waiting")).to_be_visible()
    assert tab.locator(".fault li").all_inner_texts() == []
    job = api.finished(tab.url.rpartition("/")[2])
    expect(tab.locator(".answer")).to_be_visible()
    return job


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_entered_by_the_controls_gets_the_result_of_the_api(api, tab, kind):
    (question, body, steps), keyboard = PROBLEMS[kind], Keyboard(tab)
    tab.goto(f"{api.url}/jobs/new")
    tab.locator(f"a[href*='kind={kind}&']", has_text=question).press("Enter")
    tab.wait_for_url("**/jobs/new?*")

    for step in steps:
        if isinstance(step, str):
            keyboard.press(step)
        else:
            keyboard.enter(
                {n[1:] if n[0] == "/" else f"definition.{n}": t for n, t in step.items()}
            )
    assert faults_of(tab) == []
    job = run(api, tab, keyboard)

    assert job["result"] == api.solve(body | {"kind": kind})["result"]
    assert faults_of(tab) == []


def test_a_result_leads_to_a_what_if_a_change_and_a_comparison(api, tab):
    first, keyboard = api.solve(quick_job() | {"name": "As it is"}), Keyboard(tab)
    tab.goto(f"{api.url}/jobs/{first['id']}")

    keyboard.press("What if…", "link")
    keyboard.enter({"path": "definition.costs.repair", "values": [[3], [6]]}, "options.grid.0.")
    points = run(api, tab, keyboard)["result"]["points"]
    tab.goto(f"{api.url}/jobs/{first['id']}/edit")
    keyboard.enter({"name": "Dearer", "definition.costs.repair": 6})
    second = run(api, tab, keyboard)
    keyboard.enter({"other": first["id"]})
    keyboard.press("Compare")

    assert points[1]["cost"] == second["result"]["expected_cost"]
    expect(tab.locator("tr", has_text="Costs, repair").locator("mark").first).to_have_text("6")
    assert faults_of(tab) == []


def test_what_was_typed_outlasts_back_a_reload_a_refusal_and_a_sign_in(api, tab):
    key, token = keys.create(api.context, "engineer", ["read", "solve"])
    _, second_token = keys.create(api.context, "engineer", ["read", "solve"])
    keyboard = Keyboard(tab)
    tab.expected.append(422)
    tab.goto(f"{api.url}/jobs/new?kind=control_limits")
    keyboard.enter({"key": token})
    keyboard.press("Sign in")
    keyboard.press("Add a state")
    keyboard.enter({"definition.condition.log_risk.3": 2.5, "method": "evaluate"})

    def is_as_typed():
        expect(keyboard.control("definition.condition.log_risk.3")).to_have_value("2.5")
        expect(keyboard.control("method")).to_have_value("evaluate")

    keyboard.press("Load an example", "link")
    expect(tab.get_by_text("This began as an example")).to_be_visible()
    tab.go_back()
    is_as_typed()
    tab.reload()
    is_as_typed()
    keyboard.press("Run")
    is_as_typed()
    assert faults_of(tab) == []
    keys.revoke(api.context, key.id)
    keyboard.press("Run")
    keyboard.enter({"key": second_token})
    keyboard.press("Sign in")
    is_as_typed()
    tab.goto(f"{api.url}/jobs")
    tab.goto(f"{api.url}/jobs/new?kind=control_limits")
    expect(keyboard.control("method")).to_have_value("dp")


def test_a_double_click_makes_one_job_whose_page_says_when_the_service_is_gone(api, tab):
    tab.goto(f"{api.url}/jobs/new?kind=control_limits&example=yes")
    tab.expected.append(502)

    tab.get_by_role("button", name="Run").dblclick()
    expect(tab.get_by_text("the job goes on")).to_be_visible()
    tab.route("**/jobs/*", lambda route: route.fulfill(status=502))

    assert len(api.client.get("/v1/jobs").json()["items"]) == 1
    expect(tab.get_by_text("Wearplan does not answer")).to_be_visible()
    expect(tab.get_by_text("the job goes on")).to_be_hidden()
    tab.unroute("**/jobs/*")
    expect(tab.get_by_text("the job goes on")).to_be_visible()


def test_a_chart_tells_its_values_at_the_pointer_and_the_arrow_keys(api, tab):
    job = api.solve(KINDS["control_limits"].example_job())
    tab.goto(f"{api.url}/jobs/{job['id']}")
    plot, readout = tab.locator(".plot").first, tab.locator(".readout").first

    def told():
        return [float(number) for number in re.findall(r": ([\d.]+)", readout.inner_text())]

    rows = [[*filter(None, (r["time"], r["control_limit"]))] for r in job["result"]["schedule"]]
    plot.locator(".probe").nth(5).hover()
    assert told() == pytest.approx(rows[5], rel=0.005)
    Keyboard(tab).reach(plot)
    for key in ("Home", "ArrowRight"):
        tab.keyboard.press(key)
    plot.locator(".probe").nth(5).dispatch_event("pointerenter")  # As when the page scrolls.
    assert told() == pytest.approx(rows[1], rel=0.005)
