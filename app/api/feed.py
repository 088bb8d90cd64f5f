"""The MQTT feed."""

from app.api.routing import Services, api_router, needs
from app.feeds import service as feeds
from app.feeds.service import FeedStatus

router = api_router("operations")


@router.get("/v1/feed", **needs("read"))
def get_feed(context: Services) -> FeedStatus:
    """The state of the MQTT feed, what has become of its messages, and those it rejected."""
    return feeds.status(context)
