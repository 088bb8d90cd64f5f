"""One connection to the broker, under MQTT 5. A lost one is not reused.

The broker keeps our session, and sends again what we have not acknowledged. paho calls the `_on_`
methods in its own thread, which an exception would end in silence, so they only take note.
"""

import ssl
import threading
import time
from collections import deque
from collections.abc import Collection
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from app.core.settings import Settings
from app.feeds.messages import BrokerMessage

MOST_WAITING = 10_000
"""Messages that the broker may have in flight, and so the largest batch."""
_MOST_WAITING_BYTES = 8_000_000
_SESSION_SECONDS = 30 * 24 * 3600
_MOST_SUBSCRIPTION_IDS = 2**28 - 1


def _properties(packet: int, **values: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


class BrokerConnection:
    """Connects and subscribes, and then gathers messages until they are taken."""

    def __init__(
        self,
        settings: Settings,
        client_id: str,
        filters: Collection[str],
        *,
        dropped_filters: Collection[str],
        after_long_absence: bool,
    ) -> None:
        self.subscribed = False
        self.failure: str | None = None
        """Why it is lost, once it is."""
        self.refusal: str | None = None
        """Which subscriptions the broker has refused, if any."""
        self._filters, self._dropped_filters = list(filters), list(dropped_filters)
        # What the broker has kept for us carries the id of an earlier subscription.
        self._subscription_id = time.time_ns() // 10**9 % _MOST_SUBSCRIPTION_IDS + 1
        self._tells_late = after_long_absence
        self._waiting: deque[tuple[BrokerMessage, int, int]] = deque()
        self._waiting_bytes = self._last_arrival = 0
        self._unacknowledged: list[tuple[int, int]] = []
        self._changed = threading.Condition()
        self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        self._client.on_connect, self._client.on_subscribe = self._on_connect, self._on_subscribe
        self._client.on_message, self._client.on_disconnect = self._on_message, self._on_disconnect
        try:
            self._connect(settings)
        except (OSError, ValueError) as error:
            self.failure = f"The broker cannot be reached: {error}"

    def _connect(self, settings: Settings) -> None:
        url = urlsplit(settings.mqtt_url or "")
        if url.username:
            self._client.username_pw_set(
                unquote(url.username), url.password and unquote(url.password)
            )
        if secure := url.scheme == "mqtts":
            tls = ssl.create_default_context(cafile=settings.mqtt_ca_file)
            if settings.mqtt_cert_file:
                tls.load_cert_chain(settings.mqtt_cert_file)
            self._client.tls_set_context(tls)
        session = {"SessionExpiryInterval": _SESSION_SECONDS, "ReceiveMaximum": MOST_WAITING}
        self._client.connect(
            url.hostname or "",
            url.port or (8883 if secure else 1883),
            keepalive=30,
            clean_start=False,
            properties=_properties(PacketTypes.CONNECT, **session),
        )
        self._client.loop_start()

    def take(self, seconds: float) -> list[BrokerMessage]:
        """All the messages that wait, or that first arrive within some seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self.failure, seconds)
            taken, self._waiting, self._waiting_bytes = self._waiting, deque(), 0
            self._changed.notify_all()
        self._unacknowledged += [(packet_id, qos) for _, packet_id, qos in taken]
        return [message for message, _, _ in taken]

    def acknowledge(self) -> None:
        """Let the broker forget all that has been taken."""
        for packet_id, qos in self._unacknowledged:
            self._client.ack(packet_id, qos)
        self._unacknowledged.clear()

    def publish(self, topic: str, payload: bytes) -> None:
        """Send a message at QoS 0."""
        self._client.publish(topic, payload)

    def close(self) -> None:
        """Disconnect. The session stays with the broker."""
        self._fail("The connection was closed.")
        self._client.disconnect()
        self._client.loop_stop()

    def _fail(self, why: str) -> None:
        with self._changed:
            self.failure = self.failure or why
            self._changed.notify_all()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, code: Any, offer: Any) -> None:
        if code.is_failure:
            remedy = "It must speak MQTT 5, and know the user and password in WEARPLAN_MQTT_URL."
            self._fail(f"The broker refused the connection ({code}). {remedy}")
            return
        marks = {"SubscriptionIdentifier": self._subscription_id}
        if not getattr(offer, "SubscriptionIdentifierAvailable", 1):
            marks, self._tells_late = {}, False
        if self._dropped_filters:
            client.unsubscribe(self._dropped_filters)
        wanted = [(each, SubscribeOptions(qos=1, noLocal=True)) for each in self._filters]
        client.subscribe(wanted, properties=_properties(PacketTypes.SUBSCRIBE, **marks))

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, codes: Any, _more: Any) -> None:
        refused = [
            each for each, code in zip(self._filters, codes, strict=False) if code.is_failure
        ]
        if refused:
            self.refusal = f"The broker refused the subscription to {', '.join(refused)}."
        self.subscribed = True

    def _on_disconnect(self, _client: Client, _data: Any, _flags: Any, code: Any, _: Any) -> None:
        self._fail(f"The connection to the broker was lost ({code}).")

    def _on_message(self, _client: Client, _data: Any, received: MQTTMessage) -> None:
        # Two values of one signal must never share a time.
        self._last_arrival = max(time.time_ns() // 1000, self._last_arrival + 1)
        try:
            topic = received.topic
        except UnicodeDecodeError:
            topic = "\N{REPLACEMENT CHARACTER}"
        marks = getattr(received.properties, "SubscriptionIdentifier", ())
        late = self._tells_late and self._subscription_id not in marks
        flags = bool(received.retain), bool(received.dup), late
        message = BrokerMessage(topic, bytes(received.payload), self._last_arrival, *flags)
        with self._changed:
            self._changed.wait_for(self._has_room)  # Meanwhile the broker keeps the rest.
            self._waiting.append((message, received.mid, received.qos))
            self._waiting_bytes += len(message.payload)
            self._changed.notify_all()

    def _has_room(self) -> bool:
        has_room = len(self._waiting) < MOST_WAITING and self._waiting_bytes < _MOST_WAITING_BYTES
        return has_room or self.failure is not None
