"""Which of the lives that several imports hold count, so that none counts twice.

A named unit's lives are those of the last import that has it. Lives with no name are known only as
a table: one that shares most of its rows with an earlier one is another version of it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from sqlalchemy import Connection

from app.store import past_lives
from app.store.past_lives import ListedLife


@dataclass
class Joined:
    """What one more import does to a type's lives."""

    duplicates: int = 0
    """How many of its lives counted already."""
    replaced: int = 0
    """How many that counted no longer do, and are not among its own."""
    replaced_unit: str | None = None
    """The first named unit that lost a life."""
    replaced_import: int | None = None
    """The import that held the first of the lives that were lost."""


@dataclass
class Pool:
    """The lives of one type that count."""

    by_unit: dict[str, list[ListedLife]] = field(default_factory=dict)
    tables: list[list[ListedLife]] = field(default_factory=list)
    """Those with no name, as they came together."""

    @classmethod
    def of(cls, lives: Iterable[ListedLife]) -> "Pool":
        """The pool that these lives leave, which are in the order of their imports."""
        pool = cls()
        for _, own in groupby(lives, lambda life: life.import_serial):
            pool.join(list(own))
        return pool

    def counted(self) -> list[ListedLife]:
        """Every life in the pool."""
        return [life for group in (*self.by_unit.values(), *self.tables) for life in group]

    def join(self, lives: Sequence[ListedLife]) -> Joined:
        """Take in one import's lives."""
        joined, by_unit = Joined(), defaultdict(list)
        for life in lives:
            by_unit[life.unit].append(life)
        for unit, own in by_unit.items():
            if unit is None:
                self._join_table(own, joined)
            else:
                _compare(own, self.by_unit.get(unit, []), joined)
                self.by_unit[unit] = own
        return joined

    def _join_table(self, new: list[ListedLife], joined: Joined) -> None:
        rows, apart, versions = _digests(new), [], []
        for table in self.tables:
            shared = (rows & _digests(table)).total()
            if shared == len(new):
                joined.duplicates += sum(life.copies for life in new)
                return
            if 2 * shared > min(len(new), len(table)):
                versions += table
            else:
                apart.append(table)
        _compare(new, versions, joined)
        self.tables = [*apart, new]


def _digests(lives: Iterable[ListedLife]) -> Counter[int]:
    return Counter(life.digest for life in lives)


def _compare(new: Sequence[ListedLife], old: Sequence[ListedLife], joined: Joined) -> None:
    """Count what becomes of the `old` lives, whose place the `new` take."""
    unmatched = _digests(new)
    for life in old:
        if unmatched[life.digest]:
            unmatched[life.digest] -= 1
            joined.duplicates += life.copies
            continue
        if not joined.replaced:
            joined.replaced_unit, joined.replaced_import = life.unit, life.import_serial
        joined.replaced += life.copies


def count_again(connection: Connection, asset_type: str) -> list[ListedLife]:
    """Mark the lives of a type that count, after an import or an undo. Returns them."""
    every = past_lives.every(connection, asset_type)
    counted = Pool.of(every).counted()
    were, are = {life.serial for life in every if life.counted}, {life.serial for life in counted}
    past_lives.set_counted(connection, were - are, False)
    past_lives.set_counted(connection, are - were, True)
    return counted


def tally(lives: Iterable[ListedLife]) -> Counter[tuple[str | None, int]]:
    """For how many lives each unit and digest stands."""
    found = Counter[tuple[str | None, int]]()
    for life in lives:
        found[life.unit, life.digest] += life.copies
    return found
