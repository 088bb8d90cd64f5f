"""Subscriptions, and writing messages in the same transaction as their cause."""

import base64
import secrets
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal

import httpx
from pydantic import Field
from sqlalchemy import Connection

from app.core.documents import json_with
from app.core.errors import NotFound
from app.core.fields import Input, Output, Tag
from app.core.names import names_differ
from app.core.paging import Page, Paging, page_of
from app.core.settings import Settings
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.store import assets, callbacks
from app.store.clock import read_clock
from app.store.context import Context

EventType = Literal[
    "job.finished",
    "decision.changed",
    "recommendation.changed",
    "policy.drifted",
    "proposal.changed",
]

LONGEST_URL = 2000
_FILTERS = ("asset_type", "site", "parent")


class WebhookRequest(Input):
    """A URL that is to be told of what happens."""

    url: Annotated[str, Field(max_length=LONGEST_URL)]
    """Where to post. Its host must be in `WEARPLAN_CALLBACK_HOSTS`."""
    events: Annotated[list[EventType], Field(min_length=1, max_length=10)] = Field(
        default=["job.finished", "decision.changed"]
    )
    """What to be told of. By default, finished jobs and changed decisions."""
    asset_type: Tag | None = None
    """Of assets, tell only of those of this type."""
    site: Tag | None = None
    """Of assets, tell only of those at this site."""
    parent: Tag | None = None
    """Of assets, tell only of the parts of this machine."""


class Webhook(Output):
    """A subscription."""

    id: str
    """The subscription's id."""
    url: str
    """Where messages are posted."""
    events: list[EventType]
    """What it is told of."""
    asset_type: str | None
    """The only type of whose assets it is told."""
    site: str | None
    """The only site."""
    parent: str | None
    """The only machine."""
    created_at: datetime
    """When it began."""
    ended_at: datetime | None
    """When the receiver ended it by answering 410."""


class NewWebhook(Webhook):
    """A subscription that was just made, with its secret."""

    secret: str
    """The key that signs its messages. It is shown only now."""


class DeliveryAttempt(Output):
    """One attempt to send a message."""

    number: int
    """Counted from 1."""
    ended_at: datetime
    """When it ended."""
    status_code: int | None
    """The receiver's answer, if it gave one."""
    error: str | None
    """Why there was no answer."""


class Delivery(Output):
    """A message to a subscriber or to a job's `callback_url`, with each attempt to send it."""

    id: str
    """The message's `webhook-id` header."""
    webhook_id: str | None
    """The subscription; null for a job's `callback_url`."""
    url: str
    """Where it goes."""
    type: EventType
    """What it tells of."""
    subject: str
    """The job's or policy's id, or the asset's tag."""
    status: callbacks.DeliveryStatus
    """`failed` means that no more attempts will be made."""
    created_at: datetime
    """When its cause happened."""
    next_attempt_at: datetime | None
    """When it is tried next."""
    attempts: list[DeliveryAttempt]
    """Each attempt so far."""


class _Envelope(Output):
    type: EventType
    timestamp: datetime


def check_url(settings: Settings, url: str, field: str) -> None:
    """Refuse a URL that callbacks may not go to, as a fault of `field`.

    It is parsed by the library that will send to it, so that both read the same host.
    """
    try:
        parsed = httpx.URL(url)
        host = parsed.raw_host.decode().lower()
        port = parsed.port or {"http": 80, "https": 443}.get(parsed.scheme, 0)
    except (httpx.InvalidURL, ValueError):
        raise InvalidInput("Give a URL such as https://cmms.example.com/hook.", field) from None
    if parsed.scheme not in ("http", "https") or not host or not 0 < port < 65536:
        raise InvalidInput("Give a URL that starts with http:// or https:// and a host.", field)
    if parsed.userinfo:
        raise InvalidInput("Leave out the user and password: check the signature instead.", field)
    written = f"[{host}]" if ":" in host else host
    if not {host, written, f"{written}:{port}"} & set(settings.callback_hosts):
        detail = f"Callbacks to {quoted(host)} are not allowed."
        raise InvalidInput(f"{detail} Add that host to WEARPLAN_CALLBACK_HOSTS.", field)


def check_callback_url(settings: Settings, url: str) -> None:
    """Refuse a job's `callback_url` if it is not allowed, or there is no secret to sign with."""
    check_url(settings, url, "callback_url")
    if settings.callback_secret is None:
        raise InvalidInput(
            "Callbacks are signed: set WEARPLAN_CALLBACK_SECRET, or subscribe at /v1/webhooks.",
            "callback_url",
        )


def subscribe(context: Context, request: WebhookRequest) -> NewWebhook:
    """Store a subscription with a new secret."""
    check_url(context.settings, request.url, "url")
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    events = list(dict.fromkeys(request.events))
    with context.database.writing() as connection:
        filters = request.model_dump(include=set(_FILTERS))
        row = callbacks.add_webhook(connection, request.url, events, secret, **filters)
    return NewWebhook.model_validate(vars(row) | {"secret": secret})


def get(context: Context, webhook_id: str) -> Webhook:
    """The subscription of this id."""
    with context.database.reading() as connection:
        row = callbacks.find_webhook(connection, webhook_id)
    if row is None:
        raise NotFound("webhook", webhook_id)
    return Webhook.model_validate(vars(row))


def listing(context: Context, paging: Paging) -> Page[Webhook]:
    """A page of subscriptions, newest first."""
    with context.database.reading() as connection:
        rows, following = callbacks.webhook_page(connection, paging.serial, paging.limit)
    return page_of([Webhook.model_validate(vars(row)) for row in rows], following)


def unsubscribe(context: Context, webhook_id: str) -> None:
    """Delete a subscription with its messages, also those not yet sent."""
    with context.database.writing() as connection:
        if not callbacks.remove_webhook(connection, webhook_id):
            raise NotFound("webhook", webhook_id)


def deliveries(context: Context, paging: Paging, **filters: str | None) -> Page[Delivery]:
    """A page of messages, newest first, each with its attempts."""
    attempts = defaultdict(list)
    with context.database.consistent() as connection:
        rows, following = callbacks.delivery_page(
            connection, paging.serial, paging.limit, **filters
        )
        for attempt in callbacks.attempts_of(connection, [row.id for row in rows]):
            attempts[attempt.delivery_id].append(vars(attempt))
    items = [Delivery.model_validate(vars(row) | {"attempts": attempts[row.id]}) for row in rows]
    return page_of(items, following)


def announce(
    connection: Connection,
    event: EventType,
    news: Sequence[tuple[str, str]],
    callback_url: str | None = None,
) -> None:
    """Queue a message to every subscriber for each `(subject, data as JSON)` in `news`."""
    subscribers = [row for row in callbacks.live_webhooks(connection) if event in row.events]
    receivers: list[tuple[str | None, str]] = [(row.id, row.url) for row in subscribers]
    if callback_url:
        receivers.append((None, callback_url))
    if not receivers:
        return
    envelope = _Envelope(type=event, timestamp=read_clock(connection))
    messages, unwanted = [], _filtered_out(connection, subscribers, [each for each, _ in news])
    for subject, data in news:
        body = json_with(envelope, data=data)
        for webhook_id, url in receivers:
            if (webhook_id, subject) not in unwanted:
                messages.append(callbacks.NewDelivery(webhook_id, url, event, subject, body))
    if messages:
        callbacks.add_deliveries(connection, messages)


def _filtered_out(
    connection: Connection, subscribers: Sequence[callbacks.WebhookRow], subjects: Sequence[str]
) -> set[tuple[str | None, str]]:
    """Each subscription with the subjects that are assets outside its filters."""
    filters = [(row, name) for row in subscribers for name in _FILTERS if getattr(row, name)]
    about = assets.tagged(connection, set(subjects)) if filters else []
    return {
        (row.id, asset.tag)
        for row, name in filters
        for asset in about
        if not _passes(name, getattr(asset, name), getattr(row, name))
    }


def _passes(field: str, own: str | None, wanted: str) -> bool:
    if field == "asset_type" and own is not None:
        return not names_differ(own, wanted)
    return own == wanted
