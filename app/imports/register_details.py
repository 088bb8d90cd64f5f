"""What an imported register says of assets besides their type, and taking that back.

A detail is named by its column, such as `site`, or by a column and a key, as `attributes.model` is.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from app.store import assets, imports
from app.store.assets import AssetRow
from app.store.imports import ImportedAsset

TEXTS, MAPS = ("site", "parent", "description"), ("attributes", "costs")


def details_of(asset: AssetRow) -> dict[str, Any]:
    """Each detail that an asset has."""
    found = {name: value for name in TEXTS if (value := getattr(asset, name)) is not None}
    for name in MAPS:
        own = json.loads(getattr(asset, name) or "{}")
        found |= {f"{name}.{key}": value for key, value in own.items()}
    return found


def _columns(details: Mapping[str, Any]) -> dict[str, str | None]:
    columns = {name: details.get(name) for name in TEXTS}
    for name in MAPS:
        own = {
            key.removeprefix(f"{name}."): value
            for key, value in details.items()
            if key.startswith(f"{name}.") and value is not None
        }
        columns[name] = json.dumps(own, sort_keys=True) if own else None
    return columns


def undo_details(connection: Connection, own: Sequence[ImportedAsset]) -> set[int]:
    """Give back each detail that the import gave last. Returns the assets that have changed.

    One that someone has changed since stays as it is.
    """
    given = {each.asset: each for each in own if each.details}
    later = defaultdict(list)
    for each in imports.of_assets(connection, given.keys()):
        if each.details and each.import_serial > given[each.asset].import_serial:
            later[each.asset].append(each)
    changed = set()
    for asset in assets.lock(connection, given.keys()):
        changes = json.loads(given[asset.serial].details or "{}")
        _hand_on(connection, changes, later[asset.serial])
        now = details_of(asset)
        back = {
            name: earlier
            for name, (earlier, value) in changes.items()
            if now.get(name) == value != earlier
        }
        if back:
            assets.change(connection, [asset.serial], **_columns(now | back))
            changed.add(asset.serial)
    return changed


def _hand_on(connection: Connection, changes: dict[str, Any], later: list[ImportedAsset]) -> None:
    """Take out of `changes` what a later import gave too, and tell it what came before both."""
    for each in later:
        theirs = json.loads(each.details or "{}")
        if shared := changes.keys() & theirs.keys():
            for name in shared:
                earlier, value = changes.pop(name)
                if theirs[name][0] == value:
                    theirs[name][0] = earlier
            imports.put_assets(connection, [each._replace(details=json.dumps(theirs))])
