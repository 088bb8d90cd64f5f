"""Making, listing, changing and deleting assets."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from app.assets.schemas import Asset, AssetEdit, AssetRequest
from app.audit import service as audit
from app.core.errors import Conflict, NotFound
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.wording import quoted
from app.decisions import reviews
from app.history.settling import recount
from app.recommendations.following import withdraw_all
from app.records.ingest import add_types
from app.store import assets, readings
from app.store.assets import AssetRow
from app.store.context import Context


def _assets(connection: Connection, rows: Sequence[AssetRow]) -> list[Asset]:
    series = readings.series_of(connection, [row.serial for row in rows])
    return [
        Asset(asset=r.tag, asset_type=r.asset_type, signals=sorted(filter(None, series[r.serial])))
        for r in rows
    ]


def existing(connection: Connection, tag: str) -> AssetRow:
    """The asset that has this tag. Raises `NotFound`."""
    if (row := assets.find(connection, tag)) is None:
        raise NotFound("asset", tag)
    return row


def get(context: Context, tag: str) -> Asset:
    """One asset."""
    with context.database.reading() as connection:
        return _assets(connection, [existing(connection, tag)])[0]


def listing(context: Context, paging: Paging, **filters: str | None) -> Page[Asset]:
    """In order of tag. The filters are `asset`, `asset_type` and `search`."""
    (start,) = position(paging, str) or (None,)
    with context.database.consistent() as connection:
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
        made = _change(context, connection, existing(connection, request.asset), values)
    reviews.settle_types(context)
    return made


def edit(context: Context, request: AssetEdit) -> Asset:
    """Give an asset another type or tag."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = existing(connection, request.asset)
        values = request.model_dump(include={"asset_type"}, exclude_unset=True)
        if request.new_tag and request.new_tag != row.tag:
            if assets.find(connection, request.new_tag):
                raise Conflict(f"Another asset has the tag {quoted(request.new_tag)}.")
            values["tag"] = request.new_tag
        changed = _change(context, connection, row, values)
    reviews.settle_types(context)
    return changed


def _change(
    context: Context, connection: Connection, row: AssetRow, values: Mapping[str, str | None]
) -> Asset:
    if values:
        add_types(connection, {values.get("asset_type")})
        assets.change(connection, [row.serial], **values)
        _audit_change(connection, row, values)
    if "asset_type" in values:
        recount(connection, {name for name in (row.asset_type, values["asset_type"]) if name})
    changed = assets.lock(connection, [row.serial])
    reviews.review(context, connection, changed, corrected=True)
    return _assets(connection, changed)[0]


def _audit_change(connection: Connection, row: AssetRow, values: Mapping[str, str | None]) -> None:
    after = {name: value for name, value in values.items() if value != getattr(row, name)}
    if not after:
        return
    before, tag = {name: getattr(row, name) for name in after}, after.get("tag") or row.tag
    if tag != row.tag:
        audit.follow_tag(connection, [row.tag], tag)
    asset_type = after.get("asset_type") or row.asset_type
    audit.record(connection, audit.Change("asset.changed", tag, before, after, tag, asset_type))


def delete(context: Context, tag: str) -> None:
    """Delete an asset with its records, its own policies and its history."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = existing(connection, tag)
        [before] = _assets(connection, [row])
        change = audit.Change("asset.deleted", tag, before, asset=tag, asset_type=row.asset_type)
        audit.record(connection, change)
        withdraw_all(connection, row, "The asset was deleted.")
        assets.remove(connection, row.serial)
        recount(connection, [row.asset_type] if row.asset_type else [])
    reviews.settle_types(context)
