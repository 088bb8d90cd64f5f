"""Listing recommendations, and what a person does with one."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from app.audit.actor import acting
from app.core.errors import Conflict, NotFound
from app.core.paging import Page, Paging, page_of
from app.core.time import LATEST, from_microseconds, to_microseconds
from app.decisions import reviews
from app.decisions.current import when_current
from app.decisions.verdict import Verdict, stored_verdict
from app.files.export import csv_chunks
from app.history import clock
from app.recommendations.deferring import deferral_cost
from app.recommendations.schemas import Found, Recommendation, RecommendationEdit
from app.recommendations.telling import Revision, closed, reopened, shown, store_revisions
from app.solvers.errors import InvalidInput
from app.store import assets, decisions, recommendations
from app.store.context import Context
from app.store.recommendations import ListedRecommendation, RecommendationRow

_ROWS_AT_ONCE = 1000


class Stale(Conflict):
    """The edit was made on a version that has since been succeeded."""


def _verdict(connection: Connection, row: RecommendationRow) -> Verdict:
    stored = decisions.of_assets(connection, [row.asset])[row.asset]
    return stored_verdict(stored.verdict)


def _shown(connection: Connection, found: ListedRecommendation) -> Recommendation:
    row, cost = found.row, None
    if row.until is not None:
        verdict = _verdict(connection, row)
        cost = deferral_cost(connection, row, found.tag, verdict, clock.now(connection))
    return shown(row, found.tag, found.asset_type, cost)


def _existing(connection: Connection, recommendation_id: str) -> ListedRecommendation:
    for found in recommendations.listed(connection, ids=[recommendation_id]):
        return found
    raise NotFound("recommendation", recommendation_id)


def get(context: Context, recommendation_id: str) -> Recommendation:
    """One recommendation, live or closed."""
    with context.database.reading() as connection:
        tag = _existing(connection, recommendation_id).tag
    return when_current(
        context,
        lambda connection, *_: _shown(connection, _existing(connection, recommendation_id)),
        asset=tag,
    )


def by_id(context: Context, ids: Collection[str]) -> dict[str, Recommendation]:
    """The recommendations that some decisions name, with no deferral priced."""
    with context.database.reading() as connection:
        found = recommendations.listed(connection, ids=ids)
    return {each.row.id: shown(each.row, each.tag, each.asset_type) for each in found}


def listing(context: Context, paging: Paging, **filters: Any) -> Page[Recommendation]:
    """Newest first. The filters are those of `store.recommendations.listed`."""

    def read(connection: Connection, *_: object) -> Page[Recommendation]:
        found = recommendations.listed(connection, paging.serial, paging.limit + 1, **filters)
        following = found[paging.limit - 1].serial if len(found) > paging.limit else None
        return page_of([_shown(connection, each) for each in found[: paging.limit]], following)

    return when_current(
        context, read, asset=filters.get("asset"), asset_type=filters.get("asset_type")
    )


def listing_csv(context: Context, **filters: Any) -> Iterator[str]:
    """The whole list, for a spreadsheet."""
    own = [name for name in Recommendation.model_fields if name != "found"]

    def rows() -> Iterator[list[object]]:
        cursor = None
        while True:
            page = listing(context, Paging(cursor, _ROWS_AT_ONCE), **filters)
            for each in page.items:
                found = (getattr(each.found, name, None) for name in Found.model_fields)
                yield [*(getattr(each, name) for name in own), *found]
            if (cursor := page.next) is None:
                return

    return csv_chunks([*own, *(f"found_{name}" for name in Found.model_fields)], rows())


def deferrals(connection: Connection, **filters: str | None) -> dict[str, datetime]:
    """By tag, until when each asset's work is deferred. A work plan dates none of it earlier."""
    found = recommendations.deferrals(connection, clock.now(connection), **filters)
    return {tag: from_microseconds(until) for tag, until in found.items()}


def edit(context: Context, recommendation_id: str, request: RecommendationEdit) -> Recommendation:
    """Change a recommendation. An edit that would change nothing, as a repeat, does nothing."""
    with context.database.writing() as connection:
        assets.lock_plant(connection)
        locked = assets.lock(connection, [_existing(connection, recommendation_id).row.asset])
        reviews.review(context, connection, locked)  # Time alone may have changed it.
        before = _existing(connection, recommendation_id).row
        now = clock.now(connection)
        moves, given = _moves(before, request), request.model_fields_set
        after = before._replace(
            note=request.note or None if "note" in given else before.note,
            work_order=request.work_order if "work_order" in given else before.work_order,
        )
        if moves or after != before:
            _refuse_a_stale_edit(before, request)
            after = _moved(connection, after, request, now) if moves else after
            revision = Revision(locked[0], before, after, acting(), _verdict(connection, before))
            store_revisions(connection, [revision], now)
            reviews.review(context, connection, locked, corrected=after.status == "dismissed")
        result = _existing(connection, recommendation_id)
        if after.closed_at is None and result.row.closed_at is not None:
            raise Conflict(f"It cannot be opened again.{_why_closed(result.row)}")
        return _as_the_caller_may_see(_shown(connection, result))


def _as_the_caller_may_see(changed: Recommendation) -> Recommendation:
    """Reasons quote stored values, so a key that may not read is not told them."""
    hidden = {"reason": "", "closed_reason": None, "found": None}
    return changed if acting().may_read else changed.model_copy(update=hidden)


def _why_closed(row: RecommendationRow) -> str:
    return f" {row.closed_reason}" if acting().may_read else ""


def _moves(row: RecommendationRow, request: RecommendationEdit) -> bool:
    """Whether an edit asks for another status, or another end to a deferral."""
    if request.until is not None:
        return to_microseconds(request.until) != row.until
    return request.status not in (None, row.status)


def _refuse_a_stale_edit(row: RecommendationRow, request: RecommendationEdit) -> None:
    if request.version not in (None, row.version):
        raise Stale(
            f"This recommendation has changed since you saw it: it is now {row.status}, at "
            f"version {row.version}. Nothing was changed. Look at it again."
        )


def _moved(
    connection: Connection, row: RecommendationRow, request: RecommendationEdit, now: int
) -> RecommendationRow:
    """The recommendation in the status that is asked for, if the states allow that move."""
    status = request.status or row.status
    if row.closed_at is not None:
        latest = recommendations.bearing_on(connection, [row.asset], LATEST)[row.asset][-1]
        if (row.status, status) != ("dismissed", "open"):
            raise Conflict(
                f"This recommendation is {row.status}, so it cannot be {status}.{_why_closed(row)}"
            )
        if latest.id != row.id:
            raise Conflict(f"It cannot be opened again: {latest.id} has been raised since.")
        return reopened(row)
    if status in ("done", "withdrawn"):
        raise Conflict(
            f"Only the records can make it {status}. Post the replacement or failure to "
            "/v1/events or, if the work is not needed, give the status `dismissed`."
        )
    if status == "dismissed":
        read_until = _verdict(connection, row).evidence_at or now
        return closed(row, status, "It was dismissed.", now)._replace(read_until=read_until)
    if request.until is None:
        return row._replace(status=status, until=None)
    if status != "deferred":
        raise InvalidInput("Give this with the status `deferred`.", "until")
    if (until := to_microseconds(request.until)) <= now:
        raise InvalidInput("Give a time in the future.", "until")
    return row._replace(status=status, until=until)
