"""How a solver reports its progress, and learns that its time is running out."""

from collections.abc import Callable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Progress:
    """Call it with the share done, from 0 to 1. It is cheap, and safe from any thread.

    A search that holds a usable answer asks `out_of_time()` between rounds, and if so stops and
    sets `cut_short`. Cancelling needs nothing from a solver: its process is ended.
    """

    report: Callable[[float], object] = lambda share: None
    out_of_time: Callable[[], bool] = lambda: False
    threads: int = 1
    """How many threads independent runs may use. It must not change the result."""

    def __call__(self, share: float) -> None:
        """Report that `share` of the work is done."""
        self.report(share)

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that spans `start` to `end` of this one."""
        return replace(self, report=lambda share: self.report(start + share * (end - start)))
