"""The assets and types that a request's records name: made if need be, and locked."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.audit.actor import acting
from app.core.errors import Conflict
from app.core.names import mended, name_key, names_differ
from app.core.wording import quoted
from app.files.records import Records
from app.store import assets
from app.store.assets import AssetRow


class Held(NamedTuple):
    """A request's assets, and what it changed in them."""

    owners: list[AssetRow]
    """Locked, and in the records' order."""
    new: set[str]
    """The tags that were unknown."""
    new_types: set[str]
    retyped: dict[str, str | None]
    """The tags that were given another type, each with the one that it had."""

    @property
    def retyped_types(self) -> set[str]:
        """The types that assets left or joined."""
        joined = (asset.asset_type for asset in self.owners if asset.tag in self.retyped)
        return {name for name in (*self.retyped.values(), *joined) if name}


def add_types(connection: Connection, names: Collection[str | None]) -> set[str]:
    """Make each of these types that is unknown under any spelling, and return their names."""
    named = [name for name in names if name is not None]
    if not _unknown(connection, named):
        return set()
    assets.lock_type_names(connection)
    missing = _unknown(connection, named)  # Another writer may have been first.
    assets.put_types(connection, dict.fromkeys(missing, "{}"), overwrite=False)
    return missing


def _unknown(connection: Connection, names: list[str]) -> set[str]:
    known = {name_key(row.name) for row in assets.types_named(connection, names)} if names else ()
    first_spellings = {name_key(name): mended(name) for name in reversed(names)}
    return {name for folded, name in first_spellings.items() if folded not in known}


def hold_assets(connection: Connection, records: Records, replace: bool) -> Held:
    """Make and lock the records' assets, and give them the types that the records name."""
    types = dict(zip(records.assets, records.asset_types, strict=True))
    new_types = add_types(connection, dict.fromkeys(types.values()))
    new = assets.add_missing(connection, types)
    held = {row.tag: row for row in assets.tagged(connection, types.keys(), lock=True)}
    moves, retyped = defaultdict(list), {}
    for tag, name in types.items():
        old = held[tag].asset_type
        if name is None or (old is not None and not names_differ(old, name)):
            continue
        if old is not None and not replace:
            raise _another_type(records, tag, old, name)
        moves[name].append(tag)
        retyped[tag] = old
    for name, tags in moves.items():
        assets.change(connection, [held[tag].serial for tag in tags], asset_type=name)
        held |= {row.tag: row for row in assets.tagged(connection, tags)}
    return Held([held[tag] for tag in records.assets], new, new_types, retyped)


def _another_type(records: Records, tag: str, stored: str, given: str) -> Conflict:
    row = records.row[np.argmax(records.asset == records.assets.index(tag))]
    own = f"the type {quoted(stored)}" if acting().may_read else "another type"
    return Conflict(
        f"Row {row}: {quoted(tag)} is of {own}, not {quoted(given)}. "
        "Nothing was stored. Correct the row, or give `on_conflict=replace`."
    )
