"""Delivering callbacks after Standard Webhooks: signed, and retried for days."""

import asyncio
import math
import random
import ssl
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import TypeVar

import httpx
import structlog
from sqlalchemy import Connection
from standardwebhooks import Webhook as Signer

from app import __version__
from app.solvers.errors import InvalidInput
from app.store import callbacks
from app.store.callbacks import ClaimedDelivery, DeliveryRow
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.webhooks.service import check_url

# With the default first wait of 5 s: doubling up to 5.7 hours, and four days in all.
MOST_ATTEMPTS = 30
_MOST_DOUBLINGS = 12
_AT_ONCE_TO_ONE_HOST = 16  # Hosts share nothing, so one that hangs holds up no other.
_AT_ONCE_TO_ONE_URL = 8
_LONGEST_RETRY_AFTER_SECONDS = 24 * 3600
_BETWEEN_SEARCHES_SECONDS = 1

Value = TypeVar("Value")

log = structlog.get_logger(__name__)


def _next_for(
    connection: Connection, host: str, under_way: Sequence[DeliveryRow]
) -> list[DeliveryRow]:
    """The due messages that one host has room for."""
    load = Counter(each.url for each in under_way)
    if load.total() >= _AT_ONCE_TO_ONE_HOST:
        return []
    # News of one asset goes one at a time, so that it arrives in order unless it is retried.
    subjects = {(each.url, each.subject) for each in under_way}
    full = [url for url, count in load.items() if count >= _AT_ONCE_TO_ONE_URL]
    chosen = []
    for each in callbacks.due(connection, host, full, 4 * _AT_ONCE_TO_ONE_HOST):
        room = load.total() < _AT_ONCE_TO_ONE_HOST and load[each.url] < _AT_ONCE_TO_ONE_URL
        if room and (each.url, each.subject) not in subjects:
            load[each.url] += 1
            subjects.add((each.url, each.subject))
            chosen.append(each)
    return chosen


def _wait_asked_for(reply: httpx.Response) -> float:
    """The seconds of a reply's `Retry-After`, which is a number or a date. 0 if it has none."""
    text = reply.headers.get("retry-after", "").strip()
    try:
        if text.isdecimal():
            seconds = float(text)
        else:
            moment = parsedate_to_datetime(text)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER_SECONDS)


@cache
def _system_certificates() -> ssl.SSLContext:
    """Trust what the system trusts, since a plant's receivers often use its own authority."""
    return ssl.create_default_context()


class Sender:
    """Posts the messages that are due, many at once, and records each attempt."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._settings = context.settings
        self._under_way: dict[asyncio.Task[None], ClaimedDelivery] = {}
        self._one_ended = asyncio.Event()
        self._left_alone_until: dict[str, float] = {}
        self._last_searches: dict[str, tuple[list[ClaimedDelivery], float]] = {}
        # Its own, since they may wait for the write lock, and readers must not wait for them.
        self._threads = ThreadPoolExecutor(2)

    async def run(self) -> None:
        """Send what falls due, until cancelled."""
        client = httpx.AsyncClient(
            verify=await asyncio.to_thread(_system_certificates),
            trust_env=False,
            follow_redirects=False,
            timeout=None,
            limits=httpx.Limits(max_connections=None),
            headers={"content-type": "application/json", "user-agent": f"wearplan/{__version__}"},
        )
        async with client:
            try:
                while True:
                    await self._start_what_is_due(client)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(0.2):
                            await self._one_ended.wait()
            finally:
                if self._under_way:
                    await asyncio.wait(self._under_way, timeout=1)
                self._threads.shutdown(wait=False)

    async def _start_what_is_due(self, client: httpx.AsyncClient) -> None:
        self._one_ended.clear()
        try:
            claimed = await self._in_a_thread(self._claim, list(self._under_way.values()))
        except UNAVAILABLE:
            return
        except Exception:
            log.exception("callbacks could not be read")
            return
        for delivery in claimed:
            task = asyncio.create_task(self._deliver(client, delivery))
            self._under_way[task] = delivery
            task.add_done_callback(self._forget)

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._under_way[task]
        self._one_ended.set()

    async def _in_a_thread(self, work: Callable[..., Value], *arguments: object) -> Value:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _claim(self, under_way: list[ClaimedDelivery]) -> list[ClaimedDelivery]:
        """Claim as many due messages as each host has room for beside those under way."""
        chosen = []
        with self._context.database.reading() as connection:
            for host in callbacks.hosts_with_due(connection):
                own = [each for each in under_way if each.host == host]
                if self._is_worth_a_search(host, own):
                    self._last_searches[host] = own, time.monotonic()
                    chosen += _next_for(connection, host, own)
        if not chosen:
            return []
        lease = self._settings.callback_timeout_seconds + 5
        with self._context.database.writing() as connection:
            claimed = [callbacks.claim(connection, each, lease) for each in chosen]
        return [each for each in claimed if each is not None]

    def _is_worth_a_search(self, host: str, under_way: list[ClaimedDelivery]) -> bool:
        """A search goes through all that waits for a receiver that hangs, so it is made seldom."""
        now = time.monotonic()
        before, searched_at = self._last_searches.get(host, ([], -math.inf))
        is_stuck = len(under_way) >= _AT_ONCE_TO_ONE_URL and under_way == before
        if is_stuck and now < searched_at + _BETWEEN_SEARCHES_SECONDS:
            return False
        return now >= self._left_alone_until.get(host, -math.inf)

    async def _deliver(self, client: httpx.AsyncClient, delivery: ClaimedDelivery) -> None:
        status_code, error, asked = None, None, 0.0
        try:
            reply = await self._post(client, delivery)
            status_code, asked = reply.status_code, _wait_asked_for(reply)
        except TimeoutError:
            error = f"No answer within {self._settings.callback_timeout_seconds:g} s."
        except InvalidInput as refusal:
            error = refusal.faults[0].detail
        except Exception as failure:  # Whatever it was, the attempt failed and is on record.
            error = f"{type(failure).__name__}: {failure}"[:300]
        if asked and status_code in (429, 503):  # It speaks of the server, not of this message.
            self._left_alone_until[delivery.host] = time.monotonic() + asked
        log.info("callback sent", delivery_id=delivery.id, status=status_code, error=error)
        with suppress(*UNAVAILABLE):  # Then it falls due again, under the same id.
            await self._in_a_thread(self._record, delivery, status_code, error, asked)

    async def _post(self, client: httpx.AsyncClient, delivery: ClaimedDelivery) -> httpx.Response:
        # The settings may have changed since the message was written.
        check_url(self._settings, delivery.url, "url")
        secret = delivery.secret or self._settings.callback_secret
        if secret is None:
            raise InvalidInput("WEARPLAN_CALLBACK_SECRET is not set.")
        sent_at = datetime.now(UTC)
        headers = {
            "webhook-id": delivery.id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": Signer(secret).sign(delivery.id, sent_at, delivery.body),
        }
        async with (
            asyncio.timeout(self._settings.callback_timeout_seconds),
            client.stream("POST", delivery.url, content=delivery.body, headers=headers) as reply,
        ):
            return reply

    def _record(
        self, delivery: ClaimedDelivery, status_code: int | None, error: str | None, asked: float
    ) -> None:
        """Store an attempt's outcome, and when to try again. A 410 ends the subscription."""
        status: callbacks.DeliveryStatus = "pending"
        if status_code and 200 <= status_code < 300:
            status = "delivered"
        elif status_code == 410 or delivery.attempts >= MOST_ATTEMPTS:
            status = "failed"
        doublings = min(delivery.attempts - 1, _MOST_DOUBLINGS)
        wait = self._settings.callback_retry_seconds * 2**doublings * random.uniform(0.8, 1.2)
        with self._context.database.writing() as connection:
            if status_code == 410 and delivery.webhook_id:
                callbacks.end_webhook(connection, delivery.webhook_id)
            callbacks.record_attempt(
                connection, delivery, status, max(wait, asked), status_code=status_code, error=error
            )
