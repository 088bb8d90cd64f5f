"""Keeping a signal in one unit of measure, where files state the unit apart from its name."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.names import name_key
from app.core.wording import quoted
from app.files.records import StatedUnit
from app.store import imports
from app.store.assets import AssetRow
from app.store.imports import ImportedUnit


def checked_units(
    connection: Connection, stated: Sequence[StatedUnit], owners: Sequence[AssetRow]
) -> list[ImportedUnit]:
    """The units to keep with an import. Raises `Conflict` if a signal would then have two.

    A fit pools the assets of a type, so they share each signal's unit.
    """
    if not stated:
        return []
    types = {asset.tag: asset.asset_type for asset in owners}
    earlier = imports.units_in_force(connection, {name_key(each.signal) for each in stated})
    known = {(row.holder, row.signal): row.unit for row in earlier}
    found = []
    for tag, signal, unit in stated:
        row = ImportedUnit(types.get(tag) or tag, name_key(signal), unit)
        known.setdefault((row.holder, row.signal), unit)
        for holder in (row.holder, tag):
            if (other := known.get((holder, row.signal), unit)) != unit:
                raise Conflict(
                    f"{quoted(signal)} of {quoted(tag)} is in {unit} here, but {quoted(holder)} "
                    f"has it in {other}. Nothing was stored. Convert the values, give the signal "
                    "another name in `tags`, or undo the import that had the other unit."
                )
        found.append(row)
    return list(dict.fromkeys(found))
