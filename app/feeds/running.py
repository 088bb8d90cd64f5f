"""Running the feed. Of several copies of the service, the one that holds the lease subscribes.

A message is acknowledged only after its commit, so a crash repeats messages and loses none.
"""

import os
import secrets
import socket
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress

import psutil
import structlog

from app.core.wording import printable
from app.feeds import batches, payloads
from app.feeds.connection import MOST_WAITING, BrokerConnection
from app.feeds.messages import BrokerMessage, Content, MessageOutcome, Rejected
from app.feeds.service import NAME
from app.feeds.sparkplug import DEFAULT_TARGET, SparkplugReader
from app.feeds.topics import SPARKPLUG, matching, subscriptions_in
from app.store import feeds
from app.store.context import Context
from app.store.database import UNAVAILABLE, reason
from app.store.feeds import FeedRow, Rejection

LEASE_SECONDS = 10.0
LONG_ABSENCE_SECONDS = 300.0
"""After the feed has been down for this long, what the broker has kept is too old to be dated."""
LARGEST_MESSAGE = 1_000_000

_REPORT_SECONDS = 2
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.11, 1.0

log = structlog.get_logger(__name__)


class Feed:
    """This copy's part in the feed. Making one checks the settings."""

    def __init__(self, context: Context, stopping: threading.Event) -> None:
        self._context, self._stopping = context, stopping
        self._settings = context.settings
        self._subscriptions = subscriptions_in(self._settings.mqtt_topics)
        self._filters = list(dict.fromkeys(each.filter for each in self._subscriptions))
        self._holder = f"{socket.gethostname()}:{secrets.token_hex(6)}:{os.getpid()}"
        self._counts = Counter[str]()
        self._rejections: dict[tuple[MessageOutcome, str], Rejection] = {}

    def run(self) -> None:
        """Take the lease if it is free, and follow the broker until either is lost."""
        if (row := self._take_lease()) is None:
            return
        connection = BrokerConnection(
            self._settings,
            self._settings.mqtt_client_id or row.client_id,
            self._filters,
            dropped_filters=set(row.filters.splitlines()) - set(self._filters),
            after_long_absence=row.seconds_behind > LONG_ABSENCE_SECONDS,
        )
        with closing(connection):
            self._follow(connection)
            failure = connection.failure
        if failure and failure != row.detail:
            log.warning("the feed is down", reason=failure)
        stops = self._stopping.is_set()
        self._report("stopped" if stops else "down", failure, lease=0 if stops else LEASE_SECONDS)

    def _take_lease(self) -> FeedRow | None:
        with self._context.database.reading() as connection:
            row = feeds.find(connection, NAME)
        if row and row.is_held and row.holder != self._holder and not _died_here(row.holder):
            return None
        with self._context.database.writing() as connection:
            taken = feeds.take(
                connection, NAME, self._holder, row.holder if row else None, LEASE_SECONDS
            )
            return feeds.find(connection, NAME) if taken else None

    def _follow(self, connection: BrokerConnection) -> None:
        sparkplug = SparkplugReader(connection.publish if self._settings.mqtt_rebirth else None)
        reported_at, is_behind = -float("inf"), False
        while not self._stopping.is_set():
            messages, began = connection.take(0.2), time.monotonic()
            if not messages and connection.failure:
                return
            if messages and not self._store(messages, sparkplug):
                return
            connection.acknowledge()
            is_behind |= any(each.late for each in messages)
            if connection.subscribed and began - reported_at > _REPORT_SECONDS:
                if not self._report("connected", connection.refusal, is_current=not is_behind):
                    return
                reported_at, is_behind = began, False
            if messages:
                # Other writers get their turn, and the next batch judges each asset only once.
                spent = 0 if len(messages) > MOST_WAITING / 2 else time.monotonic() - began
                self._stopping.wait(min(max(3 * spent, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def _store(self, messages: Sequence[BrokerMessage], sparkplug: SparkplugReader) -> bool:
        """Store and count messages. False if the database was away for too long."""
        read = [(each, content) for each in messages if (content := self._read(each, sparkplug))]
        deadline = time.monotonic() + LONG_ABSENCE_SECONDS
        while True:
            try:
                batches.store(self._context, [content for _, content in read])
            except UNAVAILABLE as error:
                log.warning("database unavailable", reason=reason(error))
                if self._stopping.wait(1) or time.monotonic() > deadline:
                    return False
            else:
                break
        for message, content in read:
            self._count(message, content)
        return True

    def _read(self, message: BrokerMessage, sparkplug: SparkplugReader) -> Content | None:
        try:
            if len(message.payload) > LARGEST_MESSAGE:
                raise Rejected("malformed", "It is over 1 MB. Send it in parts, or by HTTP.")
            target, levels = matching(self._subscriptions, message.topic)
            if message.topic.startswith(SPARKPLUG):
                return sparkplug.read(message, target or DEFAULT_TARGET, levels)
            if target is None:
                return payloads.read_own_json(message, self._settings.zone)
            return payloads.read_one_value(message, *target.filled(levels), self._settings.zone)
        except Rejected as flaw:
            return Content(flaw=flaw.with_traceback(None))
        except Exception:
            log.exception("a message could not be read", topic=message.topic)
            return Content(flaw=Rejected("malformed", "It could not be read. The log says why."))

    def _count(self, message: BrokerMessage, content: Content) -> None:
        flaw = content.flaw
        if message.retained and (flaw is None or flaw.outcome == "repeated"):
            flaw = Rejected("retained", "The broker had kept this. It is stored at its own time.")
        self._counts[flaw.outcome if flaw else "stored"] += 1
        if flaw:
            key = flaw.outcome, printable(message.topic, 300)
            earlier = self._rejections.pop(key, None)
            shown = printable(message.payload[:300].decode(errors="replace"), 300)
            count = earlier.messages + 1 if earlier else 1
            self._rejections[key] = Rejection(*key, count, printable(flaw.detail, 1000), shown)

    def _report(
        self,
        state: feeds.State,
        detail: str | None,
        *,
        is_current: bool = False,
        lease: float = LEASE_SECONDS,
    ) -> bool:
        """Store the counts and the state, and renew the lease. False if another copy has it."""
        held = True  # With the database away, no other copy can take it either.
        with suppress(*UNAVAILABLE):
            with self._context.database.writing() as connection:
                held = feeds.renew(connection, NAME, self._holder, lease, state, detail)
                if held and is_current:
                    feeds.mark_current(connection, NAME, self._filters)
                feeds.add_counts(connection, NAME, self._counts)
                feeds.add_rejections(connection, NAME, list(self._rejections.values()))
            self._counts.clear()
            self._rejections.clear()
        return held


def _died_here(holder: str) -> bool:
    host, _, pid = holder.rsplit(":", 2)
    return host == socket.gethostname() and not psutil.pid_exists(int(pid))
