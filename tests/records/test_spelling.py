import pytest

from app.core.names import names_differ
from app.store import assets, readings
from tests.harness.plant import BANDS, WEAR, event, on_sqlite, reading, stamp

SAME = [
    ("Vibration (mm/s)", "VIBRATION  [MM/S]"),
    ("Bearing temp (°C)", "bearing_temp ºc"),
    ("Pressure (MPa)", "pressure(mpa)"),
    ("Current (mA)", "CURRENT (MA)"),
    ("Flow (m³/h)", "flow [m3/h]"),
    ("Kühler", "KÃ¼hler"),
    ("Sensor 1", "sensor1"),
]
DIFFERENT = [
    ("Temperature (°C)", "Temperature (°F)"),
    ("Temperature (°C)", "Temperature"),
    ("Power (mW)", "Power (MW)"),
    ("Pressure (mPa)", "Pressure (MPa)"),
    ("Voltage [mV]", "Voltage [MV]"),
    ("Speed (m/s)", "Speed (ms)"),
    ("T 1 1", "T 11"),
    ("()", ""),
]


def test_names_are_the_same_whatever_their_case_spacing_or_brackets_but_not_their_unit():
    assert [pair for pair in SAME if names_differ(*pair)] == []
    assert [pair for pair in DIFFERENT if not names_differ(*pair)] == []


def test_a_request_takes_the_spellings_that_are_stored(plant):
    first = reading(1, None, "Kühler", **{"Heat (°C)": 1})
    plant.readings(first, reading(2, None, "Kühler", **{"heat [°c]": 2}))

    plant.readings(
        reading(3, None, "KÃ¼hler", **{"HEAT(°C)": 3}) | {"asset_type": "PUMP"},
        reading(4, None, "B", **{"heat °C": 4}) | {"asset_type": "Pump"},
    )

    found = plant.items("readings", asset_type="pUmp", signal="HEAT [°C]")
    assert [(each["asset"], each["asset_type"], each["values"]) for each in found] == [
        ("B", "pump", {"Heat (°C)": 4}),
        *(("Kühler", "pump", {"Heat (°C)": value}) for value in (1, 2, 3)),
    ]
    plant.refused("readings", [reading(9, 1, Vibration=2)], 409)


@on_sqlite
def test_settings_jobs_and_policies_take_any_spelling(plant, clock):
    clock.day = 60
    plant.events(event(0, "installed"), event(30, "failed_replaced"))
    plant.readings(*(reading(when, 9, Hours=when) for when in (10, 20, 30, 40, 50, 60)))
    plant.post("asset-types", {"name": "PUMP", "age_unit": "Days", "meter_signal": "hours"})
    job = plant.solve("long_run_limit", WEAR)

    policy = plant.enforce(job, asset_type="Pump", bands=BANDS | {"signal": "VIBRATION"})

    assert (policy["asset_type"], policy["warnings"], plant.action()) == ("pump", [], "replace")
    lives, _ = plant.lives(asset_type="PUMP", signals=["Vibration"], interval=10)
    assert lives[0]["readings"][0]["values"] == {"Vibration": 9}
    for path in ("policies", "assets", "decisions"):
        assert len(plant.items(path, asset_type="PUMP")) == 1
    assert len(plant.items("audit", asset_type="PUMP", action="policy")) == 1
    assert [each["name"] for each in plant.items("asset-types", name="Pump")] == ["pump"]


@on_sqlite
@pytest.mark.parametrize("watched", ["vibration", "Vibration"])
def test_two_spellings_that_are_both_stored_keep_their_values_and_policies(plant, clock, watched):
    clock.day = 20
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(20, 9))
    with plant.api.context.database.writing() as connection:  # As 1.0.0 could leave them.
        assets.put_types(connection, {"Pump": "{}"}, overwrite=False)
        readings.add_series(connection, [(assets.find(connection, "P-1").serial, "Vibration")])

    receipt = plant.readings(reading(20, 9, Vibration=1) | {"asset_type": "Pump"})
    plant.enforce(plant.solve("long_run_limit", WEAR), bands=BANDS | {"signal": watched})

    assert (receipt["accepted"], receipt["duplicates"]) == (1, 1)
    [found] = plant.items("readings", signal="VIBRATION")
    assert (found["time"], found["values"]) == (stamp(20), {"vibration": 9, "Vibration": 1})
    assert plant.action() == {"vibration": "replace", "Vibration": "continue"}[watched]
    assert plant.items("assets", asset_type="Pump") == []


@on_sqlite
def test_one_file_may_spell_a_type_or_a_signal_in_two_ways(plant):
    rows = f"P-1,Pump,{stamp(1)},Heat,1\nP-1,PUMP,{stamp(2)},HEAT,2\nP-2,pump,{stamp(2)},heat,3\n"

    sent = plant.client.post("/v1/readings", content=f"asset,asset_type,time,signal,value\n{rows}")
    plant.events(event(0, "installed"), event(5, "retired") | {"asset_type": "PUMP"})

    assert sent.json()["warnings"] == []
    [only] = plant.items("asset-types")
    assert (only["assets"], only["signals"]) == (2, ["Heat"])
