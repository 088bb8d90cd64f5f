"""Tags and order numbers that SAP has padded, or that a spreadsheet has written anew."""

import pytest

from tests.files.reading import events, readings, refusal, register

PM02 = {"PM02": "replaced"}


def order(number="4000815", equipment="10000123"):
    return f"Order;Order type;Equipment;Actual finish\n{number};PM02;{equipment};15.03.2024\n"


@pytest.mark.parametrize("cell", ["10000123.0", "1,0000123E+07", "000000000010000123"])
def test_an_equipment_number_with_all_its_digits_is_the_same_asset(cell):
    assert events(order(equipment=cell), types=PM02).assets == ["10000123"]


@pytest.mark.parametrize("cell", ["4000815.0", "4.000.815", "4 000 815", "000004000815"])
def test_an_order_number_is_the_same_however_it_was_formatted(cell):
    assert events(order(number=cell), types=PM02).details[0].work_order == "4000815"


def test_a_measuring_point_with_grouped_digits_is_the_same_signal():
    text = "Measuring point;Equipment;Date;Value\n5.001;7;15.03.2024;4,2\n"
    assert readings(text).signals == ["5001"]


@pytest.mark.parametrize("cell", ["10,000,123", "10.000.123"])
def test_equipment_with_grouped_digits_is_asked_about(cell):
    text = order(equipment=cell)
    assert refusal(events, text, types=PM02).option == "columns.asset"
    assert events(text, types=PM02, columns={"asset": "Equipment"}).assets == [cell]


def test_a_rounded_tag_is_refused_since_several_assets_may_share_it():
    text = "asset,time,x\nA,2024-03-15,1\n1.00001E+07,2024-03-15,2\n"
    assert refusal(readings, text, columns={"asset": "asset"}).row == 3


def test_a_word_for_no_value_is_no_asset():
    text = "asset,time,x\nNA,2024-03-15,1\n"
    assert refusal(readings, text).option == "columns.asset"
    assert readings(text, columns={"asset": "asset"}).assets == ["NA"]
    assert events(order(equipment="#N/A"), types=PM02).skipped == {"no_asset": 1}


def test_short_codes_are_names_though_they_stand_for_no_value_among_numbers():
    (asset,) = register("tag,type,site,state\n10.200.300,REF,NV,NM\n").assets
    assert (asset.tag, asset.asset_type, asset.site) == ("10.200.300", "REF", "NV")
    assert asset.attributes == {"state": "NM"}
