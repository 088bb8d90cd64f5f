"""Our own JSON arrays."""

import json

import pytest

from app.files.json_text import PIECE
from tests.files.reading import events, lives, plain, readings, refusal, times

EIGHT = "2024-03-04T08:00:00"
READING = {"asset": "007", "time": f"{EIGHT}Z", "values": {"vib": 4.2}}
EVENT = {"asset": "007", "time": f"{EIGHT}Z", "type": "replaced"}


def test_each_value_is_an_entry_and_an_age_may_come_alone():
    items = [
        READING | {"asset_type": "pump", "values": {"vib": 1.234, "age": 18}, "age": 5},
        {"asset": "7", "time": "2024-03-04T09:00:00+01:00", "age": 6, "asset_type": None},
    ]
    read = readings(json.dumps(items), constants={"asset_type": "fan"})
    assert plain(read) == [
        ("007", EIGHT, "vib", 1.234, 5),
        ("007", EIGHT, "age", 18, 5),
        ("7", EIGHT, None, None, 6),
    ]
    assert (read.asset_types, read.row.tolist(), read.warnings) == (["pump", "fan"], [1, 1, 2], [])


def test_a_time_with_no_offset_is_in_the_given_zone():
    text = json.dumps([EVENT | {"time": "2024-03-04 09:00"}])
    assert plain(events(text, timezone="Europe/Berlin")) == [("007", EIGHT, "replaced")]
    assert "timezone" in events(text).warnings[0]


def test_of_a_signal_that_is_given_twice_only_the_last_value_counts():
    text = json.dumps([READING]).replace('"vib"', '"vib": null, "vib"')
    assert plain(readings(text)) == [("007", EIGHT, "vib", 4.2)]


def test_an_empty_array_holds_nothing():
    assert len(events(" [ ] ")) == len(readings("[]")) == 0


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        *(({"asset": bad}, "asset") for bad in (7, "", " ", None, ["A"], "A\0", "A" * 201)),
        *(({"time": bad}, "time") for bad in (12, "soon", "1801011234567", "0001-01-01", None)),
        *(({"time": bad}, "time") for bad in ("2024-02-30T08:00:00Z", f"{EIGHT}Z" * 2)),
        *(({"time": bad}, "time") for bad in ("2024-03-04T24:00:00Z", "2024-03-04T08:00:60Z")),
        *(({"age": bad}, "age") for bad in (-1, True, "1", float("nan"), 10**400)),
        *(({"values": bad}, "values") for bad in (None, [1], 1)),
        *(
            ({"values": {"x": bad}}, "values/x")
            for bad in (None, True, "1", float("inf"), [1], 1e31)
        ),
        *(({"asset_type": bad}, "asset_type") for bad in (1, "", {})),
        ({"values": {"": 1}}, "values/"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_fault_is_named_by_its_pointer(change, pointer):
    error = refusal(readings, json.dumps([READING, READING | change]))
    assert [fault.pointer for fault in error.faults] == [f"#/1/{pointer}"]
    assert error.row == 2


def test_several_faults_are_named_at_once():
    error = refusal(events, json.dumps([EVENT | {"type": "Replaced"}, 3, {}]))
    pointers = [fault.pointer for fault in error.faults]
    assert pointers == ["#/0/type", "#/1", "#/2/asset", "#/2/time", "#/2/type"]


def test_a_reading_must_say_something_and_an_asset_has_one_type():
    assert refusal(readings, json.dumps([READING | {"values": {}}])).faults[0].pointer == "#/0"
    items = [EVENT | {"asset_type": name} for name in ("pump", "pump", "fan")]
    assert refusal(events, json.dumps(items)).faults[0].pointer == "#/2/asset_type"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(READING), "array"),
        (json.dumps([READING])[:-1], "not valid JSON"),
        (json.dumps([READING]) * 2, "not valid JSON"),
        (json.dumps([READING | {"age": float("nan")}]), "NaN"),
        (json.dumps([READING | {"asset": "\ud800"}]), "Unicode"),
        ("```json\n" + json.dumps([READING]), "code fence"),
        ("[" * 100_000, "nested"),
        ("[" + "9" * 5000 + "]", "digits"),
        ('[{"asset": "' + "x" * 6_000_000 + '"}]', "longer"),
    ],
    ids=lambda value: value[:10],
)
def test_what_is_no_array_of_items_is_refused(text, words):
    assert words in str(refusal(readings, text))


@pytest.mark.parametrize(("tag", "indent"), [("P", None), ('},{"asset":' * 9, 2), ("},{", None)])
def test_a_long_array_is_read_in_pieces_without_loss(tag, indent):
    items = [READING | {"asset": tag, "values": {"x": number}} for number in range(4000)]
    text = json.dumps(items, indent=indent)
    assert len(text) > 3 * PIECE
    assert readings(text).value.tolist() == list(range(4000))
    items[3500]["age"] = -1
    assert refusal(readings, json.dumps(items, indent=indent)).faults[0].pointer == "#/3500/age"
    assert f"line {text.count(chr(10)) + 1} " in str(refusal(readings, text[:-1]))


def test_a_long_array_of_lives_is_not_cut_among_their_readings():
    rounds = [{"age": age, "values": {"x": age}} for age in range(200)]
    read = lives(json.dumps([{"readings": rounds, "end_age": 200, "failed": True}] * 40))
    assert [len(life.readings) for life in read.lives] == [200] * 40


def test_a_time_is_the_same_alone_and_beside_one_in_another_form():
    utc = [READING | {"time": f"1899-12-31T23:59:59{part}Z"} for part in ("", ".5", ".1234567")]
    mixed = [*utc, READING | {"time": "2024-03-04t08:00z"}]
    assert times(readings(json.dumps(utc))) == times(readings(json.dumps(mixed)))[:3]


def test_an_array_with_none_of_our_fields_is_another_systems_table():
    text = '[{"Equipment": "7", "Timestamp": 1709539200, "vib": 1.234}]'
    assert plain(readings(text)) == [("7", EIGHT, "vib", 1.234)]


def test_with_columns_an_array_is_another_systems_table():
    text = '[{"unit": 7, "at": 1709539200, "vib": 1.234, "temp": null}]'
    read = readings(text, columns={"asset": "unit", "time": "at"})
    assert (plain(read), read.skipped) == ([("7", EIGHT, "vib", 1.234)], {"blank": 1})
