"""Our own JSON arrays."""

import json
import random
import re
from datetime import UTC

import pytest

from app.core.errors import BadFile
from app.core.fields import parse_time
from app.core.names import names_differ
from app.core.time import to_microseconds
from app.files import json_text
from app.files.json_text import PIECE
from app.files.own_json import NewReading
from app.files.read import contents_of
from app.files.records import NO_SIGNAL
from tests.files.reading import events, lives, plain, readings, refusal, source, times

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


def escaped_keys(text):
    return re.sub(r'"(\w)(\w*":)', lambda key: f'"\\u{ord(key[1]):04X}{key[2]}', text)


@pytest.mark.parametrize("indent", [None, "\t"])
@pytest.mark.parametrize("spelt", [str, escaped_keys])
def test_an_array_is_cut_between_its_items_however_they_are_written(monkeypatch, spelt, indent):
    monkeypatch.setattr(json_text, "PIECE", 300)
    monkeypatch.setattr(json_text, "LONGEST_ITEM", 3000)
    chance = random.Random(0)

    def written(item):
        items = [dict(chance.sample(list(item.items()), len(item))) for _ in range(200)]
        return spelt(json.dumps(items, indent=indent))

    tag = '},{"time":"},{'
    read = readings(written(READING | {"asset": tag, "values": {"asset": 1, "time": 2}}))
    assert (read.assets, read.signals) == ([tag], ["asset", "time"])
    assert read.value.tolist() == [1, 2] * 200
    read = events(written(EVENT | {"note": tag, "cost": 5}))
    assert [each.note for each in read.details.values()] == [tag] * 200
    rounds = [{"values": {"asset": 1}, "age": 1}, {"age": 2, "values": {"count": 2}}] * 2
    read = lives(written({"end_age": 9, "failed": True, "readings": rounds}))
    assert [len(life.readings) for life in read.lives] == [4] * 200


def test_records_within_an_item_of_a_long_array_are_not_called_invalid_json():
    text = json.dumps([READING | {"values": [{"time": EIGHT, "x": 1}] * 5000}])
    assert "holds an array of records" in str(refusal(readings, text))


def test_an_event_is_known_even_after_the_longest_note():
    text = json.dumps([{"age": 5, "note": "é" * 2000} | EVENT])
    assert contents_of(source(text)) == "events"
    assert events(text).description.shape == "events" and not events(text).description.columns


# For each part of a reading, what is usual, and what is odd: right or wrong.
NAMES = ['"a"', '"b"', '"time"'], [
    *('"a "', '" a"', '"A"', '"\\u0061"', '"e\\u0301"', '"é"', '"\\ud83d\\ude00"', '"\\ud83d"'),
    *('""', '" "', '"a\\u0000"', '"a\tb"', '"a\\u00a0b"', json.dumps("a" * 201), "1", "null"),
]  # fmt: skip
NUMBERS = ["1", "2.5", "0.1e-7"], [
    *("-1", "-0", "-0.0", "1e30", "1.1e30", "-1.1e30", "1e999", "1e-999", "9" * 25, "1" + "0" * 30),
    *("9007199254740993", "NaN", "Infinity", "null", "true", '"1"', "[1]", "01", "1.", "+1"),
]  # fmt: skip
DAYS = ["2024-03-04", "1969-12-31"], [
    *("1799-12-31", "1800-01-01", "3000-12-31", "3001-01-01", "2023-02-29", "2024-02-29"),
    *("2024-13-01", "2024-00-10", "2024-01-00", "20240304", "2024-W10-1", "2024-03", "now"),
]  # fmt: skip
CLOCKS = ["T08:00:00", " 23:59:59.123456", "T00:00:01.5"], [
    *("", "t08:00", "T24:00:00", "T08:60:00", "T08:00:60", "T08:00:00.9999999", "T08:00:00,5"),
    *("T08:00:00.", "ß08:00:00", "T08:00:00." + "1" * 20, f"T08:00:00\\n{EIGHT}"),
]  # fmt: skip
OFFSETS = ["Z", "", "+00:00", "-03:30", "+23:59", "+01:75", "+24:00", "z", "+0100", "+01", " Z"]


def random_readings(chance):
    """The text of a short array, in which a few parts are odd."""
    oddness, offset = chance.choice([0, 0.02, 0.1]), chance.choice(OFFSETS)

    def pick(usual, odd):
        return chance.choice(odd if chance.random() < oddness else usual)

    def members():
        values = (f"{pick(*NAMES)}: {pick(*NUMBERS)}" for _ in range(chance.randrange(4)))
        return [
            f'"asset": {pick(*NAMES)}',
            f'"time": "{pick(*DAYS)}{pick(*CLOCKS)}{pick([offset], OFFSETS)}"',
            f'"values": {pick(["{" + ", ".join(values) + "}"], ["null", "[]"])}',
            f'"age": {pick(*NUMBERS)}',
            f'"asset_type": {pick(["null", NAMES[0][0]], NAMES[1] + NAMES[0])}',
        ]

    def item():
        given = [each for each in members() if pick([True], [False])]
        given += pick([[]], [[chance.choice(members())], ['"colour": 1']])
        return "{" + ", ".join(chance.sample(given, len(given))) + "}"

    first = json.dumps(READING | {"time": f"{EIGHT}{offset}"})
    return f"[{', '.join([first, *(item() for _ in range(chance.randrange(1, 6)))])}]"


def by_the_model(text):
    """Each entry as text, which tells -0 from 0, and the assets' types. None if it is refused."""
    try:
        items = [NewReading.model_validate(item) for item in json.loads(text)]
    except ValueError:
        return None
    entries, types = [], dict.fromkeys(item.asset for item in items)
    for row, item in enumerate(items, 1):
        if names_differ(types[item.asset], item.asset_type):
            return None
        types[item.asset] = types[item.asset] or item.asset_type
        moment = parse_time(item.time)
        time = to_microseconds(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
        age = float("nan") if item.age is None else item.age
        for signal, value in item.values.items() or [(None, float("nan"))]:
            entries.append(repr((row, item.asset, time, age, signal, value)))
    return entries, list(types.items())


def by_the_reader(text):
    try:
        read = readings(text)
    except BadFile:
        return None
    assets = [read.assets[each] for each in read.asset]
    signals = [None if each == NO_SIGNAL else read.signals[each] for each in read.signal]
    assert read.signals == list(dict.fromkeys(filter(None, signals)))
    row, time, age, value = (each.tolist() for each in (read.row, read.time, read.age, read.value))
    entries = zip(row, assets, time, age, signals, value, strict=True)
    return list(map(repr, entries)), list(zip(read.assets, read.asset_types, strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_readings_are_accepted_and_read_just_as_their_model_does(monkeypatch, seed):
    chance, accepted = random.Random(seed), 0
    for _ in range(1000):
        monkeypatch.setattr(json_text, "PIECE", chance.choice([100, PIECE]))
        text = random_readings(chance)
        expected = by_the_model(text)
        assert by_the_reader(text) == expected, text
        accepted += expected is not None
    assert 300 < accepted < 700


@pytest.mark.parametrize("signal", ["asset", "time", "age"])
def test_in_json_lines_no_signal_is_taken_for_a_field(signal):
    lines = [json.dumps(each) for each in (READING, READING | {"values": {signal: 7, "vib": 1}})]
    error = refusal(readings, "\n".join(lines))
    assert (error.row, error.column) == (2, signal)
