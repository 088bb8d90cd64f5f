"""Our own JSON array of past lives, each as a fit's definition has it."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.core.fields import Input, NonNegative, Number, Positive, Tag
from app.files.json_text import Piece, checked_items
from app.files.options import FileLimits, ImportOptions
from app.files.records import FileDescription, Lives, PastLife
from app.solvers.errors import InvalidInput


class NewLifeReading(Input):
    """What was measured on a unit at one age."""

    age: NonNegative
    """The unit's age."""
    values: dict[Tag, Number]
    """By signal."""


class NewLife(Input):
    """A past life, known by its ages alone."""

    asset_type: Tag | None = None
    """The type whose fits take it, unless `constants` gives one for all."""
    asset: Tag | None = None
    """The unit's name, or that of the position in which it ran."""
    entry_age: NonNegative = 0.0
    """From what age it was watched."""
    end_age: Positive
    """Its age at the end."""
    failed: bool
    """False if it was removed while working, or is still running."""
    failed_after: NonNegative | None = None
    """Where it is only known to have failed between this age and `end_age`."""
    mode: Tag | None = None
    """How it failed."""
    count: Annotated[int, Field(ge=1, le=10**9)] = 1
    """For how many such lives it stands."""
    repairs: list[NonNegative] = Field(default_factory=list)
    """The ages of failures that were repaired."""
    readings: list[NewLifeReading] = Field(default_factory=list)
    """In any order."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.entry_age > self.end_age:
            raise InvalidInput("This is after `end_age`. Correct one of them.", "entry_age")
        for name in ("failed_after", "mode"):
            if getattr(self, name) is not None and not self.failed:
                raise InvalidInput("Only a life that failed has this. Leave it out.", name)
        if any(age > self.end_age for age in self.repairs):
            raise InvalidInput("A repair is after `end_age`. Correct one of them.", "repairs")
        earliest = max([self.entry_age, *self.repairs])
        if self.failed_after is not None and not earliest <= self.failed_after <= self.end_age:
            raise InvalidInput(
                "Give an age from `entry_age`, or the last repair, to `end_age`.", "failed_after"
            )
        return self


def read_own_lives(pieces: Iterable[Piece], options: ImportOptions, limits: FileLimits) -> Lives:
    """The lives in the pieces of an array. Raises `BadFile` or `FileTooLarge`."""
    lives: list[PastLife] = []
    values = 0
    for piece in pieces:
        for life in checked_items(piece, NewLife, len(lives)):
            lives.append(_life(len(lives) + 1, life, options))
            values += sum(len(reading.values) for reading in life.readings)
        limits.check(rows=len(lives), values=values)
    signals = dict.fromkeys(name for life in lives for _, own in life.readings for name in own)
    return Lives(
        lives=lives,
        signals=list(signals),
        age_unit=None,
        skipped={},
        warnings=[],
        description=FileDescription(container="json", shape="lives", rows=len(lives)),
    )


def _life(row: int, life: NewLife, options: ImportOptions) -> PastLife:
    readings = sorted(life.readings, key=lambda reading: reading.age)
    return PastLife(
        row=row,
        unit=life.asset,
        asset_type=options.constants.asset_type or life.asset_type,
        entry_age=float(life.entry_age),
        end_age=float(life.end_age),
        failed=life.failed,
        failed_after=life.failed_after,
        mode=life.mode,
        count=life.count,
        repairs=tuple(sorted(life.repairs)),
        readings=tuple((reading.age, reading.values) for reading in readings),
    )
