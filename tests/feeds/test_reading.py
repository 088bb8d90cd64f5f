"""Topics and payloads. Sparkplug's are written byte by byte, after its specification."""

import struct
from datetime import UTC

import pytest

from app.core.errors import Malformed
from app.feeds.messages import BrokerMessage, Rejected
from app.feeds.payloads import read_one_value
from app.feeds.sparkplug import DEFAULT_TARGET, SparkplugReader
from app.feeds.topics import TopicTarget, matching, subscriptions_in

NOON = 1_704_110_400_000


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def metric(*fields, name=None, alias=None, datatype=None):
    known = [(1, name and name.encode()), (2, alias), (4, datatype)]
    return field(2, b"".join([*(field(*each) for each in known if each[1] is not None), *fields]))


def read(reader, topic, *metrics, target=DEFAULT_TARGET, seq=None):
    payload = field(1, NOON) + b"".join(metrics) + (b"" if seq is None else field(3, seq))
    return reader.read(BrokerMessage(f"spBv1.0/G/{topic}", payload, 0), target, {})


def test_sparkplug_values_take_their_names_and_signs_from_the_birth():
    reader, types = SparkplugReader(None), {"i8": 1, "i32": 3, "i64": 4, "u32": 7, "f": 9, "on": 11}
    births = [metric(name=n, alias=a, datatype=t) for a, (n, t) in enumerate(types.items())]
    read(reader, "DBIRTH/N/P-1", *births)
    values = [field(10, 251), field(10, 2**32 - 5), field(11, 2**64 - 5), field(10, 2**32 - 5)]
    values += [b"\x65" + struct.pack("<f", 4.2), field(14, 0) + field(3, NOON - 1000) + field(5, 1)]

    content = read(reader, "DDATA/N/P-1", *(metric(v, alias=a) for a, v in enumerate(values)))

    assert content.flaw is None and {each.asset for each in content.values} == {"P-1"}
    assert [each.value for each in content.values] == [-5, -5, -5, 2**32 - 5, 4.2, 0]
    assert [each.time // 1000 for each in content.values] == [NOON] * 5 + [NOON - 1000]
    read(reader, "NBIRTH/N")
    assert "WEARPLAN_MQTT_REBIRTH" in read(reader, "DDATA/N/P-1", metric(alias=0)).flaw.detail


def test_what_is_null_bad_or_no_measurement_is_not_stored():
    def quality(code):
        return field(9, field(1, b"Quality") + field(2, field(1, 3) + field(3, code)))

    marks = {"null": field(7, 1), "passing": field(6, 1), "stale": quality(500), "bad": quality(0)}
    marks |= {"good": quality(192), "bdSeq": b"", "Node Control/Rebirth": b""}
    metrics = [metric(field(10, 1), mark, name=name, datatype=3) for name, mark in marks.items()]

    content = read(
        SparkplugReader(None), "NBIRTH/N", *metrics, metric(field(11, NOON), name="at", datatype=13)
    )

    assert [each[:2] for each in content.values] == [("N", "good")]
    assert content.flaw.outcome == "skipped"


def test_a_templates_members_can_be_an_assets_signals():
    member = metric(field(10, 7), name="heat", datatype=3)
    instance = metric(field(18, member), name="P-9", datatype=19)
    definition = metric(field(18, member + field(5, 1)), name="Pump", datatype=19)

    content = read(
        SparkplugReader(None),
        "NBIRTH/N",
        instance,
        definition,
        target=TopicTarget("{folder}", "{name}"),
    )

    assert content.values == [("P-9", "heat", NOON * 1000, 7)]


def test_two_devices_of_one_name_are_not_taken_for_one_asset():
    reader, heat = SparkplugReader(None), metric(field(10, 7), name="heat")
    read(reader, "DDATA/North/Pump", heat)

    assert read(reader, "DDATA/South/Pump", heat).flaw.outcome == "unmapped"
    read(reader, "NDEATH/North")
    assert read(reader, "DDATA/South/Pump", heat).values


def test_a_gap_in_the_sequence_asks_once_for_a_rebirth():
    asked = []
    reader = SparkplugReader(lambda topic, payload: asked.append(topic))

    counts = [read(reader, "NDATA/N", seq=seq) and len(asked) for seq in (254, 255, 0, 2, 9)]

    assert counts == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("flag", ["retained", "redelivered", "late"])
def test_an_old_value_never_takes_the_time_of_its_arrival(flag):
    for payload in (b"4.2", b'{"value": 4.2}'):
        with pytest.raises(Rejected, match="no time of its own"):
            read_one_value(BrokerMessage("t", payload, 1, **{flag: True}), "P-1", "heat", UTC)


def test_the_first_entry_that_fits_a_topic_maps_it():
    entries = subscriptions_in("a/x=K/1/vib, a/{asset}/+/{signal}\n{site}/{n}/#={site}-{n}/heat")

    def place(topic):
        target, levels = matching(entries, topic)
        return target.filled(levels)

    assert [each.filter for each in entries] == ["a/x", "a/+/+/+", "+/+/#"]
    assert list(map(place, ["a/x", "a/P-1/b/flow", "b/7"])) == [
        ("K/1", "vib"),
        ("P-1", "flow"),
        ("b-7", "heat"),
    ]


def test_a_bad_entry_is_named():
    for entry in ("a/#/b", "a+", "a/{asset}", "a=P-1", "a={b}/c", "$share/g/a", "{a}/{a}=b/c", ""):
        with pytest.raises(Malformed, match="WEARPLAN_MQTT_TOPICS"):
            subscriptions_in(entry)
