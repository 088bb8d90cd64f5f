"""Which decisions would change if a result were put in force."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from app.core.time import from_microseconds, to_microseconds
from app.decisions.deciding import Case, cases_of
from app.decisions.own_limits import with_own_costs
from app.decisions.previews import Preview, preview
from app.history import clock
from app.policies.adopting import adopt
from app.policies.schemas import PolicyRequest
from app.policies.service import as_stored, covered_by, draft_of
from app.solvers.policy import Rule
from app.store.assets import AssetRow
from app.store.context import Context


def preview_policy(context: Context, request: PolicyRequest) -> Preview:
    """What `service.create` would do to the decisions. It refuses what that would refuse."""
    with context.database.consistent() as connection:
        request = as_stored(connection, request)
        adopted, now = adopt(connection, request), clock.now(connection)
        draft = draft_of(connection, request, adopted, from_microseconds(now))

        @cache
        def rule_for(own_costs: str | None) -> Rule:
            if own_costs is None:
                return adopted.rule
            return with_own_costs(connection, draft, adopted.rule, own_costs)

        def cases_after(some: Sequence[AssetRow]) -> list[Case]:
            start = to_microseconds(draft.starts_at) if draft.starts_at else now
            since = {each.serial: start for each in some} if adopted.rule.staged else None
            return [
                replace(case, policy=draft, rule=rule_for(case.history.asset.costs))
                for case in cases_of(connection, some, now, since=since)
            ]

        return preview(connection, covered_by(connection, draft), now, cases_after)
