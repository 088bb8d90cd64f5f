"""The web application, and serving it."""

import ctypes
import gc
import platform
import socket
import sys
import threading
from collections.abc import Callable
from types import FrameType

import uvicorn
from fastapi import FastAPI
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

from app import __version__
from app.api import (
    assets,
    audit,
    decisions,
    feed,
    health,
    imports,
    jobs,
    recommendations,
    records,
    reference,
    watching,
    webhooks,
)
from app.api.connections import TimedConnection
from app.api.guards import is_loopback
from app.api.intake import Intake
from app.api.openapi import describe_kinds
from app.api.plant_zone import PlantZone
from app.api.problems import handle_errors
from app.api.tracing import Tracing
from app.core.errors import Conflict, Forbidden
from app.feeds.metrics import FeedCollector
from app.operations import keys
from app.operations.metrics import QueueCollector
from app.operations.runtime import Runtime
from app.store.context import Context
from app.web.site import add_pages

_M_ARENA_MAX = -8
_ROUTERS = (
    jobs.router,
    records.router,
    imports.router,
    assets.router,
    decisions.router,
    recommendations.router,
    watching.router,
    audit.router,
    webhooks.router,
    feed.router,
    health.router,
)


def create_app(runtime: Runtime) -> FastAPI:
    """The application with its routes and pages. The runtime runs as long as it is served."""
    app = FastAPIOffline(
        title="Wearplan",
        version=__version__,
        summary="When to replace, repair and schedule a plant's equipment.",
        redoc_url=None,
        swagger_ui_parameters={
            "url": reference.PATH,
            "validatorUrl": None,
            "defaultModelsExpandDepth": 0,
        },
        lifespan=lambda app: runtime.running(),
    )
    app.state.runtime = runtime
    app.state.intake = Intake()
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(QueueCollector(runtime.context))
    app.state.metrics.register(FeedCollector(runtime.context))
    app.add_middleware(PlantZone, zone=runtime.context.settings.zone)
    app.add_middleware(Tracing, metrics=app.state.metrics)
    handle_errors(app)
    for router in _ROUTERS:
        app.router.routes += router.routes  # `include_router` would build each of them again.
    add_pages(app)
    describe_kinds(app)
    app.add_route(reference.PATH, lambda _: JSONResponse(reference.for_the_page(app.openapi())))
    return app


class Server(uvicorn.Server):
    """Says when it is up, and ends long polls when it is told to stop."""

    def __init__(self, runtime: Runtime, on_ready: Callable[[], None]) -> None:
        self._runtime = runtime
        self._on_ready = on_ready
        config = uvicorn.Config(
            create_app(runtime),
            http=TimedConnection,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=10,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        """Start, then call `on_ready` in a thread, where it may call the service."""
        await super().startup(sockets)
        if self.started:
            threading.Thread(target=self._on_ready, daemon=True).start()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Answer the long polls, then stop as uvicorn does."""
        self._runtime.watcher.close()
        super().handle_exit(sig, frame)


def listen_on(host: str, port: int) -> socket.socket:
    """A listening socket, or a refusal that says why there is none."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        raise Conflict(
            f"Cannot listen on {host}, port {port}: {error.strerror or error}. "
            "Choose another --port or --host."
        ) from None
    # Inherited by each connection. Without it a reply in two writes waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(context: Context, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve until a signal. `on_ready` is given the address, in a thread of its own."""
    if not is_loopback(host) and all(key.revoked_at for key in keys.listing(context)):
        raise Forbidden(
            f"Serving on {host} needs a key, or anyone could use the service. "
            "Run `wearplan keys create` first."
        )
    with listen_on(host, port) as listener:
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        if is_loopback(host) and not context.settings.public_url:
            settings = context.settings.model_copy(update={"public_url": address})
            context = Context(settings, context.database)
        server = Server(Runtime(context), lambda: on_ready(address))
        _tune_python()
        server.run([listener])


def _tune_python() -> None:
    """Keep a large request from holding up small ones, or from leaving its memory behind."""
    # A thread that comes back from the database waits this long for a busy one, at each statement.
    sys.setswitchinterval(0.0005)
    # The collector stops every thread. It need not go through the program, nor so often.
    gc.freeze()
    gc.set_threshold(20_000, 3, 3)
    if platform.libc_ver()[0] == "glibc":  # Or each thread's heap would keep its largest request.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
