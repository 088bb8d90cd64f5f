"""Asset registers."""

from tests.files.reading import refusal, register

PLANT = """\
Tag;Type;Site;Parent;Description;Failure cost;Power (kW);Maker;Serial
P-101;pump;North;LINE-1;Feed pump;12.500,00;7,5;KSB;00731
007;NA;North;;;;;;18
"""


def test_known_columns_are_fields_and_the_others_attributes():
    pump, other = register(PLANT).assets
    assert (pump.tag, pump.asset_type, pump.site, pump.parent, pump.description) == (
        *("P-101", "pump", "North", "LINE-1", "Feed pump"),
    )
    assert pump.costs == {"failure": 12500}
    assert pump.attributes == {"Power (kW)": 7.5, "Maker": "KSB", "Serial": "00731"}
    assert (other.tag, other.asset_type, other.parent, other.costs) == ("007", None, None, {})
    assert other.attributes == {"Serial": "18"}


def test_options_name_a_field_and_rename_or_drop_an_attribute():
    text = '"machineID","model","age","x","y"\n1,"model3",18,1,2\n'
    options = {"tags": {"age": "years", "x": "ignore"}, "ignore_columns": ["y"]}
    (asset,) = register(text, columns={"asset_type": "model"}, **options).assets
    assert (asset.tag, asset.asset_type, asset.attributes) == ("1", "model3", {"years": 18})


def test_maximos_tags_are_those_of_its_work_orders():
    (asset,) = register("SITEID,ASSETNUM,PARENT\nEAST,CV-3,LINE-1\n").assets
    assert (asset.tag, asset.site, asset.parent) == ("EAST/CV-3", "EAST", "EAST/LINE-1")


def test_an_asset_has_one_row():
    again = PLANT + PLANT.splitlines()[1]
    assert register(again).skipped == {"repeated": 1}
    assert refusal(register, again.removesuffix("00731")).row == 4


def test_a_cost_must_be_one():
    for cost in ("-1", "high"):
        assert refusal(register, PLANT.replace("12.500,00", cost)).column == "Failure cost"
