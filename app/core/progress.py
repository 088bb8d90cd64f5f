"""How a solver reports its progress, learns that its time is running out, and splits its work."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

Found = TypeVar("Found")
Task = Callable[[int, "Progress"], Found]
"""Does one of several independent tasks, given its number and its own progress."""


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
    share: Callable[[int, Task[Any], "Progress"], list[Any]] | None = None
    """Does `each` with the help of other workers, where there are any."""

    def __call__(self, share: float) -> None:
        """Report that `share` of the work is done."""
        self.report(share)

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that spans `start` to `end` of this one."""
        return replace(self, report=lambda share: self.report(start + share * (end - start)))

    def each(self, count: int, task: Task[Found]) -> list[Found]:
        """The results of `count` independent tasks, in order.

        They may run in threads, or in other workers that have run the solver this far. So a task
        changes nothing, and returns only what JSON keeps as it is: numbers, text, lists and maps.
        """
        if self.share:
            return self.share(count, task, self)
        found: list[Found] = []
        if self.threads == 1 or count == 1:
            for number in range(count):
                found.append(task(number, self.part(number / count, (number + 1) / count)))
                self(len(found) / count)
            return found
        alone = Progress(out_of_time=self.out_of_time)
        with ThreadPoolExecutor(self.threads) as pool:
            for result in pool.map(task, range(count), [alone] * count):
                found.append(result)
                self(len(found) / count)
        return found
