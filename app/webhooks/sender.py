"""Delivering callbacks after Standard Webhooks: signed, and retried for days."""

import asyncio
import random
import ssl
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

import httpx
import structlog
from standardwebhooks import Webhook as Signer

from app import __version__
from app.solvers.errors import InvalidInput
from app.store import callbacks
from app.store.callbacks import ClaimedDelivery
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.webhooks.service import check_url

# With the default first wait of 5 s: doubling up to 5.7 hours, and four days in all.
MOST_ATTEMPTS = 30
_MOST_DOUBLINGS = 12
_AT_ONCE = 64
_AT_ONCE_TO_ONE_URL = 8  # So that one slow receiver cannot hold up the others.

log = structlog.get_logger(__name__)


class Sender:
    """Posts the messages that are due, many at once, and records each attempt."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._settings = context.settings
        self._under_way: dict[asyncio.Task[None], ClaimedDelivery] = {}
        self._one_ended = asyncio.Event()

    async def run(self) -> None:
        """Send what falls due, until cancelled."""
        client = httpx.AsyncClient(
            # The system's certificates, since a plant's receivers often use its own authority.
            verify=await asyncio.to_thread(ssl.create_default_context),
            trust_env=False,
            follow_redirects=False,
            timeout=None,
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

    async def _start_what_is_due(self, client: httpx.AsyncClient) -> None:
        self._one_ended.clear()
        try:
            claimed = await asyncio.to_thread(self._claim, list(self._under_way.values()))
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

    def _claim(self, under_way: list[ClaimedDelivery]) -> list[ClaimedDelivery]:
        """Claim as many due messages as there is room for beside those under way."""
        load = Counter(each.url for each in under_way)
        # News of one asset goes one at a time, so that it arrives in order unless it is retried.
        subjects = {(each.url, each.subject) for each in under_way}
        full = [url for url, count in load.items() if count >= _AT_ONCE_TO_ONE_URL]
        with self._context.database.reading() as connection:
            due = callbacks.due(connection, full, 4 * _AT_ONCE)
        chosen = []
        for each in due:
            room = load.total() < _AT_ONCE and load[each.url] < _AT_ONCE_TO_ONE_URL
            if room and (each.url, each.subject) not in subjects:
                load[each.url] += 1
                subjects.add((each.url, each.subject))
                chosen.append(each)
        if not chosen:
            return []
        lease = self._settings.callback_timeout_seconds + 5
        with self._context.database.writing() as connection:
            claimed = [callbacks.claim(connection, each, lease) for each in chosen]
        return [each for each in claimed if each is not None]

    async def _deliver(self, client: httpx.AsyncClient, delivery: ClaimedDelivery) -> None:
        status_code, error = None, None
        try:
            status_code = await self._post(client, delivery)
        except TimeoutError:
            error = f"No answer within {self._settings.callback_timeout_seconds:g} s."
        except InvalidInput as refusal:
            error = refusal.faults[0].detail
        except Exception as failure:  # Whatever it was, the attempt failed and is on record.
            error = f"{type(failure).__name__}: {failure}"[:300]
        log.info("callback sent", delivery_id=delivery.id, status=status_code, error=error)
        with suppress(*UNAVAILABLE):  # Then it falls due again, under the same id.
            await asyncio.to_thread(self._record, delivery, status_code, error)

    async def _post(self, client: httpx.AsyncClient, delivery: ClaimedDelivery) -> int:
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
            return reply.status_code

    def _record(
        self, delivery: ClaimedDelivery, status_code: int | None, error: str | None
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
                connection, delivery, status, wait, status_code=status_code, error=error
            )
