from tests.harness.plant import event, on_sqlite


@on_sqlite
def test_a_fits_costs_are_suggested_from_the_orders_of_each_stop(plant):
    plant.pumps()
    plant.events(
        event(0, "installed", cost=9000),
        event(100, "failed_replaced", work_order="1", cost=400),
        event(100.25, "replaced", work_order="2", cost=600),
        event(200, "failed_replaced", cost=3000),
        event(300, "replaced", cost=150),
        event(400, "replaced", cost=0),
        event(500, "failed_replaced"),
    )

    [pump] = plant.items("asset-types")

    assert pump["suggested_costs"] == {
        "replacement": {"mean": 150, "low": 150, "high": 150, "stops": 1},
        "failure": {"mean": 2000, "low": 1000, "high": 3000, "stops": 2},
        "repair": None,
    }
    form = plant.client.get("/policies/new?asset_type=pump").text
    assert 'value="2000"' in form and "The mean of 2 stops" in form
