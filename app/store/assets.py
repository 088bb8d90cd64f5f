"""Queries on assets and their types, and the locks under which the plant is changed.

SQLite has one writer at a time. On PostgreSQL a writer of records shares the plant's lock, makes
what is missing in order of name, and then locks its assets in order of serial, so that no two
wait for each other. What reaches across assets (a type's settings, a policy) takes the plant alone.
"""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from app.core.names import ByName, name_key
from app.store.bulk import among, is_sqlite, put
from app.store.plant_tables import asset_types, assets, readings, series
from app.store.postgresql import lock_without_a_queue
from app.store.prepared import Prepared, among_given
from app.store.rows import Query, columns_of, matching, typed, typed_or_none

_PLANT_LOCK = 0x706C616E  # Any number, as long as every copy uses the same one.

AgesBy = Literal["calendar", "meter", "running_total"]


class Evidence(NamedTuple):
    """What one asset's records show of how its type ages."""

    shows: Literal["nothing", "no_meter", "lone_value", "meter"] = "nothing"
    restarts: int = 0
    """At how many of its last renewals the meter went back."""
    runs_on: int = 0
    """At how many it clearly ran on."""
    unclear: int = 0
    """At how many it did not go back, but a restarted meter might have shown the same."""


class AssetRow(NamedTuple):
    """An asset, with the fields of its `Evidence`."""

    serial: int
    tag: str
    asset_type: str | None
    shows: Literal["nothing", "no_meter", "lone_value", "meter"]
    restarts: int
    runs_on: int
    unclear: int
    site: str | None
    parent: str | None
    """The machine that it is part of."""
    description: str | None
    attributes: str | None
    """A JSON object."""
    costs: str | None
    """Its own, as a JSON object."""

    @property
    def evidence(self) -> Evidence:
        """As it was last stored."""
        return Evidence(self.shows, self.restarts, self.runs_on, self.unclear)


class TypeRow(NamedTuple):
    """An asset type."""

    name: str
    settings: str
    """Those that were given, as JSON."""
    ages_by: AgesBy


_ASSETS = select(*columns_of(AssetRow, assets))
_TYPES = select(*columns_of(TypeRow, asset_types))


def _free_and_locking(query: Query) -> dict[bool, Prepared]:
    """A query, by whether it is to lock its rows."""
    return {False: Prepared(query), True: Prepared(query.with_for_update(key_share=True))}


_IN_ORDER = _ASSETS.order_by(assets.c.serial)
_TAGGED = _free_and_locking(_IN_ORDER.where(among_given(assets.c.tag, "tags")))
_NUMBERED = _free_and_locking(_IN_ORDER.where(among_given(assets.c.serial, "serials")))
_KNOWN_TAGS = Prepared(select(assets.c.tag).where(among_given(assets.c.tag, "tags")))
_TYPES_NAMED = _free_and_locking(
    _TYPES.where(among_given(asset_types.c.folded, "keys")).order_by(asset_types.c.name)
)


def lock_plant(connection: Connection, *, alone: bool = False) -> None:
    """Hold the plant until the transaction ends: beside other writers of records, or `alone`."""
    if is_sqlite(connection):
        return
    if alone:
        lock_without_a_queue(connection, _PLANT_LOCK)
    else:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock_shared({_PLANT_LOCK})")


def lock_type_names(connection: Connection) -> None:
    """Be the only maker of types until the transaction ends, so that none is made twice."""
    if not is_sqlite(connection):
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_PLANT_LOCK + 1})")


def of_type(column: ColumnElement[str], name: str | None) -> list[ColumnElement[bool]]:
    """The condition that a column names a type, given in any spelling. None chooses all."""
    if name is None:
        return []
    same = select(asset_types.c.name).where(asset_types.c.folded == name_key(name))
    stored = same.order_by(asset_types.c.name != name, asset_types.c.name).limit(1)
    return [column == func.coalesce(stored.correlate(None).scalar_subquery(), name)]


def chosen(
    asset: str | None = None,
    asset_type: str | None = None,
    search: str | None = None,
    site: str | None = None,
    parent: str | None = None,
) -> list[ColumnElement[bool]]:
    """A condition for each filter that was given. `search` is any part of a tag, in any case."""
    conditions = matching(assets, tag=asset, site=site, parent=parent)
    conditions += of_type(assets.c.asset_type, asset_type)
    if search:
        conditions.append(assets.c.folded.contains(search.casefold(), autoescape=True))
    return conditions


def tagged(connection: Connection, tags: Collection[str], *, lock: bool = False) -> list[AssetRow]:
    """The assets that have these tags, in order of serial."""
    return _TAGGED[lock].typed(AssetRow, connection, tags=tags)


def numbered(connection: Connection, serials: Collection[int]) -> list[AssetRow]:
    """The assets that have these serials, in order of serial."""
    return _NUMBERED[False].typed(AssetRow, connection, serials=serials)


def lock(connection: Connection, serials: Collection[int]) -> list[AssetRow]:
    """Hold these assets until the transaction ends, and return those that still exist."""
    return _NUMBERED[True].typed(AssetRow, connection, serials=serials)


def lock_free(connection: Connection, serials: Collection[int]) -> list[AssetRow]:
    """As `lock`, but pass over the assets that another writer holds."""
    query = _ASSETS.where(among(connection, assets.c.serial, serials)).order_by(assets.c.serial)
    query = query.with_for_update(key_share=True, skip_locked=True)
    return typed(AssetRow, connection.execute(query))


def distinct(connection: Connection, name: str) -> list[str]:
    """The values that one of the assets' columns holds, in order."""
    column = assets.c[name]
    return sorted(connection.scalars(select(column).where(column.is_not(None)).distinct()))


def find(connection: Connection, tag: str) -> AssetRow | None:
    """The asset that has this tag, if there is one."""
    return typed_or_none(AssetRow, connection.execute(_ASSETS.where(assets.c.tag == tag)))


def listed(
    connection: Connection,
    start: str | None = None,
    limit: int | None = None,
    **filters: str | None,
) -> list[AssetRow]:
    """In order of tag, from the tag `start` on. The filters are those of `chosen`."""
    query = _ASSETS.where(*chosen(**filters)).order_by(assets.c.tag).limit(limit)
    query = query if start is None else query.where(assets.c.tag >= start)
    return typed(AssetRow, connection.execute(query))


def add_missing(connection: Connection, types: Mapping[str, str | None]) -> set[str]:
    """Make each tag that is unknown, with its type. Returns those tags."""
    missing = types.keys() - {tag for (tag,) in _KNOWN_TAGS.rows(connection, tags=types)}
    spelt = spellings(connection, {types[tag] for tag in missing})
    rows = [(tag, spelt[types[tag]], tag.casefold()) for tag in sorted(missing)]
    put(connection, assets, ("tag", "asset_type", "folded"), rows, ["tag"], overwrite=False)
    return missing


def alike(connection: Connection, tags: Collection[str]) -> list[str]:
    """The tags that differ from one of these at most in letter case."""
    same = among(connection, assets.c.folded, {tag.casefold() for tag in tags})
    return list(connection.scalars(select(assets.c.tag).where(same).order_by(assets.c.serial)))


def change(connection: Connection, serials: Collection[int], **values: str | None) -> None:
    """Give these assets other values, such as a `tag` or an `asset_type`."""
    if tag := values.get("tag"):
        values["folded"] = tag.casefold()
    if name := values.get("asset_type"):
        values["asset_type"] = spelling(connection, name)
    these = among(connection, assets.c.serial, serials)
    connection.execute(update(assets).where(these).values(values))


def remove(connection: Connection, serial: int) -> None:
    """Delete an asset and all that is its own."""
    own = select(series.c.serial).where(series.c.asset == serial)
    connection.execute(delete(readings).where(readings.c.series.in_(own)))
    connection.execute(delete(assets).where(assets.c.serial == serial))


def attributes_of_type(connection: Connection, asset_type: str) -> list[str]:
    """The attributes of a type's assets, as JSON, each set of them once."""
    own = *chosen(asset_type=asset_type), assets.c.attributes.is_not(None)
    return list(connection.scalars(select(assets.c.attributes).where(*own).distinct()))


def put_evidence(connection: Connection, serials: Collection[int], evidence: Evidence) -> None:
    """Store the same evidence for each of these assets."""
    these = among(connection, assets.c.serial, serials)
    connection.execute(update(assets).where(these).values(evidence._asdict()))


def evidence_counts(connection: Connection, asset_type: str) -> dict[Evidence, int]:
    """How many of a type's assets give each evidence."""
    columns = columns_of(Evidence, assets)
    query = select(func.count(), *columns).where(*chosen(asset_type=asset_type))
    rows = connection.execute(query.group_by(*columns))
    return {Evidence(*evidence): count for count, *evidence in rows}


def types_named(
    connection: Connection, names: Collection[str], *, lock: bool = False
) -> list[TypeRow]:
    """The types that have these names, in any spelling, in order of name."""
    found = _TYPES_NAMED[lock].typed(TypeRow, connection, keys={name_key(name) for name in names})
    rows = ByName((row.name, row) for row in found)
    return sorted({rows[name] for name in names if name in rows})


def spellings(
    connection: Connection, names: Collection[str | None]
) -> dict[str | None, str | None]:
    """Each name of a type as it is stored. One that no type has stays as it is."""
    named = [name for name in names if name]
    stored = ByName((row.name, row) for row in (types_named(connection, named) if named else []))
    return {name: name and (stored.spelling(name) or name) for name in names}


def spelling(connection: Connection, name: str | None) -> str | None:
    """One name of a type as it is stored."""
    return spellings(connection, [name])[name]


def types_from(connection: Connection, start: str = "", limit: int | None = None) -> list[TypeRow]:
    """In order of name, from the name `start` on."""
    query = _TYPES.where(asset_types.c.name >= start).order_by(asset_types.c.name)
    return typed(TypeRow, connection.execute(query.limit(limit)))


def unsettled_types(connection: Connection) -> list[str]:
    """The types whose assets are still to be read and judged again."""
    return list(connection.scalars(select(asset_types.c.name).where(asset_types.c.unsettled)))


def put_types(connection: Connection, settings: Mapping[str, str], *, overwrite: bool) -> None:
    """Store each name's settings, given as JSON."""
    rows = [(name, name_key(name), settings[name]) for name in sorted(settings)]
    columns = "name", "folded", "settings"
    put(connection, asset_types, columns, rows, ["name"], overwrite=overwrite)


def put_ageing(connection: Connection, name: str, ages_by: AgesBy, *, unsettled: bool) -> None:
    """Store how a type ages."""
    own = update(asset_types).where(asset_types.c.name == name)
    connection.execute(own.values(ages_by=ages_by, unsettled=unsettled))


def remove_type(connection: Connection, name: str) -> None:
    """Delete a type and its policies."""
    connection.execute(delete(asset_types).where(asset_types.c.name == name))
