"""Reading a message: our own JSON, or one value on a topic that says whose it is."""

import io
import re
from datetime import tzinfo
from typing import Any

from pydantic import ValidationError

from app.core.documents import compact_json, parse_json
from app.core.errors import Refusal
from app.core.fields import LARGEST, parse_time
from app.core.time import to_microseconds
from app.core.validation import faults_in
from app.feeds.messages import BrokerMessage, Content, FeedValue, Rejected
from app.files.options import ImportOptions
from app.files.own_json import NewReading
from app.files.read import read_events
from app.store.readings import METER

EARLIEST_MILLISECONDS, LATEST_MILLISECONDS = 946_684_800_000, 32_503_680_000_000
"""The years 2000 and 3000. A time in 1970 is that of a clock that was never set, or in seconds."""

_NUMBER = re.compile(rb"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_SWITCH = {b"true": 1.0, b"false": 0.0}


def checked(asset: str, signal: str, time: int, value: float) -> FeedValue:
    """A value that can be stored. Raises `Rejected`."""
    least = 0 if signal == METER else -LARGEST
    if not least <= value <= LARGEST:
        raise Rejected("malformed", f"Send a number from {least:g} to {LARGEST:g}.")
    return FeedValue(asset, signal, time, float(value))


def from_milliseconds(count: float) -> int:
    """A Unix time in milliseconds, as microseconds. Raises `Rejected`."""
    if not EARLIEST_MILLISECONDS <= count <= LATEST_MILLISECONDS:
        raise Rejected(
            "malformed", "Its time is not in milliseconds since 1970, or is before 2000."
        )
    return round(count * 1000)


def _moment(text: object, zone: tzinfo) -> int:
    moment = parse_time(text)
    return to_microseconds(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def _parsed(payload: bytes) -> Any:
    try:
        return parse_json(payload)
    except Refusal as error:
        raise Rejected("malformed", str(error)) from None


def read_own_json(message: BrokerMessage, zone: tzinfo) -> Content:
    """A reading or an event, or an array of either. It is taken whole or not at all."""
    if not message.payload.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"[")):
        if _NUMBER.fullmatch(message.payload.strip()):
            detail = "Nothing says whose value this is. Map its topic in WEARPLAN_MQTT_TOPICS."
            raise Rejected("unmapped", detail)
        raise Rejected("malformed", "Send a reading or an event as JSON, or an array of them.")
    document = _parsed(message.payload)
    items = document if isinstance(document, list) else [document]
    try:
        if items and isinstance(items[0], dict) and "type" in items[0]:
            options = ImportOptions().with_plant_zone(str(zone))
            return Content(events=read_events(io.BytesIO(compact_json(items).encode()), options))
        return _readings([NewReading.model_validate(item) for item in items], zone)
    except ValidationError as error:
        raise Rejected("malformed", str(faults_in(error.errors())[0])) from None
    except ValueError as error:
        raise Rejected("malformed", str(error)) from None


def _readings(readings: list[NewReading], zone: tzinfo) -> Content:
    content = Content()
    for each in readings:
        time = _moment(each.time, zone)
        values = each.values if each.age is None else each.values | {METER: each.age}
        content.values += [
            FeedValue(each.asset, name, time, value) for name, value in values.items()
        ]
        if each.asset_type:
            content.asset_types[each.asset] = each.asset_type
    return content


def read_one_value(message: BrokerMessage, asset: str, signal: str, zone: tzinfo) -> Content:
    """A bare number, or `{"value", "time"}`."""
    text = message.payload.removeprefix(b"\xef\xbb\xbf").strip()
    if text.startswith(b"{"):
        value, time = _value_and_time(_parsed(text), zone)
    elif text.lower() in _SWITCH:
        value, time = _SWITCH[text.lower()], None
    elif _NUMBER.fullmatch(text):
        value, time = float(text), None
    else:
        detail = 'Send a number such as 4.2, or {"value": 4.2, "time": "2024-03-04T08:00:00Z"}.'
        raise Rejected("malformed", detail)
    return Content([checked(asset, signal, _arrival(message) if time is None else time, value)])


def _value_and_time(document: dict[str, Any], zone: tzinfo) -> tuple[float, int | None]:
    value, time = document.get("value"), document.get("time", document.get("timestamp"))
    # An unknown field may hold its time, or say that it is bad.
    if document.keys() - {"value", "time", "timestamp"} or not isinstance(value, int | float):
        raise Rejected("malformed", "Give only `value`, a number, and `time` or `timestamp`.")
    if time is None:
        return value, None
    if isinstance(time, int | float):
        return value, from_milliseconds(time)
    try:
        return value, _moment(time, zone)
    except ValueError as error:
        raise Rejected("malformed", f"time: {error}") from None


def _arrival(message: BrokerMessage) -> int:
    """The time of a value that has none of its own, if it can only just have been sent."""
    unknown = "It has no time of its own, so it is not stored."
    if message.retained:
        raise Rejected("retained", f"The broker had kept this as the topic's last value. {unknown}")
    if message.redelivered:
        raise Rejected("repeated", f"The broker has sent this before. {unknown}")
    if message.late:
        raise Rejected("late", f"The broker kept this while the feed was down. {unknown}")
    return message.arrived_at
