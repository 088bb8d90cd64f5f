"""Sites, machines, attributes and an asset's own costs."""

from random import Random

import pytest

from tests.harness.plant import BANDS, THRESHOLD, WEAR, event, on_sqlite, reading


def edit(plant, asset="P-1", **fields):
    return plant.send("PATCH", "assets", {"asset": asset} | fields)


def test_lists_downloads_and_webhooks_filter_by_site_and_machine(plant, clock, receiver):
    clock.day = 20
    plant.pumps()
    places = {"A": ("North", "M1"), "B": ("North", "M2"), "C": ("South", "M3")}
    for tag, (site, parent) in places.items():
        plant.post("assets", {"asset": tag, "asset_type": "pump", "site": site, "parent": parent})
    plant.events(*(event(0, "installed", tag) for tag in places))
    plant.readings(*(reading(20, 1, tag) for tag in places))
    hook = {"url": receiver.url, "events": ["decision.changed"]}
    north, machine = (
        plant.post("webhooks", hook | each)["id"] for each in ({"site": "North"}, {"parent": "M3"})
    )
    plant.post("webhooks", hook | {"asset_type": "fan"})
    plant.watch_vibration()

    for path in ("assets", "events", "readings", "decisions", "decisions/history"):
        assert sorted(each["asset"] for each in plant.items(path, site="North")) == ["A", "B"]
        assert [each["asset"] for each in plant.items(path, site="North", parent="M2")] == ["B"]
    for path in ("events", "readings", "decisions"):
        assert len(plant.client.get(f"/v1/{path}.csv?site=South").text.splitlines()) == 2
    told = {(each["webhook_id"], each["subject"]) for each in plant.items("deliveries")}
    assert told == {(north, "A"), (north, "B"), (machine, "C")}


@on_sqlite
def test_only_the_fields_that_are_given_change(plant):
    plant.post("assets", {"asset": "P-1", "site": "North", "attributes": {"kW": 55, "make": "007"}})

    edited = edit(plant, description="=Feed pump", site=None, costs={"failure": 9})

    assert edited["site"] is None and edited["description"] == "=Feed pump"
    assert edited["attributes"] == {"kW": 55, "make": "007"}
    assert plant.items("assets") == [edited] and edited["costs"]["failure"] == 9


@on_sqlite
@pytest.mark.parametrize(
    ("kind", "definition", "request_"),
    [
        ("long_run_limit", WEAR, {"bands": BANDS}),
        ("control_limits", WEAR | {"horizon": 300}, {"bands": BANDS}),
        ("degradation_threshold", THRESHOLD, {"signal": "vibration"}),
    ],
)
def test_an_asset_with_its_own_costs_has_the_limits_solved_for_them(
    plant, clock, kind, definition, request_
):
    clock.day, own = 60, {"replacement": 1, "failure": 200}
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in "ABC"))
    plant.readings(*(reading(60, 5, tag) for tag in "ABC"))
    plant.enforce(plant.solve(kind, definition), **request_)
    plant.enforce(plant.solve(kind, definition | {"costs": own}), asset="C", **request_)

    edit(plant, "B", costs={"failure": 200})

    usual, by_costs, solved = (plant.decision(tag) for tag in "ABC")
    for name in ("action", "control_limit", "due_at"):
        assert by_costs[name] == solved[name]
    assert by_costs["control_limit"] != usual["control_limit"]
    edit(plant, "B", costs=None)
    assert plant.decision("B")["control_limit"] == usual["control_limit"]


@on_sqlite
def test_attributes_serve_as_static_signals_in_a_fit_and_in_its_decisions(plant, clock):
    random, clock.day = Random(0), 3000
    plant.pumps()
    for number in range(12):
        tag, make, when = f"P-{number}", "AB"[number % 2], 0
        plant.post("assets", {"asset": tag, "asset_type": "pump", "attributes": {"make": make}})
        history = [event(0, "installed", tag)]
        while (when := when + random.weibullvariate(200 if make == "A" else 500, 3)) < 2900:
            history.append(event(round(when, 2), "failed_replaced", tag))
        plant.events(*history, event(2995, "replaced", tag))
    assert plant.items("asset-types")[0]["signals"] == ["make=A", "make=B"]

    definition = {
        "asset_type": "pump",
        "signals": ["make=A"],
        "interval": 10,
        "costs": WEAR["costs"],
    }
    fit = plant.solve("hazard_fit", definition, method="likelihood")
    plant.enforce(fit)

    # A Weibull scale 2.5 times as long at a shape of 3 is a log risk of 3 log 2.5.
    assert fit["result"]["coefficients"]["make=A"] == pytest.approx(2.75, abs=0.6)
    weak, strong = plant.decision("P-0"), plant.decision("P-1")
    assert weak["action"] == strong["action"] == "continue" and weak["due_at"] < strong["due_at"]
    edit(plant, "P-1", costs={"failure": 900})
    assert plant.decision("P-1")["due_at"] < strong["due_at"]


def test_a_register_loads_whole_or_not_at_all(plant):
    header = "Tag;Type;Site;Parent;Failure cost;Power kW;Make\n"
    text = header + "007;pump;Süd;M1;9000,5;55;A\nP-2;pump;;M1;;7,5;B\n"

    def load(text, **options):
        return plant.client.post("/v1/assets/register", content=text, params=options)

    assert load(text, dry_run=True).json()["new_assets"] == 2 and plant.items("assets") == []
    assert [load(text).json()[name] for name in ("new_assets", "changed_assets")] == [2, 0]
    first, second = plant.items("assets")
    assert (first["asset"], first["site"], first["costs"]["failure"]) == ("007", "Süd", 9000.5)
    assert second["attributes"] == {"Power kW": 7.5, "Make": "B"} and second["costs"] is None
    assert load(header + "P-3;pump;;;;1;A\nP-2;fan;;;;1;A\n").status_code == 409
    assert plant.items("assets") == [first, second]


@on_sqlite
def test_a_row_that_names_a_machine_describes_its_parts(plant):
    plant.events(*(event(0, "installed", tag) for tag in ("1/comp1", "1/comp2", "2/comp1")))
    text = "machineID,model,age\n1,model3,18\n2,model4,7\n"

    receipt = plant.client.post(
        "/v1/assets/register", content=text, params={"columns": '{"asset": "machineID"}'}
    )

    assert receipt.json()["machines"] == 2
    assert [(each["parent"], each["attributes"]) for each in plant.items("assets")] == [
        *[("1", {"age": 18, "model": "model3"})] * 2,
        ("2", {"age": 7, "model": "model4"}),
    ]


@on_sqlite
@pytest.mark.parametrize(
    "length", ["P400DT1H0M30S", "P400D", "PT12H", "PT30M", "P1DT10.5S", "PT0S"]
)
def test_a_duration_is_returned_in_days_and_never_in_years(plant, length):
    shown = plant.post("asset-types", {"name": "fan", "merge_within": length})

    assert shown["merge_within"] == length
