"""Each request gets an id, a log line and a timing."""

import re
import secrets
import time

import structlog
from prometheus_client import CollectorRegistry, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem_response

_POLLED_ROUTES = ("check_health", "check_readiness")  # Logging these would drown the rest.

log = structlog.get_logger(__name__)


class Tracing:
    """Middleware that gives each request an id, logs and times it, and answers for a crash."""

    def __init__(self, app: ASGIApp, metrics: CollectorRegistry) -> None:
        self._app = app
        self._durations = Histogram(
            "wearplan_request_duration_seconds",
            "Time to answer a request, in this process.",
            ["route", "status"],
            registry=metrics,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass one request on to the app."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if re.fullmatch(r"[\w.-]{1,100}", given, re.A) else secrets.token_hex(8)
        began, status = time.perf_counter(), 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-Id"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_headers)
            except Exception as error:
                if status:
                    raise  # Part of the reply has gone, so only a broken connection can tell.
                await problem_response(error)(scope, receive, send_with_headers)
            finally:
                seconds = time.perf_counter() - began
                route = getattr(scope.get("route"), "name", None) or "other"
                self._durations.labels(route, status).observe(seconds)
                write = log.debug if route in _POLLED_ROUTES else log.info
                facts = {"method": scope["method"], "path": scope["path"], "status": status}
                write("request", **facts, seconds=round(seconds, 4))
        return None
