"""Bad input, in terms that a user can act on: where it is, what is wrong, and the fix."""

from collections.abc import Sequence
from dataclasses import dataclass

Path = tuple[str | int, ...]

MOST_FAULTS = 20


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and the path to the field that holds it."""

    path: Path
    detail: str

    @property
    def pointer(self) -> str:
        """The place as a JSON Pointer fragment, such as `#/costs/repair`."""
        steps = (str(step).replace("~", "~0").replace("/", "~1") for step in self.path)
        return "/".join(("#", *steps))

    def __str__(self) -> str:
        place = ".".join(map(str, self.path))
        return f"{place}: {self.detail}" if place else self.detail


class InvalidInput(ValueError):
    """`InvalidInput("Row 0 sums to 0.8, not 1.", "transition", 0)`.

    In a model's validator the path starts at that model. In a method's `check` or solver it
    starts at the job body, so with `definition` or `options`.
    """

    def __init__(self, detail: str, *path: str | int, more: Sequence[Fault] = ()) -> None:
        self.faults = [Fault(path, detail), *more]
        super().__init__(" ".join(map(str, self.faults)))

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> "InvalidInput":
        """Make one error of several faults, keeping the first `MOST_FAULTS`."""
        return cls(faults[0].detail, *faults[0].path, more=faults[1:MOST_FAULTS])
