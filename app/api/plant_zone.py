"""Each request reads and shows local times in the plant's time zone."""

from datetime import tzinfo

from starlette.types import ASGIApp, Receive, Scope, Send

from app.core.time import using_zone


class PlantZone:
    """Middleware that makes the plant's zone the `local_zone` of every request."""

    def __init__(self, app: ASGIApp, zone: tzinfo) -> None:
        self._app, self._zone = app, zone

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request in the zone."""
        with using_zone(self._zone):
            await self._app(scope, receive, send)
