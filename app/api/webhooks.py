"""Webhook subscriptions and their deliveries."""

from fastapi import Response

from app.api.routing import Filter, Id, Paged, Services, api_router, needs
from app.core.paging import Page
from app.store.callbacks import DeliveryStatus
from app.webhooks import service as webhooks
from app.webhooks.service import Delivery, NewWebhook, Webhook, WebhookRequest

router = api_router("webhooks")


@router.post("/v1/webhooks", status_code=201, **needs("admin"))
def create_webhook(body: WebhookRequest, context: Services, response: Response) -> NewWebhook:
    """Subscribe to some sorts of message. Keep the `secret`: it is shown once."""
    webhook = webhooks.subscribe(context, body)
    response.headers["Location"] = f"/v1/webhooks/{webhook.id}"
    return webhook


@router.get("/v1/webhooks", **needs("admin"))
def list_webhooks(context: Services, paging: Paged) -> Page[Webhook]:
    """Subscriptions, newest first."""
    return webhooks.listing(context, paging)


@router.get("/v1/webhooks/{id}", **needs("admin"))
def get_webhook(id: Id, context: Services) -> Webhook:
    """One subscription."""
    return webhooks.get(context, id)


@router.delete("/v1/webhooks/{id}", status_code=204, **needs("admin"))
def delete_webhook(id: Id, context: Services) -> None:
    """Unsubscribe, dropping the subscription's deliveries."""
    webhooks.unsubscribe(context, id)


@router.get("/v1/deliveries", **needs("admin"))
def list_deliveries(
    context: Services,
    paging: Paged,
    webhook_id: Filter = None,
    subject: Filter = None,
    status: DeliveryStatus | None = None,
) -> Page[Delivery]:
    """Callbacks, newest first, with each attempt. `subject` is a job's id or an asset's tag."""
    return webhooks.deliveries(
        context, paging, webhook_id=webhook_id, subject=subject, status=status
    )
