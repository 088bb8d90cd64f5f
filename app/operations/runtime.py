"""What runs beside the routes: workers, the sweeper, the decisions' clock and callbacks."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import structlog

from app import __version__
from app.core.errors import Unavailable
from app.core.fields import Output
from app.core.settings import Settings
from app.decisions import reviews
from app.jobs import sweeper
from app.jobs.supervisor import Supervisor
from app.jobs.waiting import JobWatcher
from app.retention.service import thin_old_readings
from app.store import writability
from app.store.context import Context
from app.store.database import UNAVAILABLE, is_locked, reason, why_unwritable
from app.store.schema import migrate
from app.watching.service import keep_watch
from app.webhooks.sender import Sender

log = structlog.get_logger(__name__)


class Readiness(Output):
    """The service can take requests, and what it runs on."""

    version: str
    """The version of Wearplan."""
    database: str
    """The database's name and version."""
    broker: Literal["none", "up", "down"]
    """A broker that is down delays jobs and loses none, so the service is still ready."""


def open_migrated(settings: Settings, patience_seconds: float = 5) -> Context:
    """Open the database and bring it up to date, waiting for it if it is not yet up."""
    context = Context.open(settings)
    deadline = time.monotonic() + patience_seconds
    while True:
        try:
            migrate(context.database)
        except UNAVAILABLE as error:
            # A file that cannot be opened will not come up later; one that is locked will.
            permanent = why_unwritable(error) or (context.database.file and not is_locked(error))
            if permanent or time.monotonic() > deadline:
                raise
            log.warning("waiting for the database", reason=reason(error))
            time.sleep(1)
        else:
            reviews.settle_types(context)
            return context


class Runtime:
    """The background work of one server, with local workers or with a broker."""

    def __init__(self, context: Context) -> None:
        self._stopping = threading.Event()
        self._supervisor, self._broker = None, None
        if context.settings.broker_url:
            from app.jobs.broker import Broker  # Celery is slow to import, and often unused.

            self._broker = Broker(context.settings)
            self.context = replace(context, dispatch=self._broker.dispatch)
        else:
            self._supervisor = Supervisor(context, "local")
            self.context = replace(context, dispatch=self._supervisor.wake)
        self._feed = None
        if context.settings.mqtt_url:
            from app.feeds.running import Feed  # So are paho and protobuf.

            self._feed = Feed(self.context, self._stopping)
        self.watcher = JobWatcher(self.context)

    def readiness(self) -> Readiness:
        """Ask the database and the broker. Raises if the database is down or takes no writes."""
        broker: Literal["none", "up", "down"] = "none"
        database = self.context.database.version()
        if cause := writability.why_not(self.context.database):
            raise Unavailable(cause)
        if self._broker:
            broker = "up" if self._broker.reachable() else "down"
        return Readiness(version=__version__, database=database, broker=broker)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run the background work until the block ends, then stop it in order."""
        steps: list[tuple[float, Callable[[], None]]] = [
            (0.5, partial(sweeper.sweep, self.context)),
            (0.5, partial(reviews.tick, self.context)),
            (1, partial(writability.recover, self.context.database)),
            (2, partial(keep_watch, self.context)),
            (600, partial(sweeper.purge, self.context)),
            (3600, partial(thin_old_readings, self.context, self._stopping)),
        ]
        if self._feed:
            steps.append((1, self._feed.run))
        if self._supervisor:
            self._supervisor.start()
            steps.append((0.1, self._supervisor.replace_dead))
        else:
            steps.append((0.5, partial(sweeper.resend, self.context)))
            steps.append((0.2, partial(sweeper.call_for_help, self.context, self._broker_is_idle)))
        threads = [threading.Thread(target=self._repeat, args=each, daemon=True) for each in steps]
        for thread in threads:
            thread.start()
        sender = asyncio.create_task(Sender(self.context).run())
        try:
            yield
        finally:
            self._stopping.set()
            for thread in threads:
                await asyncio.to_thread(thread.join, 5)
            if self._supervisor:
                await asyncio.to_thread(self._supervisor.stop)
            sender.cancel()
            with suppress(asyncio.CancelledError):
                await sender
            self.context.database.close()

    def _broker_is_idle(self) -> bool:
        return self._broker is not None and self._broker.waiting(["short"]) == 0

    def _repeat(self, seconds: float, step: Callable[[], None]) -> None:
        """Call a step, with `seconds` between calls and longer after a failure, until stopped."""
        while not self._stopping.is_set():
            pause = seconds
            try:
                step()
            except UNAVAILABLE as error:
                log.warning("database unavailable", reason=reason(error))
                pause = 2
            except Exception:
                log.exception("a background step failed")
                pause = max(seconds, 5)
            self._stopping.wait(pause)
