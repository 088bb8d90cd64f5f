"""`WEARPLAN_MQTT_TOPICS`: what to subscribe to, and whose values each topic carries.

Each entry is a topic filter, perhaps with `=ASSET/SIGNAL` after it. A level such as `{asset}`
matches as `+` does, and its text can be used after the `=`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.core.errors import Malformed
from app.core.names import checked_tag
from app.core.wording import quoted
from app.feeds.messages import Rejected
from app.store.readings import METER

SPARKPLUG = "spBv1.0/"
SPARKPLUG_NAMES = ("group", "node", "device", "metric", "folder", "name")

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_METER_SIGNAL = "age"


@dataclass(frozen=True)
class TopicTarget:
    """An asset's tag and a signal, with placeholders."""

    asset: str
    signal: str

    def filled(self, names: Mapping[str, str]) -> tuple[str, str]:
        """The tag and the signal. Raises `Rejected` if either cannot be a name."""
        try:
            asset, signal = (
                checked_tag(_PLACEHOLDER.sub(lambda found: names[found[1]], each))
                for each in (self.asset, self.signal)
            )
        except ValueError as error:
            raise Rejected("unmapped", f"This maps to no asset and signal. {error}") from None
        return asset, METER if signal == _METER_SIGNAL else signal


@dataclass(frozen=True)
class Subscription:
    """One entry of the setting. With no `target`, its messages must name their own."""

    filter: str
    pattern: re.Pattern[str]
    target: TopicTarget | None


def subscriptions_in(setting: str) -> list[Subscription]:
    """The entries, which commas or line ends part. Raises `Malformed`."""
    entries = [entry.strip() for entry in re.split("[,\n]", setting) if entry.strip()]
    if not entries:
        raise Malformed(
            "WEARPLAN_MQTT_URL needs WEARPLAN_MQTT_TOPICS, such as plant/{asset}/{signal}."
        )
    return [_subscription(entry) for entry in entries]


def matching(
    subscriptions: Sequence[Subscription], topic: str
) -> tuple[TopicTarget | None, dict[str, str]]:
    """The target of the first entry that fits a topic, and the levels that it names."""
    for each in subscriptions:
        if found := each.pattern.fullmatch(topic):
            return each.target, found.groupdict()
    raise Rejected("unmapped", "No entry of WEARPLAN_MQTT_TOPICS fits this topic.")


def _bad(entry: str, remedy: str) -> Malformed:
    return Malformed(f"WEARPLAN_MQTT_TOPICS: {quoted(entry)} cannot be used. {remedy}")


def _subscription(entry: str) -> Subscription:
    topic, has_target, mapped = (part.strip() for part in entry.partition("="))
    if topic.startswith("$share/"):
        raise _bad(entry, "Leave out $share: one copy of Wearplan subscribes at a time.")
    names = _PLACEHOLDER.findall(topic)
    if not topic or len(set(names)) < len(names):
        raise _bad(entry, "Give a topic in which each placeholder stands once.")
    target = None
    if has_target:
        asset, _, signal = mapped.rpartition("/")
        if not asset or not signal:
            raise _bad(entry, "After = give ASSET/SIGNAL.")
        target = TopicTarget(asset, signal)
    elif names:
        target = TopicTarget("{asset}", "{signal}")
    known = {*names, *(SPARKPLUG_NAMES if topic.startswith(SPARKPLUG) else ())}
    if target and (unknown := set(_PLACEHOLDER.findall(target.asset + target.signal)) - known):
        raise _bad(
            entry, f"Nothing gives {{{min(unknown)}}}. Put it in the topic, or add =ASSET/SIGNAL."
        )
    return Subscription(_PLACEHOLDER.sub("+", topic), _pattern(entry, topic), target)


def _pattern(entry: str, topic: str) -> re.Pattern[str]:
    levels, parts = topic.split("/"), []
    takes_the_rest = levels[-1] == "#"
    for level in levels[:-1] if takes_the_rest else levels:
        if (named := _PLACEHOLDER.fullmatch(level)) and named[1].isidentifier():
            parts.append(f"(?P<{named[1]}>[^/]*)")
        elif level == "+":
            parts.append("[^/]*")
        elif re.search("[+#{}]", level):
            raise _bad(entry, "A +, # or placeholder must be a whole level, and # the last.")
        else:
            parts.append(re.escape(level))
    rest = "(?:/.*)?" if parts else ".*"
    return re.compile("/".join(parts) + (rest if takes_the_rest else ""), re.DOTALL)
