"""All that was done to each asset's events, from its first import on, so that it can be replayed.

A step that repeats the one before it, as when a file is sent every night, is stored empty.
"""

import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, select

from app.store import bulk
from app.store.events import Event
from app.store.import_tables import event_steps, imports


@dataclass(frozen=True)
class Step:
    """One change of an asset's events. Its parts apply in the order of these fields."""

    cleared: tuple[int, int, str | None] | None = None
    """The first time, the last time and the type of the events that were deleted."""
    struck: Sequence[Event] = ()
    """Events that a correction took out."""
    put: Sequence[Event] = ()
    """Events that were stored just so."""
    given: Sequence[Event] = ()
    """Events that were posted, each to be merged with any that tells of the same thing."""
    replace: bool = False
    """Whether they came with `on_conflict=replace`."""


_STEP = TypeAdapter(Step)


def add(
    connection: Connection,
    import_serial: int | None,
    steps: Mapping[int, Step],
    before: Mapping[int, Sequence[Event]],
) -> None:
    """Store a step for each asset. `before` has the events that an import found stored.

    An asset that no import has touched needs no step, since nothing of it can be undone.
    """
    last = _last_packed(connection, steps.keys())
    rows: list[tuple[int, int | None, bytes | None]] = []
    for asset, step in steps.items():
        if asset not in last:
            if import_serial is None:
                continue
            if before[asset]:
                rows.append((asset, None, _pack(Step(put=before[asset]))))
        packed = _pack(step)
        rows.append((asset, import_serial, None if packed == last.get(asset) else packed))
    bulk.put(connection, event_steps, ("asset", "import_serial", "packed"), rows)


def _pack(step: Step) -> bytes:
    return zlib.compress(_STEP.dump_json(step, exclude_defaults=True))


def _last_packed(connection: Connection, serials: Collection[int]) -> dict[int, bytes]:
    own = bulk.among(connection, event_steps.c.asset, serials), event_steps.c.packed.is_not(None)
    last = select(func.max(event_steps.c.serial)).where(*own).group_by(event_steps.c.asset)
    query = select(event_steps.c.asset, event_steps.c.packed).where(event_steps.c.serial.in_(last))
    return {row.asset: row.packed for row in connection.execute(query)}


def in_force(connection: Connection, asset: int) -> list[tuple[int | None, Step]]:
    """An asset's steps in order, each with its import, but for those of imports that are undone."""
    joined = event_steps.outerjoin(imports, imports.c.serial == event_steps.c.import_serial)
    query = select(event_steps.c.import_serial, event_steps.c.packed, imports.c.undone_at)
    query = query.select_from(joined).where(event_steps.c.asset == asset)
    found, step = [], Step()
    for import_serial, packed, undone_at in connection.execute(
        query.order_by(event_steps.c.serial)
    ):
        if packed is not None:
            step = _STEP.validate_json(zlib.decompress(packed))
        if undone_at is None:
            found.append((import_serial, step))
    return found
