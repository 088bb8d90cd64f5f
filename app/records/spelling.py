"""A request's names, spelt as they are stored: one signal, one tag, however they were written."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.names import ByName, garbled, mended, name_key, names_differ
from app.core.wording import quoted
from app.files.records import Events, Indexes, Readings
from app.store import assets, readings
from app.store.context import Context
from app.store.readings import Series


def with_one_name_each(context: Context, records: Events | Readings) -> Events | Readings:
    """The same records, with one spelling for each asset and each signal."""
    if not all(tag.isascii() for tag in records.assets):
        with context.database.reading() as connection:
            records = _with_tags(records, _stored_tags(connection, records.assets))
    if isinstance(records, Events) or len({*map(name_key, records.signals)}) == len(
        records.signals
    ):
        return records
    with context.database.reading() as connection:
        stored = set(readings.signal_names(connection))
    signals, signal = _renumbered(_first_spellings(records.signals, stored), records.signal)
    return replace(records, signals=signals, signal=signal)


def _stored_tags(connection: Connection, tags: Sequence[str]) -> list[str]:
    """Each tag as an asset has it, sound or garbled, and else mended."""
    forms = [(tag, sound, garbled(sound)) for tag in tags for sound in [mended(tag)]]
    known = {row.tag for row in assets.tagged(connection, {tag for each in forms for tag in each})}
    return [next((tag for tag in each if tag in known), each[1]) for each in forms]


def _with_tags(records: Events | Readings, tags: Sequence[str]) -> Events | Readings:
    types: dict[str, str | None] = {}
    for tag, name in zip(tags, records.asset_types, strict=True):
        other = types.get(tag)
        if other and name and names_differ(other, name):
            raise Conflict(
                f"{quoted(tag)} is of the type {quoted(other)} in one row, and {quoted(name)} in "
                "another. Nothing was stored. Correct one of them."
            )
        types[tag] = other or name
    distinct, asset = _renumbered(tags, records.asset)
    return replace(records, assets=distinct, asset=asset, asset_types=list(types.values()))


def _first_spellings(names: Sequence[str], stored: set[str]) -> list[str]:
    """One spelling for names that are the same. Two that are both stored already stay two."""
    first: dict[str, str] = {}
    for name in sorted(names, key=lambda name: name not in stored):
        first.setdefault(name_key(name), name)
    return [name if name in stored else first[name_key(name)] for name in names]


def _renumbered(names: Sequence[str], index: Indexes) -> tuple[list[str], Indexes]:
    """The distinct names, and `index` into them. A -1 stays as it is."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([*(numbers[name] for name in names), -1], np.int32)[index]


def series_named(connection: Connection, names: Sequence[tuple[int, str]]) -> list[Series]:
    """The series of each asset and signal. A new one takes the plant's spelling of its signal."""
    known = readings.series_of(connection, {asset for asset, _ in names})
    sharing = Counter((asset, name_key(name)) for asset, name in names)
    in_plant = cache(lambda: ByName((each, each) for each in readings.signal_names(connection)))
    spelling_in_plant = cache(lambda name: in_plant().get(name) or mended(name))
    spelt = []
    for asset, name in names:
        if sharing[asset, name_key(name)] > 1:
            spelt.append((asset, name))
        elif name in known[asset]:
            spelt.append((asset, known[asset][name].signal))
        else:
            spelt.append((asset, spelling_in_plant(name)))
    missing = [(asset, name) for asset, name in spelt if known[asset].spelling(name) != name]
    if missing:
        readings.add_series(connection, missing)
        known |= readings.series_of(connection, {asset for asset, _ in missing})
    return [known[asset][name] for asset, name in spelt]
