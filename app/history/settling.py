"""Keeping how each type ages true to its assets' evidence.

A writer stores the evidence of the assets that it holds, and counts the type's again. If the
outcome changes, it marks the type as unsettled, since it cannot touch the other assets. `settle`
does that afterwards, a few assets at a time, and holds the plant alone only to end it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from sqlalchemy import Connection

from app.core.batches import batches
from app.history import clock
from app.history.evidence import settled
from app.history.service import ASSETS_AT_ONCE, History, first_few, histories_of
from app.history.settings import parse_settings
from app.store import assets, decisions
from app.store.assets import AssetRow, Evidence, TypeRow
from app.store.database import Database


def store_evidence(connection: Connection, histories: Iterable[History]) -> set[str]:
    """Store the evidence that has changed. Returns the types that this may change."""
    changed: dict[Evidence, list[int]] = defaultdict(list)
    types = set()
    for history in histories:
        asset, evidence = history.asset, history.evidence
        if evidence == asset.evidence:
            continue
        changed[evidence].append(asset.serial)
        confirms = evidence.shows == "no_meter" and history.ageing.ages_by == "calendar"
        if asset.asset_type and history.ageing.settings.age_source == "auto" and not confirms:
            types.add(asset.asset_type)
    for evidence, serials in changed.items():
        assets.put_evidence(connection, serials, evidence)
    return types


def survey(connection: Connection, locked: Sequence[AssetRow]) -> set[str]:
    """Read any number of assets and store their evidence. Returns the types that may change."""
    now, types = clock.now(connection), set()
    for some in batches(locked, ASSETS_AT_ONCE):
        types |= store_evidence(connection, histories_of(connection, some, now))
    return types


def recount(connection: Connection, names: Collection[str]) -> bool:
    """Count these types' evidence again. True if one of them now ages in another way."""
    any_changed = False
    for row in assets.types_named(connection, names, lock=True) if names else []:
        counts = assets.evidence_counts(connection, row.name)
        ages_by, _ = settled(parse_settings(row.settings), counts)
        if ages_by != row.ages_by:
            assets.put_ageing(connection, row.name, ages_by, unsettled=True)
            any_changed = True
    return any_changed


def begin(connection: Connection, name: str) -> None:
    """After a change of settings, settle a small type, and mark a large one as unsettled.

    The plant must be held alone.
    """
    [row] = assets.types_named(connection, [name])
    members = _to_survey(connection, row)
    is_small = len(first_few(connection, members)) == len(members)
    if is_small:
        survey(connection, assets.lock(connection, members))
    _conclude(connection, row, unsettled=not is_small)


def settle(database: Database, name: str, waits: float | None = None) -> None:
    """Work out afresh how a type ages, if it is unsettled, and expire its decisions."""
    while True:
        with database.reading() as connection:
            surveyed = _if_unsettled(connection, name)
            members = _to_survey(connection, surveyed) if surveyed else []
        while members:
            with database.writing(waits, gives_way=True) as connection:
                assets.lock_plant(connection)
                some = first_few(connection, members)
                survey(connection, assets.lock(connection, some))
            members = members[len(some) :]
        if surveyed is None:
            return
        with database.writing(waits) as connection:
            assets.lock_plant(connection, alone=True)
            row = _if_unsettled(connection, name)  # Another copy may have been first.
            if row and row.settings == surveyed.settings:
                _conclude(connection, row, unsettled=False)


def _if_unsettled(connection: Connection, name: str) -> TypeRow | None:
    marked = name in assets.unsettled_types(connection)
    return next(iter(assets.types_named(connection, [name])), None) if marked else None


def _to_survey(connection: Connection, row: TypeRow) -> list[int]:
    if parse_settings(row.settings).age_source != "auto":
        return []
    return [asset.serial for asset in assets.listed(connection, asset_type=row.name)]


def _conclude(connection: Connection, row: TypeRow, *, unsettled: bool) -> None:
    ages_by, _ = settled(parse_settings(row.settings), assets.evidence_counts(connection, row.name))
    assets.put_ageing(connection, row.name, ages_by, unsettled=unsettled)
    if not unsettled:
        decisions.expire(connection, asset_type=row.name)
