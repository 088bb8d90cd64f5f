"""Queries on assets and their types, and the locks under which the plant is changed.

SQLite has one writer at a time. On PostgreSQL a writer of records shares the plant's lock, makes
what is missing in order of name, and then locks its assets in order of serial, so that no two
wait for each other. What reaches across assets (a type's settings, a policy) takes the plant alone.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from app.store.bulk import among, is_sqlite, put
from app.store.plant_tables import asset_types, assets, readings, series
from app.store.rows import Row

_PLANT_LOCK = 0x706C616E  # Any number, as long as every copy uses the same one.


def lock_plant(connection: Connection, *, alone: bool = False) -> None:
    if not is_sqlite(connection):
        manner = "" if alone else "_shared"
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock{manner}({_PLANT_LOCK})")


def chosen(
    asset: str | None = None, asset_type: str | None = None, search: str | None = None
) -> list[ColumnElement[bool]]:
    """A condition for each filter that was given. `search` is any part of a tag, in any case."""
    conditions = []
    if asset is not None:
        conditions.append(assets.c.tag == asset)
    if asset_type is not None:
        conditions.append(assets.c.asset_type == asset_type)
    if search:
        conditions.append(assets.c.folded.contains(search.casefold(), autoescape=True))
    return conditions


def _select(connection: Connection, condition: ColumnElement[bool], lock: bool) -> Sequence[Row]:
    query = select(assets).where(condition).order_by(assets.c.serial)
    return connection.execute(query.with_for_update(key_share=True) if lock else query).all()


def tagged(connection: Connection, tags: Collection[str], *, lock: bool = False) -> Sequence[Row]:
    return _select(connection, among(connection, assets.c.tag, tags), lock)


def lock(connection: Connection, serials: Collection[int]) -> Sequence[Row]:
    return _select(connection, among(connection, assets.c.serial, serials), lock=True)


def find(connection: Connection, tag: str) -> Row | None:
    return connection.execute(select(assets).where(assets.c.tag == tag)).first()


def listed(
    connection: Connection, start: str | None = None, limit: int | None = None, **filters: Any
) -> Sequence[Row]:
    """In order of tag, from the tag `start` on."""
    query = select(assets).where(*chosen(**filters)).order_by(assets.c.tag).limit(limit)
    return connection.execute(query if start is None else query.where(assets.c.tag >= start)).all()


def add_missing(connection: Connection, types: Mapping[str, str | None]) -> set[str]:
    """Make each tag that is unknown, with its type. Returns those tags."""
    known = select(assets.c.tag).where(among(connection, assets.c.tag, types.keys()))
    missing = types.keys() - set(connection.scalars(known))
    rows = [(tag, types[tag], tag.casefold()) for tag in sorted(missing)]
    put(connection, assets, ("tag", "asset_type", "folded"), rows, ["tag"], overwrite=False)
    return missing


def alike(connection: Connection, tags: Collection[str]) -> list[str]:
    """The tags that differ from one of these at most in letter case."""
    same = among(connection, assets.c.folded, {tag.casefold() for tag in tags})
    return list(connection.scalars(select(assets.c.tag).where(same).order_by(assets.c.serial)))


def change(connection: Connection, serials: Collection[int], **values: str | None) -> None:
    if tag := values.get("tag"):
        values["folded"] = tag.casefold()
    these = among(connection, assets.c.serial, serials)
    connection.execute(update(assets).where(these).values(values))


def remove(connection: Connection, serial: int) -> None:
    own = select(series.c.serial).where(series.c.asset == serial)
    connection.execute(delete(readings).where(readings.c.series.in_(own)))
    connection.execute(delete(assets).where(assets.c.serial == serial))


def type_settings(connection: Connection, names: Collection[str]) -> dict[str, str]:
    query = select(asset_types).where(among(connection, asset_types.c.name, names))
    return {row.name: row.settings for row in connection.execute(query)}


def types_from(connection: Connection, start: str = "", limit: int | None = None) -> Sequence[Row]:
    members = select(func.count()).where(assets.c.asset_type == asset_types.c.name)
    query = select(asset_types, members.scalar_subquery().label("assets"))
    query = query.where(asset_types.c.name >= start).order_by(asset_types.c.name)
    return connection.execute(query.limit(limit)).all()


def put_types(connection: Connection, settings: Mapping[str, str], *, overwrite: bool) -> None:
    rows = sorted(settings.items())
    put(connection, asset_types, ("name", "settings"), rows, ["name"], overwrite=overwrite)


def remove_type(connection: Connection, name: str) -> None:
    connection.execute(delete(asset_types).where(asset_types.c.name == name))
