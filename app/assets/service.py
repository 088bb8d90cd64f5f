"""Assets and their types."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from sqlalchemy import Connection

from app.core.errors import Conflict, NotFound
from app.core.fields import Input, Output, Tag
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.wording import quoted
from app.decisions import reviews
from app.history.settings import AgeSource, TypeSettings, calendar_length, parse_settings
from app.history.units import timeline
from app.records.ingest import add_types
from app.solvers.errors import InvalidInput
from app.store import assets, decisions, events, readings
from app.store.context import Context
from app.store.rows import Row


class AssetRequest(Input):
    asset: Tag
    """The asset's tag: any text."""
    asset_type: Tag | None = None
    """Its type. An unknown one is created."""


class AssetEdit(AssetRequest):
    """Only the fields that are given change."""

    new_tag: Tag | None = None
    """A tag to take its place. The records stay with the asset."""


class Asset(Output):
    """A position that holds one unit at a time."""

    asset: str
    """Its tag."""
    asset_type: str | None
    """Its type."""
    signals: list[str]
    """Those of which it has a reading."""


class AssetTypeRequest(TypeSettings):
    name: Tag
    """The type's name."""


class AssetType(Output):
    """Assets that share a model."""

    name: str
    """The type's name."""
    age_unit: str | None
    """The unit of its ages."""
    age_source: AgeSource
    """Where its ages come from."""
    merge_within: timedelta
    """A failure and a replacement this close are one `failed_replaced`."""
    static_signals: list[str]
    """Signals that never grow old."""
    max_silence: timedelta | None
    """How long a meter may go unread."""
    assets: int
    """How many assets are of this type."""
    signals: list[str]
    """Those of which any has a reading."""
    lives: int
    """The units whose start is on record, those still running too."""
    failures: int
    """The failures on record, repaired ones too."""


def _assets(connection: Connection, rows: Sequence[Row]) -> list[Asset]:
    series = readings.series_of(connection, [row.serial for row in rows])
    return [
        Asset(asset=r.tag, asset_type=r.asset_type, signals=sorted(filter(None, series[r.serial])))
        for r in rows
    ]


def existing(connection: Connection, tag: str) -> Row:
    if (row := assets.find(connection, tag)) is None:
        raise NotFound("asset", tag)
    return row


def get(context: Context, tag: str) -> Asset:
    with context.database.reading() as connection:
        return _assets(connection, [existing(connection, tag)])[0]


def listing(context: Context, paging: Paging, **filters: str | None) -> Page[Asset]:
    """In order of tag. The filters are `asset`, `asset_type` and `search`."""
    (start,) = position(paging, str) or (None,)
    with context.database.snapshot() as connection:
        rows = list(assets.listed(connection, start, paging.limit + 1, **filters))
        following = cursor_of([rows.pop().tag]) if len(rows) > paging.limit else None
        return page_of(_assets(connection, rows), following)


def create(context: Context, request: AssetRequest) -> Asset:
    """Records may have made it already, so only another type is a conflict."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = assets.find(connection, request.asset)
        if row and row.asset_type and request.asset_type not in (None, row.asset_type):
            raise Conflict(
                f"{quoted(row.tag)} exists, of the type {quoted(row.asset_type)}. "
                "Use PATCH to change it."
            )
        assets.add_missing(connection, {request.asset: None})
        values = {"asset_type": request.asset_type} if request.asset_type else {}
        return _change(connection, existing(connection, request.asset), values)


def edit(context: Context, request: AssetEdit) -> Asset:
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = existing(connection, request.asset)
        values = request.model_dump(include={"asset_type"}, exclude_unset=True)
        if request.new_tag and request.new_tag != row.tag:
            if assets.find(connection, request.new_tag):
                raise Conflict(f"Another asset has the tag {quoted(request.new_tag)}.")
            values["tag"] = request.new_tag
        return _change(connection, row, values)


def _change(connection: Connection, row: Row, values: Mapping[str, str | None]) -> Asset:
    if values:
        add_types(connection, {values.get("asset_type")})
        assets.change(connection, [row.serial], **values)
    changed = assets.lock(connection, [row.serial])
    reviews.review(connection, changed)
    return _assets(connection, changed)[0]


def delete(context: Context, tag: str) -> None:
    """With its records, its own policies and its history."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        assets.remove(connection, existing(connection, tag).serial)


def _types(connection: Connection, rows: Sequence[Row]) -> list[AssetType]:
    found = []
    for row in rows:
        settings = parse_settings(row.settings)
        members = [each.serial for each in assets.listed(connection, asset_type=row.name)]
        logged = events.of_assets(connection, members).values()
        units = [unit for own in logged for unit in timeline(own, settings).units]
        found.append(
            AssetType(
                name=row.name,
                assets=len(members),
                signals=sorted(readings.sizes_by_signal(connection, row.name)),
                lives=sum(unit.start is not None for unit in units),
                failures=sum(unit.failed + len(unit.repairs) for unit in units),
                **dict(settings),
            )
        )
    return found


def _existing_type(connection: Connection, name: str) -> Row:
    for row in assets.types_from(connection, name, 1):
        if row.name == name:
            return row
    raise NotFound("asset type", name)


def get_type(context: Context, name: str) -> AssetType:
    with context.database.snapshot() as connection:
        return _types(connection, [_existing_type(connection, name)])[0]


def type_listing(context: Context, paging: Paging, name: str | None = None) -> Page[AssetType]:
    (start,) = position(paging, str) or (name or "",)
    with context.database.snapshot() as connection:
        rows = list(assets.types_from(connection, start, paging.limit + 1))
        rows = [row for row in rows if name in (None, row.name)]
        following = cursor_of([rows.pop().name]) if len(rows) > paging.limit else None
        return page_of(_types(connection, rows), following)


def create_type(context: Context, request: AssetTypeRequest) -> AssetType:
    """Records may have made it already, so only a setting that was set otherwise is a conflict."""
    return _put_type(context, request, creating=True)


def edit_type(context: Context, request: AssetTypeRequest) -> AssetType:
    """Only the fields that are given change."""
    return _put_type(context, request, creating=False)


def _put_type(context: Context, request: AssetTypeRequest, *, creating: bool) -> AssetType:
    name, given = request.name, request.model_dump(exclude={"name"}, exclude_unset=True)
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        if creating:
            add_types(connection, {name})
        old = parse_settings(_existing_type(connection, name).settings).model_dump(
            exclude_unset=True
        )
        if creating and (
            other := [each for each in given if old.get(each, given[each]) != given[each]]
        ):
            raise Conflict(
                f"{quoted(name)} exists, with another `{other[0]}`. Use PATCH to change it."
            )
        settings = TypeSettings.model_validate(old | given)
        if settings.age_source == "calendar" and not calendar_length(settings.age_unit):
            detail = "Calendar time needs seconds, minutes, hours, days, weeks, months or years."
            raise InvalidInput(detail, "age_unit")
        stored = settings.model_dump_json(exclude_unset=True)
        assets.put_types(connection, {name: stored}, overwrite=True)
        decisions.expire(connection, asset_type=name)
    reviews.settle(context, asset_type=name)
    return get_type(context, name)


def delete_type(context: Context, name: str) -> None:
    """With its policies."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        _existing_type(connection, name)
        if assets.listed(connection, limit=1, asset_type=name):
            raise Conflict("This type has assets. Give them another type, or delete them, first.")
        assets.remove_type(connection, name)
