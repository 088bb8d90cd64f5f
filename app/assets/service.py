"""Making, listing, changing and deleting assets."""

import json
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection

from app.assets.schemas import Asset, AssetCosts, AssetDetails, AssetEdit, AssetRequest
from app.audit import service as audit
from app.core.errors import Conflict, NotFound
from app.core.names import names_differ
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import EARLIEST, LATEST
from app.core.wording import quoted
from app.decisions import reviews
from app.history.attributes import parse_attributes
from app.history.settling import recount
from app.recommendations.following import withdraw_all
from app.records import clearing
from app.records.owners import add_types
from app.store import assets, imports, readings
from app.store.assets import AssetRow
from app.store.context import Context


def _assets(connection: Connection, rows: Sequence[AssetRow]) -> list[Asset]:
    series = readings.series_of(connection, [row.serial for row in rows])
    return [
        Asset(
            asset=row.tag,
            asset_type=row.asset_type,
            signals=sorted(filter(None, series[row.serial])),
            site=row.site,
            parent=row.parent,
            description=row.description,
            attributes=dict(parse_attributes(row.attributes)),
            costs=AssetCosts.model_validate_json(row.costs) if row.costs else None,
        )
        for row in rows
    ]


def stored_form(details: AssetDetails) -> dict[str, str | None]:
    """The details that were given, by column. A map is JSON, and nothing if it is empty."""
    given = details.model_dump(include=set(AssetDetails.model_fields), exclude_unset=True)
    for name in given.keys() & {"attributes", "costs"}:
        own = {key: value for key, value in (given[name] or {}).items() if value is not None}
        given[name] = json.dumps(own, sort_keys=True) if own else None
    return given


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
    """In order of tag. The filters are those of `store.assets.chosen`."""
    (start,) = position(paging, str) or (None,)
    with context.database.consistent() as connection:
        rows = list(assets.listed(connection, start, paging.limit + 1, **filters))
        following = cursor_of([rows.pop().tag]) if len(rows) > paging.limit else None
        return page_of(_assets(connection, rows), following)


def create(context: Context, request: AssetRequest) -> Asset:
    """Records may have made it already, so only another type is a conflict."""
    with context.database.writing() as connection:
        assets.lock_plant(connection)
        add_types(connection, {request.asset_type})
        assets.add_missing(connection, {request.asset: None})
        [row] = assets.tagged(connection, [request.asset], lock=True)
        if row.asset_type and names_differ(row.asset_type, request.asset_type):
            raise Conflict(
                f"{quoted(row.tag)} exists, of the type {quoted(row.asset_type)}. "
                "Use PATCH to change it."
            )
        given = stored_form(request) | {"asset_type": request.asset_type}
        values = {name: value for name, value in given.items() if value is not None}
        made = _change(context, connection, row, values)
    reviews.follow_types(context)
    return made


def edit(context: Context, request: AssetEdit) -> Asset:
    """Change what the register says of an asset, or its tag."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = existing(connection, request.asset)
        values = request.model_dump(include={"asset_type"}, exclude_unset=True)
        values |= stored_form(request)
        if request.new_tag and request.new_tag != row.tag:
            if assets.find(connection, request.new_tag):
                raise Conflict(f"Another asset has the tag {quoted(request.new_tag)}.")
            values["tag"] = request.new_tag
        changed = _change(context, connection, row, values)
    reviews.follow_types(context)
    return changed


def _change(
    context: Context, connection: Connection, row: AssetRow, values: Mapping[str, str | None]
) -> Asset:
    if "asset_type" in values:
        imports.keep_assets(connection, [row.serial])
    apply_changes(context, connection, {row: values}, also_new=[row.tag])
    return _assets(connection, assets.lock(connection, [row.serial]))[0]


def apply_changes(
    context: Context,
    connection: Connection,
    changes: Mapping[AssetRow, Mapping[str, str | None]],
    also_new: Collection[str],
) -> set[str]:
    """Give assets other values, by column, and decide again. Returns the tags that have changed.

    Those that are `also_new` are reviewed even if they have not.
    """
    changed, types = [], set()
    add_types(connection, {values.get("asset_type") for values in changes.values()})
    spelt = assets.spellings(connection, {values.get("asset_type") for values in changes.values()})
    for row, given in changes.items():
        values = {name: spelt[own] if name == "asset_type" else own for name, own in given.items()}
        if after := {name: value for name, value in values.items() if value != getattr(row, name)}:
            assets.change(connection, [row.serial], **after)
            _audit_change(connection, row, after)
            changed.append(row)
        if "asset_type" in after:
            types |= {name for name in (row.asset_type, after["asset_type"]) if name}
    recount(connection, types)
    tags = {row.tag for row in changed}
    serials = [row.serial for row in changes if row.tag in tags or row.tag in also_new]
    reviews.review(context, connection, assets.lock(connection, serials), corrected=True)
    return tags


def _audit_change(connection: Connection, row: AssetRow, after: Mapping[str, str | None]) -> None:
    before, tag = {name: getattr(row, name) for name in after}, after.get("tag") or row.tag
    if tag != row.tag:
        audit.follow_tag(connection, [row.tag], tag)
    asset_type = after.get("asset_type") or row.asset_type
    audit.record(connection, audit.Change("asset.changed", tag, before, after, tag, asset_type))


def delete(context: Context, tag: str) -> None:
    """Delete an asset with its records, its own policies and its history."""
    with context.database.reading() as connection:
        [own] = readings.series_of(connection, [existing(connection, tag).serial]).values()
        parts = clearing.parts_of(connection, own.values(), EARLIEST, LATEST)
    if clearing.is_large(parts):
        clearing.remove_bit_by_bit(context, parts)
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = existing(connection, tag)
        [before] = _assets(connection, [row])
        change = audit.Change("asset.deleted", tag, before, asset=tag, asset_type=row.asset_type)
        audit.record(connection, change)
        withdraw_all(connection, row, "The asset was deleted.")
        assets.remove(connection, row.serial)
        recount(connection, [row.asset_type] if row.asset_type else [])
    reviews.follow_types(context)
