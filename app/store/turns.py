"""A queue for threads. Python's own locks let a busy thread take one again and again."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import exc


class Turns:
    """Lets in `at_once` threads, in the order in which they came."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._queue: deque[object] = deque()
        """Those that are in, and then those that wait."""
        self._moved = threading.Condition()

    @contextmanager
    def take(self, waits: float) -> Iterator[Callable[[], None]]:
        """Hold a turn, or raise SQLAlchemy's `TimeoutError`. Call what it gives to end it early."""
        ticket = object()

        def end() -> None:
            with self._moved:
                if ticket in self._queue:
                    self._queue.remove(ticket)
                    self._moved.notify_all()

        try:
            with self._moved:
                self._queue.append(ticket)
                is_in = self._moved.wait_for(
                    lambda: self._queue.index(ticket) < self._at_once, waits
                )
            if not is_in:
                raise exc.TimeoutError("other writers hold the database")
            yield end
        finally:
            end()
