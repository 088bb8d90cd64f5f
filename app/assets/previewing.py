"""Which decisions would change with a type's settings."""

from collections import Counter
from collections.abc import Sequence

from sqlalchemy import Connection

from app.assets.schemas import AssetTypeRequest
from app.assets.types import changed_settings, existing_type
from app.core.batches import batches
from app.decisions.deciding import cases_of
from app.decisions.previews import Preview, preview
from app.history import clock
from app.history.evidence import settled
from app.history.service import ASSETS_AT_ONCE, histories_of
from app.history.settings import Ageing
from app.store import assets
from app.store.assets import AssetRow, Evidence
from app.store.context import Context


def preview_settings(context: Context, request: AssetTypeRequest) -> Preview:
    """What `types.edit_type` would do to the decisions. It refuses what that would refuse."""
    with context.database.consistent() as connection:
        row, now = existing_type(connection, request.name), clock.now(connection)
        members = assets.listed(connection, asset_type=row.name)
        settings = changed_settings(row, request)
        evidence = _evidence(connection, members, now, {row.name: Ageing(settings, row.ages_by)})
        types = {row.name: Ageing(settings, settled(settings, evidence)[0])}
        return preview(
            connection, members, now, lambda some: cases_of(connection, some, now, ageing=types)
        )


def _evidence(
    connection: Connection, members: Sequence[AssetRow], now: int, types: dict[str, Ageing]
) -> Counter[Evidence]:
    """How many of the assets would give each evidence of how their type ages."""
    counts = Counter[Evidence]()
    for some in batches(members, ASSETS_AT_ONCE):
        counts.update(each.evidence for each in histories_of(connection, some, now, types=types))
    return counts
