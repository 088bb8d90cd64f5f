"""Which decisions a policy or a setting would change, worked out without storing anything."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Literal, get_args

from sqlalchemy import Connection

from app.core.batches import batches
from app.core.fields import Output
from app.core.time import moment_or_none
from app.core.wording import counted
from app.decisions.deciding import Case, cases_of, decide
from app.decisions.schemas import ACTIONS, WORK, Action
from app.history.service import ASSETS_AT_ONCE
from app.recommendations.following import AssetOutcome, followed
from app.store.assets import AssetRow

MOST_LISTED = 1000

Fate = Literal["raised", "kept", "withdrawn"]


class PreviewedChange(Output):
    """An asset whose action would change, or whose work would fall due at another time."""

    asset: str
    """The asset's tag."""
    previous_action: Action
    """Its action now."""
    action: Action
    """What that would become."""
    reason: str
    """Why."""
    previous_due_at: datetime | None
    """Its `due_at` now."""
    due_at: datetime | None
    """What that would become."""
    recommendation: Fate | None
    """Whether one would be raised, or its live one kept or withdrawn. Null if there is none."""
    recommendation_id: str | None
    """That live one."""
    work_order: str | None
    """The number that it carries."""


class Preview(Output):
    """What a change would do to today's decisions."""

    summary: str
    """In a sentence or two."""
    assets: int
    """How many it would apply to."""
    changed: int
    """How many of those would have another action."""
    actions_now: dict[Action, int]
    """How many have each action."""
    actions_after: dict[Action, int]
    """How many would."""
    recommendations: dict[Fate, int]
    """How many would be raised, kept and withdrawn."""
    changes: list[PreviewedChange]
    """At most 1,000: first those whose recommendation would be withdrawn, then the most urgent."""


def preview(
    connection: Connection,
    assets: Sequence[AssetRow],
    now: int,
    cases_after: Callable[[Sequence[AssetRow]], list[Case]],
) -> Preview:
    """Judge the assets as they stand, and as `cases_after` would have them."""
    every = list(_compared(connection, assets, now, cases_after))
    moved = [each for each in every if each.action != each.previous_action]
    redated = [
        each
        for each in every
        if each.action == each.previous_action in WORK and each.due_at != each.previous_due_at
    ]
    listed = sorted(moved, key=_weight) + sorted(redated, key=_weight)
    before, after = Counter(e.previous_action for e in every), Counter(e.action for e in every)
    fates = Counter(each.recommendation for each in every)
    return Preview(
        summary=(
            f"{len(moved):,} of {counted(len(every), 'decision')} would change. Recommendations: "
            f"{fates['raised']:,} raised, {fates['kept']:,} kept, {fates['withdrawn']:,} withdrawn."
        ),
        assets=len(every),
        changed=len(moved),
        actions_now={action: before[action] for action in ACTIONS},
        actions_after={action: after[action] for action in ACTIONS},
        recommendations={fate: fates[fate] for fate in get_args(Fate)},
        changes=listed[:MOST_LISTED],
    )


def _weight(change: PreviewedChange) -> tuple[bool, int]:
    return change.recommendation != "withdrawn", ACTIONS.index(change.action)


def _compared(
    connection: Connection,
    assets: Sequence[AssetRow],
    now: int,
    cases_after: Callable[[Sequence[AssetRow]], list[Case]],
) -> Iterator[PreviewedChange]:
    for some in batches(assets, ASSETS_AT_ONCE):
        standing, cases = (
            decide(connection, cases_of(connection, some, now), now),
            cases_after(some),
        )
        for case, before, after in zip(
            cases, standing, decide(connection, cases, now), strict=True
        ):
            live = case.recommendation if before.recommendation_id else None
            fate: Fate | None = "raised" if after.action in WORK else None
            if live:
                outcome = AssetOutcome(case, after, plan_waits=False, records_changed=False)
                fate = "kept" if followed(live, outcome, now).closed_at is None else "withdrawn"
            yield PreviewedChange(
                asset=case.history.asset.tag,
                previous_action=before.action,
                action=after.action,
                reason=after.reason,
                previous_due_at=moment_or_none(before.due_at),
                due_at=moment_or_none(after.due_at),
                recommendation=fate,
                recommendation_id=live.id if live else None,
                work_order=live.work_order if live else None,
            )
