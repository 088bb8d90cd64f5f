import csv
import io
import math
from itertools import product

import pytest

from tests.harness.plant import BANDS, THRESHOLD, WEAR, event, on_sqlite, reading, stamp
from tests.harness.servers import until

AGE_ONLY = {key: WEAR[key] for key in ("age_unit", "hazard", "costs")}


def test_a_decision_gives_the_hazard_of_todays_age(pump, clock):
    pump.watch_vibration()
    pump.read(20, 5)
    clock.day = 23

    decision = pump.decision()

    assert (decision["action"], decision["age"], decision["state"]) == ("continue", 23, 1)
    assert decision["hazard"] == pytest.approx(2.5 / 400 * (23 / 400) ** 1.5 * math.exp(2))
    accrued = math.exp(2) * ((33 / 400) ** 2.5 - (23 / 400) ** 2.5)
    assert decision["failure_probability_next"] == pytest.approx(1 - math.exp(-accrued))
    assert decision["reading_at"] == stamp(20)
    assert decision["hazard"] < decision["control_limit"]
    assert 0 < decision["remaining_life"]["p10"] < decision["remaining_life"]["p90"]


def test_only_an_inspection_orders_a_replacement_and_only_a_new_unit_ends_it(pump, clock):
    pump.watch_vibration()

    assert [
        pump.read(*each) for each in [(20, 1), (21, 9), (22, 1), (30, 1), (40, 9), (50, 1)]
    ] == [*("continue", "plan", "plan", "continue", "replace", "replace")]
    clock.day = 300
    assert pump.decision()["due_at"] == stamp(40)
    assert pump.action() == "replace"  # Stale readings do not hide it.
    pump.events(event(300, "replaced"))
    assert "no reading" in pump.decision()["reason"]
    assert pump.announced() == ["continue", "plan", "continue", "replace", "unknown"]


@on_sqlite
def test_a_slot_that_passes_is_judged_by_the_values_last_seen(pump, clock):
    pump.watch_vibration()
    pump.read(20, 1)
    pump.read(22, 9)

    clock.day = 34.99
    assert pump.action() == "plan"
    clock.day = 35
    assert (pump.action(), pump.decision()["due_at"]) == ("replace", stamp(35))


@on_sqlite
def test_readings_older_than_two_intervals_are_unknown_unless_static(pump, clock):
    pump.watch_vibration()
    pump.read(20, 1)

    assert pump.action(as_of=stamp(40)) == "continue"
    clock.day = 40.01
    assert '"vibration" is older than two intervals' in pump.decision()["reason"]
    pump.send("PATCH", "asset-types", {"name": "pump", "static_signals": ["vibration"]})
    assert pump.action() == "continue"
    pump.events(event(40, "replaced"))
    assert pump.decision()["state"] == 0


@on_sqlite
def test_a_reading_at_the_instant_of_a_replacement_is_the_old_units(pump, clock):
    pump.watch_vibration()
    assert pump.read(40, 9) == "replace"

    pump.events(event(40, "replaced"))

    assert (pump.action(), pump.decision()["reading_at"]) == ("unknown", None)


@on_sqlite
def test_a_later_policy_counts_only_the_last_inspection_before_it(pump, clock):
    job = pump.watch_vibration()
    assert [pump.read(40, 9), pump.read(50, 1)] == ["replace", "replace"]

    clock.day = 51
    pump.enforce(job, bands=BANDS)

    assert pump.action() == "continue"
    assert pump.action(as_of=stamp(50.5)) == "replace"
    newer, older = pump.items("policies")
    assert (newer["ended_at"], older["ended_at"]) == (None, stamp(51))
    assert [pump.read(60, 9), pump.read(70, 1)] == ["replace", "replace"]


@on_sqlite
def test_an_assets_own_policy_goes_before_its_types_until_it_is_withdrawn(pump):
    job = pump.watch_vibration()
    pump.read(40, 3)

    own = pump.enforce(job, asset="P-1", bands=BANDS | {"edges": [1, 2]})
    assert (pump.action(), pump.decision()["policy_id"]) == ("replace", own["id"])
    pump.send("DELETE", f"policies/{own['id']}")
    assert pump.action() == "continue"


def test_time_alone_brings_an_age_limit_and_one_signed_call(pump, clock, receiver, open_api):
    open_api()  # A second copy of the service, with a clock of its own.
    hook = pump.post("webhooks", {"url": receiver.url, "events": ["decision.changed"]})
    job = pump.solve("long_run_limit", AGE_ONLY)
    [limit] = job["result"]["replacement_age_by_state"]
    assert (
        "lead_time"
        in pump.refused("policies", {"asset_type": "pump", "job_id": job["id"]})["detail"]
    )
    pump.enforce(job, lead_time=30)

    for calls, clock.day in enumerate([limit - 30.001, limit - 29.999, limit + 0.001], 1):
        until(lambda: len(receiver.accepted) == calls)  # noqa: B023

    changes = [call.verified(hook["secret"])["data"] for call in receiver.accepted]
    assert [(each["previous_action"], each["action"]) for each in changes] == [
        *(("unknown", "continue"), ("continue", "plan"), ("plan", "replace"))
    ]
    assert {each["due_at"][:19] for each in changes} == {stamp(limit)[:19]}


@on_sqlite
def test_a_fall_in_urgency_is_shown_at_once_but_announced_at_an_inspection(pump):
    pump.watch_threshold()

    assert [pump.read(*each) for each in [(100, 4), (101, 6.9), (102, 4)]] == [
        *("continue", "plan", "continue")
    ]
    assert pump.announced() == ["continue", "plan"]
    pump.read(110, 4)
    assert pump.announced() == ["continue", "plan", "continue"]


@on_sqlite
def test_a_back_fill_announces_only_where_it_ends(pump, clock):
    pump.watch_vibration()
    clock.day = 60

    pump.readings(reading(20, 1), reading(21, 9), reading(30, 1), reading(60, 9))

    assert pump.announced() == ["replace"]


@on_sqlite
def test_a_record_dated_in_the_future_counts_from_its_own_time(pump, clock):
    pump.watch_vibration()
    pump.read(20, 1)

    assert "future" in pump.readings(reading(26, 9))["warnings"][0]
    assert pump.action() == "continue"
    clock.day = 26
    assert pump.action() == "replace"


@on_sqlite
def test_posted_readings_give_the_remaining_life_that_the_job_gives(pump):
    pump.watch_threshold()
    unit = {"times": [10, 50, 90], "values": [1.9, 3.1, 4.4]}
    for when, value in zip(*unit.values(), strict=True):
        pump.read(when, value)

    expected = pump.solve("degradation_threshold", THRESHOLD | {"readings": unit})["result"]

    decision = pump.decision()
    for name in ("remaining_life", "failure_probability_next"):
        assert decision[name] == pytest.approx(expected[name])
    assert (decision["value"], decision["control_limit"]) == (4.4, 7)
    assert [pump.read(100, 7), pump.read(101, 10), pump.read(102, 9)] == [
        "replace",
        "failed",
        "replace",
    ]


@on_sqlite
def test_a_window_is_judged_by_its_mean_once_it_is_complete(pump, clock):
    pump.watch_threshold(window=10)

    assert [pump.read(2, 1), pump.read(6, 12)] == ["unknown", "unknown"]
    pump.read(10, 2)
    assert pump.decision()["value"] == 5
    pump.read(15, 8)
    clock.day = 20.01
    assert (pump.action(), pump.decision()["value"]) == ("replace", 8)


@on_sqlite
def test_a_value_at_the_offset_is_unknown(pump):
    pump.watch_threshold()

    assert [pump.read(10, 0), pump.read(20, 2)] == ["unknown", "continue"]


@on_sqlite
def test_control_limits_count_their_stages_from_the_start_of_the_plan(pump, clock):
    options = {"control_limits": [None, 0, None], "samples": 100}
    job = pump.solve("control_limits", WEAR | {"horizon": 40}, method="evaluate", options=options)
    pump.enforce(job, bands=BANDS, starts_at=stamp(103), lead_time=12)

    assert [pump.read(103, 1), pump.read(113, 9), pump.read(123, 1)] == [
        "continue",
        "plan",
        "replace",
    ]
    pump.events(event(123, "replaced"))
    assert pump.read(124, 1) == "continue"  # A new unit has missed this slot's inspection.
    assert pump.read(133, 9) == "continue"
    clock.day = 143.1
    assert "horizon has expired" in pump.decision()["reason"]


@on_sqlite
def test_by_meter_a_plan_runs_on_through_a_replacement(pump, clock):
    options = {"control_limits": [None, None, 0], "samples": 100}
    job = pump.solve("control_limits", WEAR | {"horizon": 40}, method="evaluate", options=options)
    pump.read(1, 1, age=500)
    pump.enforce(job, bands=BANDS, lead_time=0)
    pump.read(2, 1, age=510)
    pump.events(event(3, "replaced", age=518))

    assert [pump.read(4, 1, age=2), pump.read(5, 1, age=12)] == ["continue", "replace"]


@on_sqlite
def test_a_meter_stands_still_between_readings_and_its_fall_is_unknown(pump, clock):
    pump.watch_vibration()
    pump.read(5, 1, age=20)

    clock.day = 30
    assert (pump.action(), pump.decision()["age"]) == ("continue", 20)
    clock.day = 200
    pump.send("PATCH", "asset-types", {"name": "pump", "max_silence": "P30D"})
    assert "has not been read since 2024-01-06" in pump.decision()["reason"]
    assert pump.readings(reading(200, 1, age=3))["warnings"][0].startswith("Row 1: the age")
    assert "meter fell" in pump.decision()["reason"]
    pump.events(event(199, "replaced"))
    assert (pump.action(), pump.decision()["age"]) == ("continue", 3)


@on_sqlite
def test_unknown_says_why(pump):
    pump.readings(
        reading(0, 1, asset="uninstalled"), reading(0, 1, asset="untyped") | {"asset_type": None}
    )
    pump.events(event(-9, "installed", "gone"), event(-5, "retired", "gone"))
    pump.watch_vibration()

    reasons = {each["asset"]: each["reason"] for each in pump.items("decisions", action="unknown")}

    assert 'no reading of "vibration"' in reasons["P-1"]
    assert "no installation" in reasons["uninstalled"]
    assert "No policy" in reasons["untyped"]
    assert "retired" in reasons["gone"]
    pump.send("PATCH", "asset-types", {"name": "pump", "age_unit": "weeks"})
    assert 'counts age in "days"' in pump.decision()["reason"]


def test_the_worklist_is_in_order_of_need_on_every_page_and_in_csv(pump, clock):
    pump.watch_threshold()
    clock.day = 100
    levels = {"=calm": 2, "b": 3, "soon": 6.5, "sooner": 6.9, "Ü/over": 8, "broken": 11}
    pump.events(*(event(0, "installed", tag) for tag in levels))
    pump.readings(*(reading(100, value, tag) for tag, value in levels.items()))
    expected = ["broken", "Ü/over", "soon", "sooner", "P-1", "b", "=calm"]

    for moment in ({}, {"as_of": stamp(100)}):
        assert [each["asset"] for each in pump.items("decisions", limit=2, **moment)] == expected
    assert [each["asset"] for each in pump.items("decisions", search="ü/")] == ["Ü/over"]
    assert pump.items("decisions", search="%") == []
    rows = list(csv.DictReader(io.StringIO(pump.client.get("/v1/decisions.csv").text)))
    assert [row["asset"] for row in rows] == [*expected[:-1], "'=calm"]
    assert float(rows[-1]["remaining_life_p50"]) == pump.decision("=calm")["remaining_life"]["p50"]


@on_sqlite
@pytest.mark.parametrize(
    ("definition", "request_", "pointer"),
    [
        (WEAR, {}, "#/bands"),
        (WEAR, {"bands": BANDS | {"edges": [4]}}, "#/bands/edges"),
        (WEAR, {"bands": BANDS, "signal": "x"}, "#/signal"),
        (WEAR, {"bands": BANDS, "asset_type": "fan"}, "#/asset_type"),
        (WEAR, {"bands": BANDS, "asset": "P-1"}, "#/asset_type"),
        (WEAR, {"bands": BANDS, "job_id": "job_0"}, "#/job_id"),
        (WEAR | {"age_unit": "hours"}, {"bands": BANDS}, "#/job_id"),
        (WEAR | {"age_unit": None}, {"bands": BANDS}, "#/job_id"),
    ],
)
def test_a_policy_that_cannot_decide_is_refused_by_field(pump, definition, request_, pointer):
    body = {"asset_type": "pump", "job_id": pump.solve("long_run_limit", definition)["id"]}

    assert pump.refused("policies", body | request_)["errors"][0]["pointer"] == pointer
    assert pump.items("policies") == []


@on_sqlite
def test_no_extreme_record_breaks_the_worklist(pump, clock):
    clock.day, extremes = 5, [0, 1e-300, 1, 1e30]
    for number, (age, value) in enumerate(product(extremes, [-1e30, *extremes])):
        tag = f"M-{number}"
        pump.readings(reading(1, 2, tag, age=0), reading(2, value, tag, age=age))
    pump.events(event(-80_000, "installed", "old"))
    pump.readings(reading(-79_000, 1, "old"), reading(5, 1, "old"))
    steep = WEAR | {"hazard": {"shape": 40, "scale": 400}}
    young = WEAR | {"hazard": {"shape": 0.5, "scale": 400}}

    for enforce in [
        lambda: pump.watch_vibration("any_time"),
        lambda: pump.enforce(pump.solve("long_run_limit", steep), bands=BANDS),
        lambda: pump.enforce(pump.solve("long_run_limit", young), bands=BANDS),
        lambda: pump.enforce(pump.solve("long_run_limit", AGE_ONLY), lead_time=1e30),
        lambda: pump.enforce(pump.solve("control_limits", steep | {"horizon": 50}), bands=BANDS),
        lambda: pump.watch_threshold(),
        lambda: pump.watch_threshold(window=1e-300),
    ]:
        enforce()
        for moment in ({}, {"as_of": "3000-12-31T00:00:00Z"}, {"as_of": "1800-01-01T00:00:00Z"}):
            assert len(pump.items("decisions", **moment)) == 22


@on_sqlite
def test_a_signal_shows_a_failure_even_when_the_age_is_unknown(pump, clock):
    pump.watch_threshold()
    clock.day = 9

    pump.readings(reading(1, 8, "uninstalled"), reading(1, 2, age=50), reading(2, 11, age=3))

    assert pump.action() == "failed"
    assert '"vibration" is 8, over its limit of 7' in pump.decision("uninstalled")["reason"]
    pump.readings(reading(2, 10, "uninstalled"))
    assert pump.action("uninstalled") == "failed"


@on_sqlite
@pytest.mark.parametrize(("ages", "age"), [((900, 400, 450), 450), ((900, 1300, 1750), 450)])
def test_earlier_units_show_whether_a_meter_restarts(pump, clock, ages, age):
    clock.day = 30
    pump.events(event(10, "replaced"), event(20, "replaced"))

    pump.readings(*(reading(when, age=each) for when, each in zip((9, 19, 29), ages, strict=True)))

    assert pump.decision()["age"] == age


def test_pages_that_end_among_equals_make_up_the_whole_worklist(plant, clock):
    clock.day, tags = 32, [f"P-{number}" for number in range(12)]
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in tags))
    plant.readings(*(reading(30 + n % 2, [1, 9][n % 3 > 0], tags[n]) for n in range(9)))
    plant.watch_vibration()

    def listed(**query):
        return [each["asset"] for each in plant.items("decisions", **query)]

    assert sorted(whole := listed()) == sorted(tags)
    assert listed(limit=1) == listed(limit=2) == listed(limit=5) == whole
    assert listed(limit=2, action="replace") == whole[:6]
