import json

from tests.harness.plant import on_sqlite

ORDERS = "Order;Order Type;Equipment;Actual finish;System status\n1;PM02;007;03/04/2024;TECO\n"
ANSWERS = {"types": json.dumps({"PM02": "replaced"}), "date_order": "dmy"}


def upload(plant, text, **options):
    return plant.client.post("/v1/events", content=text, params=options).json()


def test_saved_answers_are_offered_for_the_next_file_and_applied_only_on_request(plant):
    upload(plant, ORDERS, **ANSWERS, save_profile="Dry", dry_run=True)
    upload(plant, ORDERS, **ANSWERS, save_profile="SAP orders")
    following = (
        ORDERS.replace("1;PM02;007;03/04", "2;PM02;007;05/06") + "3;PM01;008;07/08/2024;TECO\n"
    )

    asked = upload(plant, following)
    receipt = upload(plant, following, profile="sap ORDERS", types='{"PM01": "failed_repaired"}')

    assert asked["file"]["profiles"] == receipt["profiles"] == ["SAP orders"]
    assert '"SAP orders"' in asked["detail"]
    assert [each["time"][:10] for each in plant.items("events")] == [
        "2024-04-03",
        "2024-06-05",
        "2024-08-07",
    ]
    [saved] = plant.items("import-profiles")
    assert saved["options"] == {"types": {"PM02": "replaced"}, "date_order": "dmy"}


@on_sqlite
def test_a_profile_is_not_offered_for_another_shape(plant):
    options = {"date_order": "dmy", "tags": {"T1": "P-1/heat"}}
    plant.post("import-profiles", {"name": "Other", "options": options, "headers": ["a", "b"]})

    assert upload(plant, ORDERS)["file"]["profiles"] == []
    assert "other headers" in upload(plant, ORDERS, profile="Other", **ANSWERS)["warnings"][-1]
    plant.send("DELETE", "import-profiles", name="other")
    assert upload(plant, ORDERS, profile="Other")["status"] == 404
