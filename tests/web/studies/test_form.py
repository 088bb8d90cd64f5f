"""The form of a study, sent as a browser would send it."""

import json
from pathlib import Path

import pytest

from app.solvers.registry import KINDS, parse_problem
from tests.harness.jobs import quick_job
from tests.web.pages import API_NAME, HOSTILE, Page, post

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.json"))


def form(api, kind="control_limits", method="", example="yes"):
    query = {"kind": kind, "method": method, "example": example}
    return Page(api.client.get("/jobs/new", params=query).text).fields


def refusal(reply):
    return " ".join(Page(reply.text.partition('role="alert"')[2]).text.split())[:400]


def changed(api, fields, do="show", **more):
    reply = post(api, "/jobs/new", fields | {"do": do} | more)
    assert reply.status_code == 200, refusal(reply)
    return Page(reply.text).fields


def sent(api, fields):
    reply = post(api, "/jobs/new", fields)
    assert reply.status_code == 303, refusal(reply)
    return api.client.get(f"{reply.headers['location']}/input.json").json()


def faults(api, fields):
    reply = post(api, "/jobs/new", fields)
    assert reply.status_code == 422
    return {
        each["name"]: Page(
            reply.text.split(f'id="{each["name"]}-faults"')[1].split("</div>")[0]
        ).text
        for each in Page(reply.text).having("aria-invalid")
    }


def checked(**body):
    problem = parse_problem(**body)
    return problem.method.name, problem.definition.model_dump(), problem.options.model_dump()


def edit_form(api, body, **query):
    return Page(api.client.get(f"/jobs/{api.submit(body)}/edit", params=query).text).fields


@pytest.mark.slow
def test_every_example_sent_from_its_form_is_the_example(api):
    for kind in KINDS.values():
        for method in kind.methods:
            body = sent(api, form(api, kind.name, method.name))

            assert checked(**body) == checked(**kind.example_job(method.name))


@pytest.mark.slow
def test_every_example_file_is_the_same_job_when_it_is_run_again(api):
    for file in EXAMPLES:
        body = json.loads(file.read_text())

        assert checked(**sent(api, edit_form(api, body))) == checked(**body), file


@pytest.mark.slow
def test_an_empty_form_holds_no_figure_of_the_example_and_no_name_of_the_api(api):
    for kind in KINDS.values():
        for method in kind.methods:
            html = api.client.get(f"/jobs/new?kind={kind.name}&method={method.name}").text

            assert "<textarea" not in html and "JSON" not in html
            assert not API_NAME.findall(Page(html).text), (kind.name, method.name)
            texts = {
                t
                for name, t in Page(html).fields.items()
                if name.startswith("definition.") and "#" not in name
            }
            assert not any(text[:1].isdecimal() for text in texts), (kind.name, method.name)


FIT = KINDS["hazard_fit"].example_job("likelihood")
REPAIRS = KINDS["repair_or_replace"].example_job("simulate")
PUMP = KINDS["control_limits"].example_job()
HAZARDS = [
    {"distribution": "table", "ages": [10, 50.5], "cumulative": [0.1, 1.125], "tail_rate": 0.1},
    {
        "distribution": "modes",
        "modes": {
            "seal.1": {"shape": 2, "scale": 50},
            "bearing": {
                "distribution": "weibull_competing",
                "components": [{"shape": 1, "scale": 900}, {"shape": 3, "scale": 70}],
            },
        },
    },
]


@pytest.mark.parametrize(
    "body",
    [
        FIT | {"definition": FIT["definition"] | {"backtest": {}}},
        FIT | {"definition": FIT["definition"] | {"lives": FIT["definition"]["lives"] * 40}},
        REPAIRS | {"options": {"limits": {}}},
        REPAIRS
        | {
            "definition": REPAIRS["definition"]
            | {"information": [], "horizon": None, "actions": ["repair", "replace"]}
        },
        KINDS["load_sharing"].example_job("evaluate") | {"options": {"control_limit": None}},
        *(PUMP | {"definition": PUMP["definition"] | {"hazard": each}} for each in HAZARDS),
    ],
    ids=["backtest", "long list", "no limits", "no ticks", "never", "table", "modes"],
)
def test_an_empty_or_unusual_value_is_kept_when_a_job_is_run_again(api, body):
    again = sent(api, changed(api, edit_form(api, body)))

    assert checked(**again) == checked(**body)


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("definition.costs.repair", "9.000", "Write 9000 or 9"),
        ("definition.condition.transition.1.1", "1.2", "Give at most 1"),
        ("definition.hazard.shape", "-1", "Give at least 0.01"),
        ("definition.hazard.scale", "", "required"),
        ("definition.interval", "1,000", "two ways"),
        ("definition.interval", "nan", "Give a number"),
        ("definition.interval", "1e999", "finite"),
        ("definition.horizon", "1e12", "Shorten horizon"),
        ("definition.condition.log_risk.1", "", "Fill this in"),
        ("definition.condition.log_risk.2", "[2,500, 7,500]", "two ways"),
        ("definition.exposure", HOSTILE, "Choose one"),
        ("definition.age_unit", "a\0b", "U+0000"),
        ("options.node_budget", "1.5", "whole number"),
    ],
)
def test_a_fault_stands_at_its_cell_and_what_was_typed_is_kept(api, name, typed, words):
    fields = form(api) | {name: typed}

    [(at, told)] = faults(api, fields).items()

    assert at == name and words in told
    again = post(api, "/jobs/new", fields).text
    assert Page(again).fields | {"once": ""} == fields | {"once": ""}
    assert HOSTILE not in again


def test_one_fault_hides_no_other(api):
    wrong = {
        "definition.interval": "x",
        "definition.hazard.shape": "-1",
        "options.node_budget": "-1",
    }

    assert faults(api, form(api) | wrong).keys() == wrong.keys()


def test_a_fault_finds_its_row_past_an_empty_one(api):
    fields = changed(api, form(api, "fleet_schedule") | {"definition.missions#": "4"})
    fields |= {"definition.missions.3.name": "night", "definition.missions.3.distance": "-5"}

    assert list(faults(api, fields)) == ["definition.missions.3.distance"]


def test_a_list_typed_into_one_cell_is_spread_over_its_rows(api):
    cells = {f"definition.condition.log_risk.{n}": "" for n in range(3)}
    first = "definition.condition.log_risk.0"

    body = sent(api, form(api) | cells | {first: "0, 0.7, 1.5"})

    assert body["definition"]["condition"]["log_risk"] == [0, 0.7, 1.5]
    assert "two ways" in faults(api, form(api) | cells | {first: "0,1"})[first]


def test_a_removed_row_takes_its_column_from_the_tables_that_follow_it(api):
    states = changed(api, form(api), "remove definition.condition.log_risk.1")
    fleet = changed(api, form(api, "fleet_schedule"), "remove definition.components.0")

    condition = sent(api, states | {"definition.condition.transition.0.0": "0.98"})["definition"][
        "condition"
    ]
    vehicles = sent(api, fleet | {"definition.components.0.name": "wheels"})["definition"][
        "vehicles"
    ]

    assert condition == {"log_risk": [0, 2], "transition": [[0.98, 0.02], [0, 1]]}
    assert vehicles[0]["health"] == {"wheels": 0.35, "service": 4300}


def test_a_paste_goes_by_its_headers_and_takes_dates_and_decimal_commas(api):
    pasted = "Tyres\tVehicle\tDays unavailable\r\n0,5\t00123\t2027-03-03; 4\r\n\tBüs\t\r\n"

    fields = changed(
        api, form(api, "fleet_schedule"), "paste definition.vehicles.3.name", pasted=pasted
    )

    assert sent(api, fields)["definition"]["vehicles"][3:] == [
        {
            "name": "00123",
            "health": {"brakes": 0.12, "tyres": 0.5, "service": 2500},
            "unavailable": [2, 4],
        },
        {"name": "Büs"},
    ]


def test_a_paste_or_a_table_past_the_limit_is_refused(api):
    fields, cell = form(api), "paste definition.condition.log_risk.0"

    for more in (
        {"do": cell, "pasted": "1\n" * 20_000},
        {"definition.condition.transition#": "99999"},
    ):
        assert post(api, "/jobs/new", fields | more).status_code == 413


def test_what_was_typed_outlasts_another_question_and_another_distribution(api):
    fields = form(api, method="ga") | {"definition.interval": "2", "options.population": "17"}

    other = changed(api, fields | {"method": "dp", "definition.hazard.distribution": "exponential"})
    back = changed(api, other | {"method": "ga", "definition.hazard.distribution": ""})

    assert sent(api, other)["options"] == {}
    assert sent(api, back) == sent(api, fields)


def test_a_what_if_starts_from_a_job_and_picks_its_field_from_a_list(api):
    body = KINDS["fleet_schedule"].example_job("h1") | {"options": {"tau": 2}}
    fields = edit_form(api, body, what_if="yes")

    fields |= {
        "options.grid.0.path": "definition.vehicles.1.health.0",
        "options.grid.0.values": "0.1, 0.8",
    }

    options = sent(api, fields)["options"]
    assert options == {
        "grid": [{"path": "vehicles.1.health.brakes", "values": [0.1, 0.8]}],
        "method": "h1",
        "method_options": {"tau": 2},
    }
    assert (
        sent(api, edit_form(api, body | {"method": "sensitivity", "options": options}))["options"]
        == options
    )


def test_a_stored_fit_is_offered_and_takes_the_place_of_the_typed_model(api):
    fit = api.solve(FIT | {"definition": FIT["definition"] | {"backtest": None}})["id"]
    assert f'<option value="{fit}"' in api.client.get("/jobs/new?kind=long_run_limit").text

    body = sent(api, changed(api, form(api, "long_run_limit") | {"definition.fit": fit}))

    assert body["definition"]["fit"] == fit and "hazard" not in body["definition"]


def test_a_table_of_stored_assets_can_take_the_place_of_the_typed_equipment(api, plant):
    plant.post("asset-types", {"name": "tyre", "age_unit": "km"})
    typed = form(api, "fleet_schedule")

    reply = post(api, "/jobs/new", typed | {"stored.parts": "true", "do": "show"})

    assert '<option value="tyre">' in reply.text and "definition.parts.0.asset_type" in reply.text
    assert "Vehicles, Bus 1" not in reply.text
    back = changed(api, Page(reply.text).fields | {"stored.parts": "false"})
    assert sent(api, back) == sent(api, typed)


def test_no_signals_is_not_the_same_as_every_signal_when_a_job_is_run_again(api):
    body = KINDS["hazard_fit"].example_job("select")

    none = sent(api, edit_form(api, body | {"definition": body["definition"] | {"signals": []}}))
    every = changed(api, edit_form(api, body) | {"definition.signals.0": "vibration"})

    assert none["definition"]["signals"] == []
    assert every["definition.lives.0.readings.0.values.0"] == "2.1"


def test_a_form_that_is_sent_twice_makes_one_job_unless_it_was_changed(api):
    fields = edit_form(api, quick_job())

    first, second, third = (
        post(api, "/jobs/new", fields | {"name": name}).headers["location"] for name in "aab"
    )

    assert first == second != third


def test_a_verdict_that_needs_a_horizon_asks_for_it_at_that_field(api):
    fields = form(api, "repair_or_replace", "decide") | {"definition.hazard.shape": "0.8"}
    fields |= {"definition.repair.type": "minimal", "definition.repair.degree": ""}

    assert "Give the service time that is left" in faults(api, fields)["definition.horizon"]
    assert sent(api, fields | {"definition.horizon": "30000"})["definition"]["horizon"] == 30000


def test_the_limits_of_an_earlier_result_are_picked_from_a_list(api):
    body = KINDS["repair_or_replace"].example_job("dp")
    earlier = api.solve(body)
    address = "/jobs/new?kind=repair_or_replace&method=simulate&example=yes"
    page = Page(api.client.get(address).text)

    reply = post(api, "/jobs/new", page.fields | {"options.limits_of": earlier["id"]})

    assert ("option", {"value": earlier["id"]}) in page.elements
    sent = api.client.get(f"/v1{reply.headers['location']}/input").json()
    assert sent["options"]["policy"]["repair_limit"] == earlier["result"]["policy"]["repair_limit"]
