import pytest

from tests.harness.plant import event, on_sqlite, stamp


def orders(plant):
    return [(each["time"], each["work_order"]) for each in plant.items("events", limit=1)]


@pytest.mark.parametrize("hours_apart", [0, 6])
def test_two_orders_of_one_day_are_both_kept_and_end_one_life(plant, clock, hours_apart):
    clock.day, later = 200, 100 + hours_apart / 24
    plant.pumps()
    log = [
        event(0, "installed"),
        event(100, "failed_replaced", work_order="007", cost=400),
        event(later, "failed_replaced", work_order="008", cost=600),
        event(150, "replaced", work_order="009", cost=100),
    ]

    assert plant.events(*log)["accepted"] == plant.events(*log)["duplicates"] == 4

    assert orders(plant)[1:3] == [(stamp(100), "007"), (stamp(later), "008")]
    lives, _ = plant.lives()
    assert [(life["end_age"], life["failed"]) for life in lives] == [(100, True), (50, False)]


@on_sqlite
@pytest.mark.parametrize("order_first", [False, True])
def test_an_order_and_an_event_with_no_number_are_one_whichever_comes_first(plant, order_first):
    by_hand = event(3.5, "replaced", note="Seal worn")
    order = event(3, "replaced", date_only=True, work_order="007", note="Change pump", cost=80)

    for record in [order, by_hand] if order_first else [by_hand, order]:
        plant.events(record)

    assert plant.events(by_hand, order)["duplicates"] == 2
    [one] = plant.items("events")
    assert (one["time"], one["work_order"], one["cost"]) == (stamp(3.5), "007", 80)
    assert sorted(one["note"].splitlines()) == ["Change pump", "Seal worn"]


@on_sqlite
def test_an_order_that_comes_again_with_another_date_is_warned_of(plant):
    plant.events(event(3, "replaced", work_order="007"))

    [warning] = plant.events(event(9, "replaced", work_order="007"))["warnings"]

    assert '"007" of "P-1" is stored with another date' in warning


@on_sqlite
def test_a_later_export_brings_an_orders_cost_up_to_date(plant):
    text = "asset,time,type,work_order,cost\nP-1,2024-03-04,replaced,007,{}\n"
    for cost in (100, 450):
        receipt = plant.client.post("/v1/events", content=text.format(cost)).json()
    assert (receipt["replaced"], [each["cost"] for each in plant.items("events")]) == (1, [450])
