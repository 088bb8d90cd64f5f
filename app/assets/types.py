"""Asset types and their settings."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from app.assets.costs import suggested_costs
from app.assets.schemas import Asset, AssetType, AssetTypeRequest
from app.audit import service as audit
from app.core.errors import Conflict, NotFound
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.wording import quoted
from app.decisions import reviews
from app.history import settling
from app.history.evidence import settled
from app.history.settings import TypeSettings, calendar_length, parse_settings, same_unit
from app.history.signals import sizes_to_fit
from app.history.stays import stays_of
from app.records.owners import add_types
from app.solvers.errors import InvalidInput
from app.store import assets, events, imports, past_lives, readings
from app.store.assets import TypeRow
from app.store.context import Context


def age_units(context: Context) -> dict[str, str | None]:
    """Each asset type's `age_unit`, in order of name. Unlike a listing, it reads no records."""
    with context.database.reading() as connection:
        rows = assets.types_from(connection)
        return {row.name: parse_settings(row.settings).age_unit for row in rows}


def is_metered(context: Context, name: str | None) -> bool:
    """Whether the units of a type age by a meter."""
    with context.database.reading() as connection:
        rows = assets.types_named(connection, [name]) if name else []
        return any(row.ages_by != "calendar" for row in rows)


def measured_signals(context: Context, asset: Asset) -> list[str]:
    """The signals that an asset has readings of or, if it has none, that its type has."""
    if asset.signals or asset.asset_type is None:
        return asset.signals
    with context.database.reading() as connection:
        return sorted(readings.sizes_by_signal(connection, asset.asset_type))


def _types(connection: Connection, rows: Sequence[TypeRow]) -> list[AssetType]:
    found = []
    for row in rows:
        settings = parse_settings(row.settings)
        members = [each.serial for each in assets.listed(connection, asset_type=row.name)]
        logged = events.of_assets(connection, members).values()
        stays = [stay for own in logged for stay in stays_of(own, settings)[0]]
        past, past_failures = past_lives.totals(connection, row.name)
        found.append(
            AssetType(
                name=row.name,
                ages_by=row.ages_by,
                ages_by_reason=settled(settings, assets.evidence_counts(connection, row.name))[1],
                assets=len(members),
                signals=sorted(sizes_to_fit(connection, row.name)),
                lives=past + sum(stay.start is not None for stay in stays),
                failures=past_failures + sum(stay.failed + len(stay.repairs) for stay in stays),
                suggested_costs=suggested_costs(logged, settings),
                **dict(settings),
            )
        )
    return found


def existing_type(connection: Connection, name: str) -> TypeRow:
    """The type that has this name. Raises `NotFound`."""
    for row in assets.types_named(connection, [name]):
        return row
    raise NotFound("asset type", name)


def get_type(context: Context, name: str) -> AssetType:
    """One type, with what its records hold."""
    with context.database.consistent() as connection:
        return _types(connection, [existing_type(connection, name)])[0]


def type_listing(context: Context, paging: Paging, name: str | None = None) -> Page[AssetType]:
    """In order of name."""
    (start,) = position(paging, str) or ("",)
    with context.database.consistent() as connection:
        if name is None:
            rows = assets.types_from(connection, start, paging.limit + 1)
        else:
            rows = assets.types_named(connection, [name])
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
        row = existing_type(connection, name)
        name, stored = row.name, parse_settings(row.settings)
        imports.keep_type(connection, name)
        if creating:
            _refuse_a_change(name, stored.model_dump(exclude_unset=True), given)
        settings = changed_settings(row, request)
        assets.put_types(
            connection, {name: settings.model_dump_json(exclude_unset=True)}, overwrite=True
        )
        if dict(settings) != dict(stored):
            change = audit.Change("asset_type.changed", name, stored, settings, asset_type=name)
            audit.record(connection, change)
        settling.begin(connection, name)
    reviews.catch_up(context, asset_type=name)
    return get_type(context, name)


def changed_settings(row: TypeRow, request: AssetTypeRequest) -> TypeSettings:
    """A type's settings with those that a request gives. Raises `InvalidInput` if they clash."""
    old = parse_settings(row.settings).model_dump(exclude_unset=True)
    given = request.model_dump(exclude={"name"}, exclude_unset=True)
    settings = TypeSettings.model_validate(old | given)
    _check(settings)
    return settings


def _refuse_a_change(name: str, old: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    for setting in (each for each in given if each in old):
        same = same_unit if setting == "age_unit" else operator.eq
        if not same(old[setting], given[setting]):
            detail = f"{quoted(name)} exists, with another `{setting}`. Use PATCH to change it."
            raise Conflict(detail)


def _check(settings: TypeSettings) -> None:
    if settings.age_source != "calendar":
        return
    if not calendar_length(settings.age_unit):
        detail = "Calendar time needs seconds, minutes, hours, days, weeks, months or years."
        raise InvalidInput(detail, "age_unit")
    if settings.meter_signal:
        detail = "A type that ages by the calendar has no meter. Leave out one of the two."
        raise InvalidInput(detail, "meter_signal")


def delete_type(context: Context, name: str) -> None:
    """Delete a type that has no assets, with its policies and past lives."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        name, text, _ = existing_type(connection, name)
        if assets.listed(connection, limit=1, asset_type=name):
            raise Conflict("This type has assets. Give them another type, or delete them, first.")
        assets.remove_type(connection, name)
        change = audit.Change(
            "asset_type.deleted", name, before=parse_settings(text), asset_type=name
        )
        audit.record(connection, change)
