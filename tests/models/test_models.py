from tests.harness.plant import WEAR, event, stamp


def test_each_fit_of_a_type_is_its_next_version_and_a_policy_names_it(plant):
    plant.pumps()
    plant.events(event(0, "installed"), *(event(n, "failed_replaced") for n in (90, 200, 280, 410)))
    definition = {"asset_type": "pump", "interval": 10}
    first = plant.solve("hazard_fit", definition)
    second = plant.solve("hazard_fit", definition | {"observed_from": stamp(95)})
    inline = plant.solve(
        "hazard_fit",
        {"lives": plant.send("GET", f"jobs/{first['id']}/input")["definition"]["lives"]},
    )

    models = plant.items("models")

    assert [(each["job_id"], each["version"]) for each in models] == [
        *((inline["id"], None), (second["id"], 2), (first["id"], 1))
    ]
    assert models[1]["hazard"] == second["result"]["hazard"]
    assert models[1]["records"] == {
        "asset_type": "pump",
        "lives": 3,
        "failures": 3,
        "observed_from": stamp(95),
        "observed_until": None,
    }
    assert plant.items("models", asset_type="pump") == models[1:]
    limit = plant.solve("long_run_limit", {"fit": first["id"], "costs": WEAR["costs"]})
    assert plant.enforce(limit)["fit"] == first["id"]
