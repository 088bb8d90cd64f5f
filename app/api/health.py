"""Health checks and metrics."""

from typing import Literal

from fastapi import Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app.api.routing import api_router, needs, runtime_of
from app.core.fields import Output
from app.operations.runtime import Readiness

router = api_router("operations")


class Health(Output):
    """The process is alive."""

    status: Literal["ok"] = "ok"
    """Always `ok`."""


@router.get("/healthz", **needs(None))
async def check_health() -> Health:
    """The process is alive. It does not ask the database."""
    return Health()


@router.get("/readyz", **needs(None))
def check_readiness(request: Request) -> Readiness:
    """The service can take requests: 503 while its database is down or takes no writes."""
    return runtime_of(request).readiness()


@router.get("/metrics", response_class=PlainTextResponse, **needs("read"))
def get_metrics(request: Request) -> PlainTextResponse:
    """Queue depth, the oldest queued job and durations, as Prometheus text."""
    text = generate_latest(request.app.state.metrics)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
