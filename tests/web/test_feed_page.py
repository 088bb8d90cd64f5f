"""The feed's page in real Chromium, with a real broker."""

from contextlib import closing

from playwright.sync_api import expect

from tests.harness.mqtt import Gateway
from tests.harness.servers import Mosquitto, until
from tests.web.keyboard import faults_of
from tests.web.pages import HOSTILE


def test_a_live_feed_shows_its_counts_and_what_it_rejected(open_api, tmp_path, tab):
    with closing(Mosquitto(tmp_path)) as broker, closing(Gateway(broker)) as gateway:
        api = open_api(mqtt_url=broker.url, mqtt_topics="plant/{asset}/{signal}")
        until(lambda: api.client.get("/v1/feed").json()["state"] == "connected")
        gateway.send("plant/P-1/vibration", "4.2")
        gateway.send(f"plant/{'P' * 150}/vibration", HOSTILE)
        until(lambda: sum(api.client.get("/v1/feed").json()["messages"].values()) == 2)

        tab.goto(f"{api.url}/feed")

    expect(tab.locator("h1")).to_have_text("The feed is connected")
    expect(tab.locator(".figures > div")).to_have_text(["Stored1message", "Malformed1message"])
    expect(tab.locator("tbody tr")).to_contain_text(HOSTILE)
    assert faults_of(tab) == []
