"""The page of the MQTT feed."""

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.feeds import service as feeds
from app.web.routing import page, page_router

router = page_router()


@router.get("/feed", **needs("read"))
def feed_page(request: Request, context: Services) -> Response:
    """Show the feed's state, its counts and the messages that it rejected."""
    return page(request, "feed.html", feed=feeds.status(context))
