"""A signal keeps one unit of measure, though files state it apart from the signal's name."""

import pytest

from tests.harness.plant import on_sqlite


def in_a_column(day, unit, asset="P-1", asset_type="pump"):
    row = f"{asset},{asset_type},2024-03-{day:02},temperature,71,{unit}"
    return f"asset,asset type,time,signal,value,unit\n{row}\n"


def in_a_row(day, unit, asset="P-1", asset_type="pump"):
    row = f"{asset},{asset_type},2024-03-{day:02},2.5,71"
    return f"asset,asset type,time,vibration,Temperature\n,,,mm/s,[{unit}]\n{row}\n"


def sent(plant, text, **query):
    return plant.client.post("/v1/readings", content=text.encode(), params=query)


@pytest.mark.parametrize("later", [in_a_column, in_a_row])
@pytest.mark.parametrize("earlier", [in_a_column, in_a_row])
def test_another_unit_is_refused_until_the_first_import_is_undone(plant, earlier, later):
    first = sent(plant, earlier(1, "°C")).json()
    stored = plant.items("readings")

    refused = sent(plant, later(2, "deg F", asset="P-2"))

    assert refused.status_code == 409
    assert 'is in °F here, but "pump" has it in °C' in refused.json()["detail"]
    assert plant.items("readings") == stored
    plant.send("DELETE", f"imports/{first['import_id']}")
    assert sent(plant, later(2, "deg F", asset="P-2")).status_code == 200


@on_sqlite
def test_other_spellings_types_and_names_and_a_part_of_the_plant_are_no_other_unit(plant):
    replies = [
        sent(plant, in_a_column(1, "°C")),
        sent(plant, in_a_row(2, "degC")),
        sent(plant, in_a_column(3, "°F", asset="F-1", asset_type="fan")),
        sent(plant, in_a_column(4, "Crude unit")),
        sent(plant, in_a_column(5, "°F"), tags='{"temperature": "temperature (°F)"}'),
    ]

    assert [reply.status_code for reply in replies] == [200] * 5


@on_sqlite
def test_two_assets_of_a_type_cannot_differ_within_one_file(plant):
    text = in_a_column(1, "bar") + in_a_column(1, "psi", asset="P-2").splitlines()[1]

    assert sent(plant, text).status_code == 409
    assert sent(plant, text, columns='{"signal": "signal/unit"}').status_code == 200
