"""Queries on imports, on the assets and types that they brought, and on corrections."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, delete, exists, insert, or_, select, update

from app.store import bulk
from app.store.import_tables import (
    corrections,
    holdings,
    imported_assets,
    imported_types,
    imported_units,
    imports,
    past_lives,
)
from app.store.plant_tables import asset_types, assets, events, policies, series
from app.store.prepared import Prepared, among_given
from app.store.rows import columns_of, matching, newest_first, typed, typed_or_none
from app.store.tables import api_keys

Sort = Literal["file", "post", "correction"]


class ImportRow(NamedTuple):
    """An import, with the name of its key."""

    serial: int
    sort: Sort
    holds: str
    name: str | None
    created_at: datetime
    via: str
    key_id: str | None
    key_name: str | None
    accepted: int
    replaced: int
    duplicates: int
    skipped: int
    new_assets: int
    undone_at: datetime | None


class ImportedAsset(NamedTuple):
    """An asset that an import has records of."""

    import_serial: int
    asset: int
    last_time: int
    """Of the import's records, of any asset."""
    made: bool
    """Whether nothing before the import had named the asset."""
    given_type: str | None = None
    """The type that the import gave it."""
    earlier_type: str | None = None
    """The type that it had before."""
    details: str | None = None
    """Of a register, as JSON: for each detail that it gave, the value before and its own."""


class ImportedUnit(NamedTuple):
    """The unit of measure that an import stated for a signal."""

    holder: str
    """The asset's type, or its tag if it had none."""
    signal: str
    """Its `name_key`."""
    unit: str


class CorrectionRow(NamedTuple):
    """A correction. `was` and `becomes` are records as JSON."""

    serial: int
    asset: int
    tag: str
    holds: str
    was: str
    becomes: str | None
    reason: str | None
    created_at: datetime
    via: str
    key_id: str | None
    key_name: str | None
    undone_at: datetime | None


_WITH_KEYS = imports.outerjoin(api_keys, api_keys.c.id == imports.c.key_id)
_KEY_NAME = api_keys.c.name.label("key_name")
_IMPORTS = select(imports, _KEY_NAME).select_from(_WITH_KEYS)
_CORRECTIONS = select(
    corrections,
    assets.c.tag,
    _KEY_NAME,
    *(column for column in columns_of(CorrectionRow, imports) if column.name != "serial"),
).select_from(_WITH_KEYS.join(corrections).join(assets))
_CORRECTED = Prepared(
    select(corrections.c.asset, corrections.c.was)
    .select_from(corrections.join(imports))
    .where(
        among_given(corrections.c.asset, "serials"),
        imports.c.holds == bindparam("holds"),
        imports.c.undone_at.is_(None),
    )
)
_COUNTS = dict.fromkeys(("accepted", "replaced", "duplicates", "skipped", "new_assets"), 0)
_GIVEN = ("sort", "holds", "name", "created_at", "via", "key_id", *_COUNTS)
_ADD = Prepared(
    insert(imports).values({name: bindparam(name) for name in _GIVEN}).returning(imports.c.serial)
)


def add(connection: Connection, **values: object) -> int:
    """Store an import, and return its serial. Its assets must be locked, so that order holds."""
    serial: int = _ADD.rows(connection, **{"name": None} | _COUNTS | values)[0][0]
    return serial


def change(connection: Connection, serial: int, **values: object) -> None:
    """Give an import other values, such as `undone_at`."""
    connection.execute(update(imports).where(imports.c.serial == serial).values(values))


def find(connection: Connection, serial: int) -> ImportRow | None:
    """The import or correction that has this serial, if there is one."""
    return typed_or_none(ImportRow, connection.execute(_IMPORTS.where(imports.c.serial == serial)))


def page(
    connection: Connection, before: int | None, limit: int, posts: bool, **equal: str | None
) -> tuple[list[ImportRow], int | None]:
    """A page of files, and small `posts` too, newest first, and where the next starts."""
    wanted = imports.c.sort != "correction" if posts else imports.c.sort == "file"
    query = _IMPORTS.where(wanted, *matching(imports, **equal))
    return newest_first(connection, query, before, limit, ImportRow)


def forget_posts(connection: Connection, until: int) -> None:
    """Make the small posts up to a serial permanent, and delete what only their undoing needs."""
    old = imports.c.sort == "post", imports.c.serial <= until
    serials, own = select(imports.c.serial).where(*old), imported_assets.c
    other = imported_assets.alias()
    typed_by_a_post = select(other.c.asset).where(
        other.c.import_serial.in_(serials), other.c.given_type.is_not(None)
    )
    outlasted = own.asset.in_(typed_by_a_post), own.import_serial <= until
    connection.execute(update(imported_assets).where(*outlasted).values(given_type=None))
    connection.execute(delete(imported_assets).where(own.import_serial.in_(serials)))

    theirs = holdings.c.import_serial.in_(serials)
    an_earlier_import_may_share_keys = exists().where(
        own.asset.between(holdings.c.first_asset, holdings.c.last_asset),
        own.last_time >= holdings.c.first_time,
        own.import_serial < holdings.c.import_serial,
    )
    connection.execute(delete(holdings).where(theirs, ~an_earlier_import_may_share_keys))
    connection.execute(update(holdings).where(theirs).values(import_serial=None))
    connection.execute(delete(imports).where(*old))


def put_assets(connection: Connection, rows: Sequence[ImportedAsset]) -> None:
    """Store which assets imports have records of."""
    bulk.put(connection, imported_assets, ImportedAsset._fields, rows, ("import_serial", "asset"))


def put_units(connection: Connection, serial: int, rows: Sequence[ImportedUnit]) -> None:
    """Store the units of measure that an import stated."""
    columns = "import_serial", *ImportedUnit._fields
    bulk.put(connection, imported_units, columns, [(serial, *row) for row in rows])


def units_in_force(connection: Connection, signals: Collection[str]) -> list[ImportedUnit]:
    """The units that the imports in force have stated for these signals."""
    own = imported_units.c
    query = select(*columns_of(ImportedUnit, imported_units)).distinct()
    query = query.join(imports, imports.c.serial == own.import_serial)
    query = query.where(bulk.among(connection, own.signal, signals), imports.c.undone_at.is_(None))
    return typed(ImportedUnit, connection.execute(query))


def take_assets(connection: Connection, serial: int) -> list[ImportedAsset]:
    """Delete an import's list of assets, and return it."""
    own = delete(imported_assets).where(imported_assets.c.import_serial == serial)
    return typed(ImportedAsset, connection.execute(own.returning(*imported_assets.c)))


def of_assets(connection: Connection, serials: Collection[int]) -> list[ImportedAsset]:
    """What every import in force did to these assets, oldest first."""
    query = select(imported_assets).where(bulk.among(connection, imported_assets.c.asset, serials))
    return typed(ImportedAsset, connection.execute(query.order_by(imported_assets.c.import_serial)))


def any_reaches(connection: Connection, serials: Collection[int], time: int) -> bool:
    """Whether an import in force may have a record of one of these assets at this time or later."""
    own = imported_assets.c
    query = select(own.asset).where(bulk.among(connection, own.asset, serials))
    return connection.execute(query.where(own.last_time >= time).limit(1)).first() is not None


def keep_assets(connection: Connection, serials: Collection[int]) -> None:
    """Keep these assets and their types from any undo, since someone else has now given them."""
    own = imported_assets.c
    these = bulk.among(connection, own.asset, serials), or_(own.made, own.given_type.is_not(None))
    connection.execute(update(imported_assets).where(*these).values(made=False, given_type=None))


def bare_assets(connection: Connection, serials: Collection[int]) -> list[int]:
    """Those of these assets that have no record and no policy of their own."""
    owned = [table.c.asset == assets.c.serial for table in (events, series, policies)]
    query = select(assets.c.serial).where(bulk.among(connection, assets.c.serial, serials))
    return list(connection.scalars(query.where(*(~exists().where(each) for each in owned))))


def add_types(connection: Connection, names: Collection[str]) -> None:
    """Store that these types exist only because an import named them."""
    rows = [(name,) for name in sorted(names)]
    bulk.put(connection, imported_types, ["name"], rows, ["name"], overwrite=False)


def keep_type(connection: Connection, name: str) -> None:
    """Keep a type from any undo, since someone has now set it up."""
    connection.execute(delete(imported_types).where(imported_types.c.name == name))


def remove_unused_types(connection: Connection, names: Collection[str]) -> None:
    """Delete those of these types that an import made, and that nothing names any more."""
    users = assets.c.asset_type, policies.c.asset_type, past_lives.c.asset_type
    unused = [
        ~exists().where(column == asset_types.c.name)
        for column in (*users, imported_assets.c.given_type)
    ]
    imported = asset_types.c.name.in_(select(imported_types.c.name))
    these = bulk.among(connection, asset_types.c.name, names)
    connection.execute(delete(asset_types).where(these, imported, *unused))


def add_correction(connection: Connection, **values: object) -> None:
    """Store what a correction did. Its `serial` is that of its row among the imports."""
    connection.execute(insert(corrections), values)


def find_correction(connection: Connection, serial: int) -> CorrectionRow | None:
    """The correction that has this serial, if there is one."""
    query = _CORRECTIONS.where(corrections.c.serial == serial)
    return typed_or_none(CorrectionRow, connection.execute(query))


def corrections_page(
    connection: Connection, before: int | None, limit: int, asset: str | None
) -> tuple[list[CorrectionRow], int | None]:
    """A page, newest first, and where the next starts."""
    query = _CORRECTIONS.where(*matching(assets, tag=asset))
    return newest_first(connection, query, before, limit, CorrectionRow)


def corrected(
    connection: Connection, serials: Collection[int], holds: str
) -> list[tuple[int, str]]:
    """Each asset with a record as it was, in JSON, before a correction that has not been undone."""
    return _CORRECTED.rows(connection, serials=serials, holds=holds)
