"""Taking in the body of a request: how large and how slow it may be, and how many at once.

A request that writes waits here, holding no thread, until its lane has room. So writers can never
use up the threads that reads and health checks need, and large bodies are parsed one at a time.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import Request
from starlette.types import Message

from app.core.errors import QueueFull, TooLarge, TooSlow

SMALL_BODY_MB = 1
"""The limit of a route that takes neither records nor a definition."""
STALL_SECONDS = 30
"""How long a body may pause."""
SLOWEST_BYTES_A_SECOND = 1000
TURN_SECONDS = 300
"""How long a request may wait for its turn."""

# Each lane's largest body in bytes, and how many of its requests are worked on at once.
_LANES = ((250_000, 14), (8_000_000, 3), (math.inf, 1))
_LARGE_UPLOADS = 4
"""How many bodies of the last lane may be arriving or waiting, since each is kept meanwhile."""


class Intake:
    """The lanes of one server."""

    def __init__(self) -> None:
        self._lanes = [(most, asyncio.Semaphore(at_once)) for most, at_once in _LANES]
        self.large_uploads = asyncio.Semaphore(_LARGE_UPLOADS)

    def lane_for(self, size: int) -> asyncio.Semaphore:
        """The lane of a body of this many bytes."""
        return next(lane for most, lane in self._lanes if size <= most)


@asynccontextmanager
async def taken_in(request: Request, megabytes: int, *, by_setting: bool) -> AsyncIterator[Request]:
    """The same request, whose body is held to the limits and ends only once it is its turn.

    `by_setting` says that `megabytes` is `WEARPLAN_MAX_BODY_MB`.
    """
    async with AsyncExitStack() as turns:
        body = _Body(request, turns, megabytes, by_setting)
        stated = int(request.headers.get("content-length", 0))
        body.check_size(stated)
        if not stated and "transfer-encoding" not in request.headers:
            await body.wait_for_its_lane()
        yield Request(request.scope, body.receive)


class _Body:
    """One request's body as it arrives."""

    def __init__(
        self, request: Request, turns: AsyncExitStack, megabytes: int, by_setting: bool
    ) -> None:
        self._request, self._turns = request, turns
        self._intake: Intake = request.app.state.intake
        self._megabytes, self._by_setting = megabytes, by_setting
        self._size, self._waited = 0, 0.0
        self._is_large = self._has_ended = False

    def check_size(self, size: int) -> None:
        if size > self._megabytes * 1_000_000:
            whose = " (WEARPLAN_MAX_BODY_MB)" if self._by_setting else " for this route"
            raise TooLarge(
                f"The body is over the limit of {self._megabytes:,} MB{whose}. Send it in parts."
            )

    async def receive(self) -> Message:
        if self._has_ended:
            return await self._request.receive()
        message = await self._next_part()
        self._size += len(message.get("body", b""))
        self.check_size(self._size)
        if self._size > _LANES[-2][0] and not self._is_large:
            self._is_large = True
            await self._wait_for(self._intake.large_uploads)
        if message["type"] == "http.request" and not message.get("more_body"):
            await self.wait_for_its_lane()
        return message

    async def _next_part(self) -> Message:
        allowed = STALL_SECONDS + min(self._size / SLOWEST_BYTES_A_SECOND - self._waited, 0)
        began = time.monotonic()
        try:
            async with asyncio.timeout(allowed):
                return await self._request.receive()
        except TimeoutError:
            raise TooSlow("The body stalled, and nothing was stored. Send it again.") from None
        finally:
            self._waited += time.monotonic() - began

    async def wait_for_its_lane(self) -> None:
        self._has_ended = True
        if self._request.method not in ("GET", "HEAD"):
            await self._wait_for(self._intake.lane_for(self._size))

    async def _wait_for(self, room: asyncio.Semaphore) -> None:
        try:
            async with asyncio.timeout(TURN_SECONDS):
                await self._turns.enter_async_context(room)
        except TimeoutError:
            raise QueueFull("Too many requests are ahead of this one. Send it again.") from None
