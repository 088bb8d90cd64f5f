"""Reading Sparkplug B 3.0, whose topics are `spBv1.0/GROUP/TYPE/NODE[/DEVICE]`.

A birth gives each metric's name, datatype and alias, and later data may give only the alias. What
births said is kept only for one connection: a birth that we missed may have changed it.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError

from app.core.wording import quoted
from app.feeds.messages import BrokerMessage, Content, FeedValue, Rejected
from app.feeds.payloads import checked, from_milliseconds
from app.feeds.sparkplug_schema import Payload
from app.feeds.topics import SPARKPLUG, TopicTarget

DEFAULT_TARGET = TopicTarget("{device}", "{metric}")

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_NUMBER_TYPES, _BOOLEAN = range(1, 12), 11
_GOOD_QUALITY = 192
_NOT_MEASURED = ("bdSeq", "Node Control/", "Device Control/", "Node Info/", "Properties/")
_REBIRTH_SECONDS = 30


@dataclass
class _Node:
    """What an edge node has said since its birth. Its own metrics have a blank device."""

    names: dict[tuple[str, int], str] = field(default_factory=dict)
    """By device and alias."""
    datatypes: dict[tuple[str, str], int] = field(default_factory=dict)
    """By device and name."""
    seq: int | None = None


class SparkplugReader:
    """Reads the messages of one connection, in order. With `publish` it may ask for rebirths."""

    def __init__(self, publish: Callable[[str, bytes], object] | None) -> None:
        self._publish = publish
        self._nodes: dict[tuple[str, str], _Node] = {}
        self._asked_at: dict[tuple[str, str], float] = {}
        self._sources: dict[tuple[str, str], tuple[str, ...]] = {}
        """The group, node, device and metric that feed each asset's signal."""

    def read(
        self, message: BrokerMessage, target: TopicTarget, levels: Mapping[str, str]
    ) -> Content | None:
        """A message's values. None for commands, deaths and the states of hosts."""
        parts = message.topic.split("/")[1:]
        if parts[0] == "STATE":
            return None
        if len(parts) not in (3, 4):
            raise Rejected("malformed", "A Sparkplug topic is spBv1.0/GROUP/TYPE/NODE[/DEVICE].")
        group, kind, node_id, device = (*parts, "")[:4]
        if kind in ("NCMD", "DCMD"):
            return None
        if kind not in ("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"):
            raise Rejected("malformed", f"Sparkplug has no message type {quoted(kind)}.")
        try:
            payload = Payload.FromString(message.payload)
        except DecodeError:
            raise Rejected("malformed", "This is not a Sparkplug B payload.") from None
        # A birth that the broker has retained may be an old one, with other aliases.
        node = _Node() if message.retained else self._follow(kind, group, node_id, device, payload)
        if kind.endswith("DEATH"):
            return None
        return self._content(payload, node, (group, node_id, device), target, levels)

    def _content(
        self,
        payload: Any,
        node: _Node,
        sender: tuple[str, str, str],
        target: TopicTarget,
        levels: Mapping[str, str],
    ) -> Content:
        """The values of a birth or of data. A metric that is rejected costs no other."""
        (group, node_id, device), content = sender, Content()
        for name, metric in _flattened(payload.metrics, node, device):
            try:
                if name is None:
                    raise self._lacks_a_birth(group, node_id, f"the alias {metric.alias}")
                source = group, node_id, device, name
                if (number := self._number(metric, node, source)) is not None:
                    at = from_milliseconds(metric.timestamp or payload.timestamp)
                    content.values.append(self._placed(source, target, levels, at, number))
            except Rejected as flaw:
                if content.flaw is None or content.flaw.outcome == "skipped":
                    content.flaw = flaw
        return content

    def _follow(self, kind: str, group: str, node_id: str, device: str, payload: Any) -> _Node:
        """Keep up with a node's births, deaths and sequence numbers."""
        if kind == "NBIRTH":
            self._nodes[group, node_id] = _Node()
        node = self._nodes.setdefault((group, node_id), _Node())
        if kind.endswith(("BIRTH", "DEATH")):
            gone = (group, node_id, device) if device else (group, node_id)
            self._sources = {k: v for k, v in self._sources.items() if v[: len(gone)] != gone}
        if kind == "DBIRTH":
            node.names = {key: name for key, name in node.names.items() if key[0] != device}
        if kind != "NDEATH" and payload.HasField("seq"):
            if node.seq is not None and payload.seq not in (node.seq, (node.seq + 1) % 256):
                self._ask_for_rebirth(group, node_id)
            node.seq = payload.seq
        return node

    def _ask_for_rebirth(self, group: str, node_id: str) -> None:
        since = time.monotonic() - self._asked_at.get((group, node_id), -np.inf)
        if self._publish and since > _REBIRTH_SECONDS:
            self._asked_at[group, node_id] = time.monotonic()
            command = Payload(timestamp=time.time_ns() // 1_000_000)
            command.metrics.add(name=b"Node Control/Rebirth", datatype=_BOOLEAN, boolean_value=True)
            self._publish(f"{SPARKPLUG}{group}/NCMD/{node_id}", command.SerializeToString())

    def _lacks_a_birth(self, group: str, node_id: str, what: str) -> Rejected:
        self._ask_for_rebirth(group, node_id)
        remedy = "It has been asked for one."
        if not self._publish:
            remedy = "Restart it, or set WEARPLAN_MQTT_REBIRTH=true to let Wearplan ask for one."
        return Rejected("unmapped", f"No birth of this node has explained {what}. {remedy}")

    def _number(self, metric: Any, node: _Node, source: tuple[str, ...]) -> float | None:
        """A metric's value. None for what is no measurement, such as a text or a control."""
        group, node_id, device, name = source
        if metric.datatype:
            node.datatypes[device, name] = metric.datatype
        datatype = node.datatypes.get((device, name))
        if name.startswith(_NOT_MEASURED) or (datatype and datatype not in _NUMBER_TYPES):
            return None
        if metric.is_null or metric.is_transient or not _is_good(metric.properties):
            raise Rejected("skipped", f"{quoted(name)} is null, transient or of bad quality.")
        if metric.HasField("float_value"):
            return float(str(np.float32(metric.float_value)))  # 4.2, and not 4.199999809.
        if metric.HasField("double_value") or metric.HasField("boolean_value"):
            return float(metric.double_value or metric.boolean_value)
        if not (metric.HasField("int_value") or metric.HasField("long_value")):
            return None
        whole: int = metric.int_value or metric.long_value
        if datatype is None and whole >= 128:  # It may be a negative number.
            raise self._lacks_a_birth(group, node_id, f"the datatype of {quoted(name)}")
        if bits := _SIGNED_BITS.get(datatype or 0):
            half = 1 << (bits - 1)
            whole = (whole + half) % (2 * half) - half
        return float(whole)

    def _placed(
        self,
        source: tuple[str, ...],
        target: TopicTarget,
        levels: Mapping[str, str],
        at: int,
        number: float,
    ) -> FeedValue:
        group, node_id, device, metric = source
        folder, _, name = metric.rpartition("/")
        names = {"group": group, "node": node_id, "device": device or node_id, "metric": metric}
        asset, signal = target.filled(names | {"folder": folder, "name": name} | dict(levels))
        if (first := self._sources.setdefault((asset, signal), source)) != source:
            other = "/".join(filter(None, first))
            raise Rejected(
                "unmapped",
                f"{quoted(other)} maps to the same signal of {quoted(asset)}. "
                "Tell them apart in WEARPLAN_MQTT_TOPICS, as by ={node}-{device}/{metric}.",
            )
        return checked(asset, signal, at, number)


def _flattened(
    metrics: Any, node: _Node, device: str, folder: str = ""
) -> Iterator[tuple[str | None, Any]]:
    """Each metric with its name, if that is known. A template's members lie in its folder."""
    for metric in metrics:
        name = folder + metric.name.decode(errors="replace") if metric.name else None
        if name and metric.HasField("alias"):
            node.names[device, metric.alias] = name
        elif metric.HasField("alias"):
            name = node.names.get((device, metric.alias))
        if name is None or not metric.HasField("template_value"):
            yield name, metric
        elif not metric.template_value.is_definition:
            for member in metric.template_value.metrics:
                member.timestamp = member.timestamp or metric.timestamp
            yield from _flattened(metric.template_value.metrics, node, device, f"{name}/")


def _is_good(properties: Any) -> bool:
    return all(
        (value.int_value or value.long_value) == _GOOD_QUALITY
        for key, value in zip(properties.keys, properties.values, strict=False)
        if key == b"Quality"
    )
