import base64
import csv
import io
import json
import re
from dataclasses import replace

import pytest

from app.solvers.registry import KINDS, parse_problem
from app.web.charts import Chart
from app.web.report import report_html
from app.web.results import show
from app.web.templating import prose
from app.web.words import term
from tests.harness.jobs import quick_job
from tests.web.pages import API_NAME, HOSTILE, Page

METHODS = [(kind.name, method.name) for kind in KINDS.values() for method in kind.methods]


def example(kind, method=None, options=None, **changes):
    body = KINDS[kind].example_job(method)
    definition = {k: v for k, v in (body["definition"] | changes).items() if v is not None}
    return body | {"definition": definition, "options": options or body["options"]}


def drawn(body):
    problem = parse_problem(**body)
    result = problem.solve()
    html = report_html(problem, result)
    assert not re.search(r"\de-\d+%", html)
    assert not re.search(r"\b(nan|inf|None)\b", html.partition("<main>")[2].split("data:")[0])
    return show(problem.kind, problem.method, result, lambda: problem.definition), html


@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_every_example_has_a_page_with_its_answer_first_and_a_chart(kind, method):
    shown, html = drawn(example(kind, method))

    text = Page("<p" + html.partition("</header>\n<p")[2]).text
    assert text.startswith(Page(prose(shown.view.answer or shown.summary)).text)
    assert not API_NAME.findall(Page(html.partition("<main>")[2]).text)
    assert shown.view.panels
    for panel in shown.view.panels:
        if isinstance(panel, Chart):
            assert re.search(r'class="line \w+" d="M', panel.svg()), panel.title
            assert all("(" in axis.label for axis in (panel.x, panel.y)), panel.title


TWO_FIELDS = [
    {"path": "costs.replacement", "values": [1000, 2000]},
    {"path": "hazard.shape", "values": [0.8, 2, 3]},
]
COUNTED = {"shape": 2.6, "scale": 9000, "count_factor": 1.2}
INSPECTED = {"replacement": 2500, "failure": 16000, "inspection": 50}
LOGNORMAL = {"distribution": "lognormal", "shape": 0.8, "scale": 20}
SURVIVORS = [{"end_age": 4000, "failed": False, "count": 12}]
BY_MODE = [{"end_age": 700.0 * n, "failed": True, "mode": "ab"[n % 2]} for n in range(1, 13)]
UNUSUAL = {
    "no inspection": example("control_limits", horizon=1, interval=2),
    "one inspection": example("control_limits", horizon=2, interval=1),
    "young units fail": example("control_limits", hazard={"shape": 0.6, "scale": 5000}),
    "all free": example("control_limits", costs={"replacement": 0, "repair": 0}),
    "used unit": example("control_limits", start={"age": 9000, "state": 1}),
    "age alone": example("long_run_limit", condition=None, interval=None),
    "no wear": example("long_run_limit", hazard={"shape": 1, "scale": 10}, condition=None),
    "two fields": example("long_run_limit", "sensitivity", {"grid": TWO_FIELDS}),
    "bare fit": example(
        "hazard_fit", "likelihood", signals=[], interval=None, costs=None, backtest=None
    ),
    "ranked": example("hazard_fit", "likelihood", signals=[], distribution="auto"),
    "table": example("hazard_fit", "likelihood", signals=[], distribution="table"),
    "intervals": example("hazard_fit", "likelihood", costs=INSPECTED, interval_multiples=[1, 2]),
    "no failure": example("hazard_fit", "likelihood", signals=[], shape=2, lives=SURVIVORS),
    "modes": example("hazard_fit", "likelihood", signals=[], distribution="auto", lives=BY_MODE),
    "hazard turns": example("control_limits", hazard=LOGNORMAL),
    "downtime": example(
        "long_run_limit", discount_rate=1e-5, downtime={"planned": 8, "failure": 70}
    ),
    "no costs": example("degradation_threshold", costs=None),
    "no readings": example("degradation_threshold", readings=None),
    "no floor": example("load_sharing", min_reliability=0),
    "floor out of reach": example("load_sharing", min_reliability=1),
    "fixed quote": example("repair_or_replace", quote=None),
    "horizon": example("repair_or_replace", horizon=20000),
    "failures count": example("repair_or_replace", hazard=COUNTED, count_cap=2),
    "only repair": example("repair_or_replace", actions=["repair"]),
    "no workshop": example("fleet_schedule", "h1", workshop={"vehicles": 0, "components": 0}),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_result_has_a_page_too(name):
    shown, html = drawn(UNUSUAL[name])

    assert shown.view.figures
    assert Page(prose(shown.summary)).text in Page(html).text
    assert not API_NAME.findall(Page(html.partition("<main>")[2]).text)


def test_a_quote_that_is_looked_up_in_a_policy_claims_no_cost():
    policy = drawn(example("repair_or_replace"))[0].result.policy.model_dump()

    shown, _ = drawn(example("repair_or_replace", "decide", {"quote": 4800, "policy": policy}))

    assert not [each for each in shown.view.figures if "cost" in each.label.lower()]


def test_each_state_of_a_fit_is_named_by_the_readings_that_fall_in_it():
    for sign in (1, -1):
        body = example("hazard_fit", "likelihood", backtest=None)
        lives = json.loads(json.dumps(body["definition"]["lives"]))
        for reading in (reading for life in lives for reading in life["readings"]):
            reading["values"]["vibration"] *= sign
        probes = [{"age": 1, "values": {"vibration": sign * v / 4}} for v in range(60)]
        shown, _ = drawn(
            example("hazard_fit", "likelihood", backtest=None, lives=lives, assess=probes)
        )
        [ages] = [each for each in shown.view.panels if each.title == "Replacement age by state"]

        for probe, found in zip(probes, shown.result.assessments, strict=True):
            words = ages.bars[found.state].label.partition("vibration ")[2].partition(")")[0]
            low, high = words.replace("under", "-inf to").replace("over ", "inf to ").split(" to ")
            low, high = sorted(map(float, (low, high)))
            assert low <= probe["values"]["vibration"] <= high


def test_an_age_that_is_only_the_end_of_a_fits_table_is_called_so():
    def note(failure):
        body = example(
            "hazard_fit", "likelihood", backtest=None, costs={"replacement": 1, "failure": failure}
        )
        shown, _ = drawn(body)
        [ages] = [each for each in shown.view.panels if each.title == "Replacement age by state"]
        return ages.note, ages.bars[0].value / shown.result.oldest_age

    (capped, far), (chosen, near) = note(5), note(1e4)

    assert near < 5 <= far
    assert "no optimum" in capped and "no optimum" not in chosen


@pytest.mark.parametrize("method", ["output_reduction", "forward_selection"])
def test_a_reduction_shows_its_threshold_beside_that_of_the_whole_set(method):
    shown, _ = drawn(example("degradation_threshold", method))

    kept, whole = shown.view.panels[-1].rows

    assert kept[1:] == [shown.result.threshold, shown.result.reduction_loss]
    assert whole[:2] == ["The whole set", shown.result.full_threshold]


def test_a_study_of_a_field_that_changes_nothing_says_so():
    grid = [{"path": "costs.failure", "values": [10_000, 20_000, 40_000]}]

    shown, _ = drawn(example("fleet_schedule", "sensitivity", {"grid": grid, "method": "h1"}))

    assert re.fullmatch(r"The total cost is [\d,]+ at each of 3 points\.", shown.result.summary)


@pytest.mark.parametrize("kind", ["fleet_schedule", "work_plan"])
def test_equal_counts_are_not_taken_for_the_same_plan(kind):
    shown, _ = drawn(example(kind, "sensitivity"))

    first, *others = (point.policy for point in shown.result.points)
    assert all(policy == first for policy in others)
    assert "same" not in shown.view.answer


@pytest.mark.parametrize("kind", [kind for kind, method in METHODS if method == "evaluate"])
def test_a_rule_of_your_own_is_priced_and_not_recommended(kind):
    shown, _ = drawn(example(kind, "evaluate"))

    assert re.match(r"Budget [\d,.]+ if you follow th", shown.view.answer)


def test_a_what_ifs_chart_numbers_the_inspections_as_its_table_does():
    shown, _ = drawn(example("control_limits", "sensitivity"))

    line = shown.view.panels[-1].marks[0]
    assert [f"Control limits {n}" for n in line.x] == shown.columns[2:]


def test_a_simulations_means_are_rounded_although_they_look_typed():
    shown, _ = drawn(example("repair_or_replace", "simulate"))

    means = [bar.value for bar in shown.view.panels[0].bars]
    means += [cell for row in shown.rows for cell in row[1:]]
    assert means == [float(f"{mean:.3g}") for mean in means]


def test_a_cost_within_a_model_is_named_in_words():
    assert term("models.gearbox.costs.replacement") == "cost of a replacement for gearbox"


def test_a_kind_with_no_charts_of_its_own_shows_its_numbers():
    problem = parse_problem(**quick_job())
    result = problem.solve()

    shown = show(replace(problem.kind, name="new"), problem.method, result, lambda: None)

    assert {each.label: each.value for each in shown.view.figures}["Expected cost"] == (
        result.expected_cost
    )


def test_the_fleet_grid_says_what_the_dispatchers_sheet_says():
    routes = [{"name": name, "distance": 200} for name in ("4", "12", "1")]
    body = example("fleet_schedule", "h2v2", missions=routes)
    shown, _ = drawn(body)
    grid = dict(shown.view.panels[0].rows)

    for row in (dict(zip(shown.table.columns, row, strict=True)) for row in shown.table.rows):
        if row["vehicle"]:
            signs = {"workshop": "W", "rest": "·", "unavailable": "/"}
            sign = row["mission"] or signs[row["activity"]]
            assert grid[row["vehicle"]][row["day"]].sign == sign


def test_users_names_stay_text_in_a_report_and_its_csv():
    body = example("fleet_schedule", "h1")
    vehicles = body["definition"]["vehicles"]
    names = [{"name": HOSTILE}, {"name": "=1+1"}]
    body["definition"]["vehicles"] = [*names, *vehicles]

    _, html = drawn(body)
    _, chart = drawn(example("control_limits", age_unit=f'">{HOSTILE}'))

    assert "<script" not in html + chart
    assert HOSTILE in Page(html).text
    _, link = Page(html).having("download")
    sheet = base64.b64decode(link["href"].partition(",")[2]).decode("utf-8-sig")
    assert not [row for row in csv.reader(io.StringIO(sheet)) if "=1+1" in row]
    assert "'=1+1" in sheet
