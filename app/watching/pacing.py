"""Pauses in a background look at a large type, since requests share its process."""

import time

from app.decisions import reviews
from app.store.context import Context

_PAUSE_PER_SECOND = 5
_LONGEST_WAIT_SECONDS = 60


class Pacer:
    """Paces one look. Its transaction stays open, so it never pauses where writers would wait."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._resumed_at = time.thread_time()
        self._waits_until = time.monotonic() + _LONGEST_WAIT_SECONDS

    def pause(self) -> None:
        """Sleep several times as long as it has worked, and while a new policy is applied."""
        if self._context.database.readers_hold_up_writers:
            return
        time.sleep(_PAUSE_PER_SECOND * (time.thread_time() - self._resumed_at))
        while reviews.is_catching_up(self._context) and time.monotonic() < self._waits_until:
            time.sleep(0.5)
        self._resumed_at = time.thread_time()
