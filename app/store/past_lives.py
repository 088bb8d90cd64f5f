"""Queries on the lives that are known by their ages alone."""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, case, delete, func, select, update

from app.core.names import ByName
from app.store import bulk
from app.store.assets import of_type
from app.store.import_tables import past_lives
from app.store.rows import columns_of, typed

_OWN = past_lives.c


class LifeRow(NamedTuple):
    """A life, as a `PastLife` has it."""

    asset_type: str
    unit: str | None
    age_unit: str | None
    entry_age: float
    end_age: float
    failed: bool
    failed_after: float | None
    mode: str | None
    copies: int
    """For how many such lives it stands."""
    repairs: str
    """A JSON array of ages."""
    readings: str
    """A JSON array of pairs: an age, and the values by signal."""
    signals: str
    """A JSON array of the signals that it has."""
    size: int
    """How many readings it has."""
    digest: int
    """The same for lives that are the same."""
    import_serial: int = 0
    serial: int = 0


class ListedLife(NamedTuple):
    """As much of a life as tells whether another import repeats it."""

    serial: int
    import_serial: int
    unit: str | None
    digest: int
    copies: int
    counted: bool


def add(connection: Connection, import_serial: int, lives: Sequence[LifeRow]) -> None:
    """Store an import's lives. They count once `set_counted` says so."""
    columns = *LifeRow._fields[:-2], "import_serial", "counted"
    bulk.put(connection, past_lives, columns, [(*row[:-2], import_serial, False) for row in lives])


def every(connection: Connection, asset_type: str) -> list[ListedLife]:
    """All that a type's imports hold, counted or not, oldest first."""
    query = select(*columns_of(ListedLife, past_lives)).where(_OWN.asset_type == asset_type)
    return typed(ListedLife, connection.execute(query.order_by(_OWN.serial)))


def set_counted(connection: Connection, serials: Collection[int], counted: bool) -> None:
    """Say whether these lives count."""
    these = bulk.among(connection, _OWN.serial, serials)
    connection.execute(update(past_lives).where(these).values(counted=counted))


def counted(
    connection: Connection, asset_type: str | None, start: int = 0, limit: int | None = None
) -> list[LifeRow]:
    """The lives that count, of one type or of all, oldest first from the serial `start` on."""
    query = select(*columns_of(LifeRow, past_lives)).where(_OWN.counted, _OWN.serial >= start)
    query = query.where(*of_type(_OWN.asset_type, asset_type)).order_by(_OWN.serial)
    return typed(LifeRow, connection.execute(query.limit(limit)))


def totals(connection: Connection, asset_type: str) -> tuple[int, int]:
    """How many lives of a type count, and how many failures they had, repaired ones too."""
    ended_in_failure = func.sum(case((_OWN.failed, _OWN.copies), else_=0))
    query = select(_OWN.repairs, func.sum(_OWN.copies), ended_in_failure).group_by(_OWN.repairs)
    rows = connection.execute(query.where(_OWN.counted, _OWN.asset_type == asset_type)).all()
    failures = (failed + lives * len(json.loads(repairs)) for repairs, lives, failed in rows)
    return int(sum(lives for _, lives, _ in rows)), int(sum(failures))


def sizes_by_signal(connection: Connection, asset_type: str) -> ByName[int]:
    """About how many values a type's lives have of each signal."""
    query = select(_OWN.signals, func.sum(_OWN.size)).group_by(_OWN.signals)
    query = query.where(_OWN.counted, *of_type(_OWN.asset_type, asset_type))
    sizes = Counter[str]()
    for signals, size in connection.execute(query):
        sizes.update(dict.fromkeys(json.loads(signals), int(size)))
    return ByName(sizes)


def types_of(connection: Connection, import_serial: int) -> list[str]:
    """The types of an import's lives."""
    query = select(_OWN.asset_type).where(_OWN.import_serial == import_serial)
    return list(connection.scalars(query.distinct()))


def remove(connection: Connection, import_serial: int, asset_type: str) -> None:
    """Delete an import's lives of one type."""
    own = _OWN.import_serial == import_serial, _OWN.asset_type == asset_type
    connection.execute(delete(past_lives).where(*own))
