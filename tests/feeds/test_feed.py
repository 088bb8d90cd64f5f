"""The feed, on a real Mosquitto."""

import time
from contextlib import closing
from datetime import UTC, datetime

import pytest

from app.feeds import running
from app.feeds.sparkplug_schema import Payload
from tests.harness.plant import Plant, event, on_sqlite, reading, stamp
from tests.harness.ports import spare_port
from tests.harness.servers import Mosquitto, certificate, until
from tests.harness.service import Service, wearplan

pytestmark = pytest.mark.slow

TOPICS = "json/#, plant/{asset}/{signal}, line3/hours=P-1/age, spBv1.0/#"


@pytest.fixture(autouse=True)
def quick_reports(monkeypatch):
    monkeypatch.setattr(running, "_REPORT_SECONDS", 0.1)


@pytest.fixture
def follow(open_api, broker):
    def start(**settings):
        plant = Plant(open_api(**{"mqtt_url": broker.url, "mqtt_topics": TOPICS} | settings))
        until(lambda: feed(plant)["state"] == "connected")
        return plant

    return start


def feed(plant):
    return plant.send("GET", "feed")


def counted(plant, total):
    until(lambda: sum(feed(plant)["messages"].values()) >= total)
    return {outcome: count for outcome, count in feed(plant)["messages"].items() if count}


def test_each_form_of_message_is_stored_and_judged(follow, gateway):
    plant, began = follow(), datetime.now(UTC)
    plant.pumps(age_source="calendar")
    plant.watch_vibration()

    gateway.send("json/events", event(0, "installed"))
    gateway.send("json/a", reading(10, 1))
    gateway.send("json/b", [reading(20, 2), reading(30, 3, heat=5)])
    gateway.send("plant/P-1/vibration", {"value": 9, "time": stamp(40)})
    gateway.send("line3/hours", {"value": 77, "timestamp": 1_704_067_200_000})
    gateway.send("plant/P-2/heat", " 4.5e1\n")

    assert counted(plant, 6) == {"stored": 6}
    *own, other = plant.items("readings")
    assert [(each["time"], each["values"], each["age"]) for each in own] == [
        (stamp(0), {}, 77),
        (stamp(10), {"vibration": 1}, None),
        (stamp(20), {"vibration": 2}, None),
        (stamp(30), {"vibration": 3, "heat": 5}, None),
        (stamp(40), {"vibration": 9}, None),
    ]
    assert other["values"] == {"heat": 45} and datetime.fromisoformat(other["time"]) >= began
    assert plant.announced()[-1] == "replace"


def test_bad_messages_are_counted_and_shown_and_cost_no_good_one(follow, gateway):
    gateway.send("plant/P-1/heat", "99", retain=True)
    gateway.send("json/kept", reading(1, 1), retain=True)
    plant = follow()
    malformed = ["", "{", b"\xff\0", "[1]", '{"asset": "P-1"}', "[" * 99_999, "x" * 1_000_001]
    for payload in (*malformed, '{"type": NaN}', reading(2, 1, "a\0")):
        gateway.send("json/bad", payload)
    for payload in (
        "4,2",
        "NaN",
        "1e999",
        "<b>",
        {"value": 1, "ts": 5},
        {"value": 1, "time": 17e8},
    ):
        gateway.send("plant/P-1/heat", payload)
    gateway.send("spBv1.0/G/DDATA/N/D", b"\xff\xff")
    gateway.send("json/bare", "4.2")
    gateway.send("plant//heat", "4.2")
    for payload in (reading(2, 2), reading(2, 2), reading(2, 3), reading(3, 3)):
        gateway.send("json/good", payload)
    gateway.send("json/type", reading(4, 4) | {"asset_type": "fan"})

    assert counted(plant, 25) == {
        "stored": 2,
        "repeated": 1,
        "retained": 2,
        "malformed": 16,
        "unmapped": 2,
        "conflict": 2,
    }
    assert [each["values"] for each in plant.items("readings")] == [
        {"vibration": value} for value in (1, 2, 3)
    ]
    shown = {(each["topic"], each["outcome"]): each["messages"] for each in feed(plant)["rejected"]}
    assert shown["json/bad", "malformed"] == 9 and shown["plant/P-1/heat", "retained"] == 1
    assert "WEARPLAN_MQTT_TOPICS" in plant.client.get("/feed").text
    metrics = plant.client.get("/metrics").text
    assert 'wearplan_feed_messages_total{outcome="malformed"} 16.0' in metrics
    assert "wearplan_feed_connected 1.0" in metrics


def test_one_of_two_copies_subscribes_and_the_other_takes_over(follow, gateway):
    first, second = follow(), follow()
    gateway.send("plant/P-1/heat", "1")
    assert counted(second, 1) == {"stored": 1}

    first.api.close()
    gateway.send("plant/P-1/heat", "2")

    assert counted(second, 2) == {"stored": 2}
    assert [each["values"]["heat"] for each in second.items("readings")] == [1, 2]


@on_sqlite
def test_after_a_long_absence_only_what_has_a_time_is_taken(follow, gateway, monkeypatch):
    follow(mqtt_topics=f"{TOPICS}, old/#").api.close()
    gateway.send("plant/P-1/heat", "1")
    gateway.send("json/a", reading(1, 1))
    monkeypatch.setattr(running, "LONG_ABSENCE_SECONDS", 0)
    time.sleep(1)  # Subscriptions are told apart by the second in which they were made.

    plant = follow()
    gateway.send("old/topic", "3")
    gateway.send("plant/P-1/heat", "2")

    assert counted(plant, 3) == {"stored": 2, "late": 1}
    assert [each["values"] for each in plant.items("readings")] == [{"vibration": 1}, {"heat": 2}]


@on_sqlite
def test_an_unknown_alias_asks_for_a_rebirth(follow, gateway):
    plant = follow(mqtt_rebirth=True)
    gateway.client.subscribe("spBv1.0/G/NCMD/#")
    data = Payload(timestamp=1_704_067_200_000, metrics=[{"alias": 7, "double_value": 2.5}])

    gateway.send("spBv1.0/G/DDATA/N/P-1", data.SerializeToString())
    [command] = until(lambda: gateway.heard)
    birth = Payload(metrics=[{"alias": 7, "name": b"vibration", "datatype": 10}])
    gateway.send("spBv1.0/G/DBIRTH/N/P-1", birth.SerializeToString())
    gateway.send("spBv1.0/G/DDATA/N/P-1", data.SerializeToString())

    assert command.topic == "spBv1.0/G/NCMD/N" and b"Node Control/Rebirth" in command.payload
    assert counted(plant, 3) == {"stored": 2, "unmapped": 1}
    [stored] = plant.items("readings")
    assert (stored["asset"], stored["time"], stored["values"]) == (
        "P-1",
        stamp(0),
        {"vibration": 2.5},
    )


@on_sqlite
@pytest.mark.parametrize(
    ("host", "is_trusted", "words"),
    [
        ("localhost", False, "self-signed"),
        ("127.0.0.1", True, "mismatch"),
        ("localhost", True, '"connected"'),
    ],
)
def test_tls_is_verified(open_api, tmp_path, host, is_trusted, words):
    port, (public, key) = spare_port(), certificate(tmp_path)
    tls = f"listener {port} 127.0.0.1", f"certfile {public}", f"keyfile {key}"
    trust = {"mqtt_ca_file": public} if is_trusted else {}

    with closing(Mosquitto(tmp_path, *tls)):
        api = open_api(mqtt_url=f"mqtts://{host}:{port}", mqtt_topics="#", **trust)
        until(lambda: words in api.client.get("/v1/feed").text)


def test_nothing_is_lost_through_kill_and_a_restart_of_the_broker(broker, gateway, tmp_path):
    settings = {"data_dir": tmp_path, "workers": 0, "mqtt_url": broker.url, "mqtt_topics": TOPICS}
    with Service(**settings) as service:
        plant = Plant(service)
        until(lambda: feed(plant)["state"] == "connected")
        for number in range(900):
            gateway.send("json/a", reading(number, number, f"P-{number % 7}"))
            if number == 300:
                service.kill()
            if number == 400:
                service.start()
                service.wait_until_up()
            if number == 600:
                broker.close()
                broker.start()
                until(lambda: len(gateway.connections) == 2)

        until(lambda: len(plant.items("readings", limit=1000)) == 900)


def test_a_bad_setting_stops_the_start_with_a_message(tmp_path):
    ended = wearplan("serve", "--port", 0, data_dir=tmp_path, mqtt_url="mqtt://localhost:9")

    assert ended.returncode == 1 and "WEARPLAN_MQTT_TOPICS" in ended.stderr
