"""A gateway that publishes to a test's own broker."""

import json

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from tests.harness.servers import until


class Gateway:
    """It publishes at QoS 1, and sends again what a broker that stopped did not acknowledge."""

    def __init__(self, broker):
        self.heard, self.connections = [], []
        self.client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        self.client.on_connect = lambda *answer: self.connections.append(answer)
        self.client.on_message = lambda _client, _data, message: self.heard.append(message)
        self.client.reconnect_delay_set(1, 1)
        self.client.max_inflight_messages_set(1000)
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()
        until(lambda: self.connections)

    def send(self, topic, payload, retain=False):
        """Publish, and wait until the broker has it."""
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish(60)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
