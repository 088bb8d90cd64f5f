"""Closing the connections of clients that have gone quiet. uvicorn would keep them for ever."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

QUIET_SECONDS = 75.0
"""How long a client may take to send a request's headers, or to read more of a reply."""


class TimedConnection(H11Protocol):
    """HTTP/1.1, with a deadline whenever it is the client's move and no route is waiting on it."""

    _deadline: asyncio.TimerHandle | None = None
    _reply_is_stuck = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """Wait for the first request."""
        super().connection_made(transport)
        self._start_waiting()

    def on_response_complete(self) -> None:
        """Wait for the next request."""
        super().on_response_complete()
        self._start_waiting()

    def pause_writing(self) -> None:
        """Wait for the client to read what it has been sent."""
        super().pause_writing()
        self._reply_is_stuck = True
        self._start_waiting()

    def resume_writing(self) -> None:
        """The client has read on."""
        super().resume_writing()
        self._reply_is_stuck = False
        self._start_waiting()

    def connection_lost(self, exc: Exception | None) -> None:
        """Stop waiting."""
        super().connection_lost(exc)
        if self._deadline:
            self._deadline.cancel()

    def _start_waiting(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        unsent = self.transport.get_write_buffer_size()
        self._deadline = self.loop.call_later(QUIET_SECONDS, self._give_up, unsent)

    def _give_up(self, unsent_before: int) -> None:
        if self.transport.get_write_buffer_size() < unsent_before:
            self._start_waiting()  # It reads, though slowly.
        elif self._reply_is_stuck or self.cycle is None or self.cycle.response_complete:
            self.transport.abort()
