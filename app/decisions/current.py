"""Reading decisions as they are now, without needing a write or waiting for one."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sqlalchemy import Connection

from app.core.batches import batches
from app.core.time import EARLIEST
from app.decisions import reviews
from app.decisions.deciding import cases_of, decide
from app.decisions.rendering import Judged
from app.history import clock
from app.history.service import ASSETS_AT_ONCE
from app.store import assets, decisions
from app.store.context import Context

Value = TypeVar("Value")


def when_current(
    context: Context,
    read: Callable[[Connection, int, Sequence[int]], Value],
    **filters: str | None,
) -> Value:
    """Call `read` with a connection, the time, and the assets whose stored decisions are outdated.

    There are none of those, unless writers are in the way or the database takes no writes.
    """
    now, can_review = None, True
    while True:
        with context.database.consistent() as connection:
            now = clock.now(connection) if now is None else now
            expired = decisions.expired(connection, now, ASSETS_AT_ONCE, **filters)
            # Until a request that reaches thousands of assets is answered, each asset's last
            # decision stands, so that readers need not wait for all of them.
            is_under_way = len(expired) == ASSETS_AT_ONCE and reviews.is_catching_up(context)
            if expired and (is_under_way or not can_review):
                after = EARLIEST if is_under_way else None
                return read(
                    connection, now, decisions.expired(connection, now, None, after, **filters)
                )
            if not expired:
                return read(connection, now, [])
        can_review = reviews.review_for_a_reader(context, now, **filters)


def judged_afresh(connection: Connection, serials: Sequence[int], now: int) -> Iterator[Judged]:
    """What a review would store for these assets."""
    for batch in batches(serials, ASSETS_AT_ONCE):
        some = assets.numbered(connection, batch)
        verdicts = decide(connection, cases_of(connection, some, now), now)
        for asset, verdict in zip(some, verdicts, strict=True):
            yield Judged(asset.tag, asset.asset_type, verdict, now)
