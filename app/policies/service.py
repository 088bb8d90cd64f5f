"""Putting a result in force for an asset type, or for one asset."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection

from app.audit import service as audit
from app.core.errors import NotFound
from app.core.paging import Page, Paging, page_of
from app.core.time import SECOND, from_microseconds, to_microseconds
from app.core.wording import quoted, suggestion
from app.decisions import reviews
from app.decisions.rules import rule_of
from app.history import clock
from app.history.settings import ageing_of, same_unit
from app.history.signals import sizes_by_signal
from app.policies.adopting import Adopted, adopt
from app.policies.schemas import Policy, PolicyRequest
from app.solvers.errors import InvalidInput
from app.solvers.policy import MOST_SLOTS_AHEAD, Rule
from app.store import assets, decisions, events, policies, readings, watches
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.policies import PolicyRow

LEAD_INTERVALS = 2
FIRST_LOOK = 10 * SECOND
"""How soon the watch first looks at a new policy."""
REPEAT_WITHIN = timedelta(seconds=10)
"""The same request again so soon, with no record between, is a double click or a retry."""


def _policy(connection: Connection, row: PolicyRow) -> Policy:
    rule = rule_of(connection, row.id)
    bands = (
        rule.grading
        and rule.grading.signal
        and rule.grading.model_dump(include={"signal", "edges"})
    )
    shown = {name: getattr(rule, name) for name in ("age_unit", "interval", "signals", "window")}
    own = {"asset": row.tag, "bands": bands, "warnings": json.loads(row.warnings)}
    return Policy.model_validate(row._asdict() | shown | own)


def create(context: Context, request: PolicyRequest) -> Policy:
    """Put a job's result in force, and decide again for every asset that it covers."""
    with context.database.reading() as connection:
        adopted = adopt(connection, request)
        request = as_stored(connection, request)
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        policy_id = put_in_force(connection, request, adopted)
    reviews.catch_up(context, asset=request.asset, asset_type=request.asset_type)
    return get(context, policy_id)


def as_stored(connection: Connection, request: PolicyRequest) -> PolicyRequest:
    """The request with its type spelt as that is stored."""
    return request.model_copy(
        update={"asset_type": assets.spelling(connection, request.asset_type)}
    )


def draft_of(
    connection: Connection, request: PolicyRequest, adopted: Adopted, now: datetime
) -> PolicyRow:
    """The policy that a request would make, with no id yet. Raises `InvalidInput` if none."""
    rule, lead_time = adopted.rule, _lead_time(request, adopted)
    serial, type_name = _target(connection, request, rule)
    is_later = bool(policies.covering(connection, [serial] if serial else [], [type_name]))
    return PolicyRow(
        serial=0,
        id="draft",
        asset_type=request.asset_type,
        asset=serial,
        tag=request.asset,
        job_id=request.job_id,
        fit=adopted.fit,
        kind=adopted.kind,
        lead_time=lead_time,
        starts_at=request.starts_at or (now if is_later or rule.staged else None),
        created_at=now,
        ended_at=None,
        warnings=json.dumps(adopted.warnings + _unread(connection, type_name, rule)),
    )


def put_in_force(connection: Connection, request: PolicyRequest, adopted: Adopted) -> str:
    """Store a policy, expire its decisions, and return its id. The plant must be held alone."""
    now = from_microseconds(clock.now(connection))
    draft = draft_of(connection, request, adopted, now)
    scope = [draft.asset] if draft.asset else [], [draft.asset_type] if draft.asset_type else []
    earlier = policies.covering(connection, *scope)
    if repeated := _repeated(connection, earlier, request, adopted.rule, draft.lead_time, now):
        return repeated
    policies.end(connection, now, asset=draft.asset, asset_type=draft.asset_type)
    stored = {k: v for k, v in draft._asdict().items() if k not in ("serial", "id", "tag")}
    policy_id = policies.add(connection, rule=adopted.rule.model_dump_json(), **stored)
    _begin_watch(
        connection, policy_id, _target(connection, request, adopted.rule)[1], request.candidate
    )
    succeeded = next((each for each in earlier if each.ended_at is None), None)
    _audit(connection, "policy.created", succeeded, _existing(connection, policy_id))
    decisions.expire(connection, asset=request.asset, asset_type=request.asset_type)
    return policy_id


def covered_by(connection: Connection, policy: PolicyRow) -> list[AssetRow]:
    """A policy's one asset, or those of its type that have no policy of their own in force."""
    members = assets.listed(connection, asset=policy.tag, asset_type=policy.asset_type)
    own = policies.covering(connection, [each.serial for each in members], [])
    excepted = {each.asset for each in own if each.ended_at is None} - {policy.asset}
    return [each for each in members if each.serial not in excepted]


def _begin_watch(
    connection: Connection, policy_id: str, type_name: str, candidate: str | None
) -> None:
    """Watch from the type's last record on: work that is logged late is still news to the model."""
    now = clock.now(connection)
    times = [
        events.last_time(connection, type_name, now),
        readings.last_time(connection, type_name, now),
    ]
    since = max((time for time in times if time is not None), default=now)
    watches.begin(connection, policy_id, candidate, since, now + FIRST_LOOK)


def _audit(connection: Connection, action: str, before: PolicyRow | None, after: PolicyRow) -> None:
    states = before and _policy(connection, before), _policy(connection, after)
    change = audit.Change(action, after.id, *states, asset=after.tag, asset_type=after.asset_type)
    audit.record(connection, change)


def _lead_time(request: PolicyRequest, adopted: Adopted) -> float:
    rule = adopted.rule
    if request.lead_time is None:
        if rule.interval is None and adopted.lead_time is not None:
            return adopted.lead_time
        if rule.interval is None:
            detail = "This model has no interval, so give how much age ahead to say `plan`."
            raise InvalidInput(detail, "lead_time")
        return LEAD_INTERVALS * rule.interval
    if rule.interval and rule.signals and request.lead_time > MOST_SLOTS_AHEAD * rule.interval:
        detail = f"Give at most {MOST_SLOTS_AHEAD:,} intervals, in the unit of age."
        raise InvalidInput(detail, "lead_time")
    return request.lead_time


def _unread(connection: Connection, type_name: str, rule: Rule) -> list[str]:
    """A warning for each of the rule's signals that the type has never had."""
    seen = sizes_by_signal(connection, type_name)
    return [
        f"No asset of this type has a reading of {quoted(name)} yet."
        + (f" {suggestion(name, sorted(seen))}" if seen else "")
        for name in rule.signals
        if name not in seen
    ]


def _repeated(
    connection: Connection,
    earlier: Sequence[PolicyRow],
    request: PolicyRequest,
    rule: Rule,
    lead_time: float,
    now: datetime,
) -> str | None:
    """The id of the policy in force, if this request is only a repeat of the one that made it."""
    last = earlier[-1] if earlier else None
    if last is None or last.ended_at or now - last.created_at > REPEAT_WITHIN:
        return None
    default_starts = (None, last.created_at)
    same = (
        (last.job_id, last.lead_time) == (request.job_id, lead_time)
        and last.starts_at in ([request.starts_at] if request.starts_at else default_starts)
        and policies.rule_of(connection, last.id) == rule.model_dump_json()
    )
    scope = {"asset": request.asset, "asset_type": request.asset_type}
    since = to_microseconds(last.created_at)
    if same and not decisions.records_changed_after(connection, since, **scope):
        return last.id
    return None


def _target(connection: Connection, request: PolicyRequest, rule: Rule) -> tuple[int | None, str]:
    """The asset's serial, if the policy is for one, and the type, whose unit must be the rule's."""
    serial, name, field = None, request.asset_type, "asset" if request.asset else "asset_type"
    if request.asset:
        if (asset := assets.find(connection, request.asset)) is None:
            raise InvalidInput(f"There is no asset {quoted(request.asset)}.", field)
        serial, name = asset.serial, asset.asset_type
    if name is None:
        raise InvalidInput("This asset has no type, and so no `age_unit`. Give it one.", field)
    if (ageing := ageing_of(connection, [name]).get(name)) is None:
        raise InvalidInput(f"There is no asset type {quoted(name)}. Create it first.", field)
    if (settings := ageing.settings).age_unit is None:
        detail = f"The type {quoted(name)} has no `age_unit`. Give it one at /v1/asset-types."
        raise InvalidInput(detail, field)
    if not same_unit(rule.age_unit, settings.age_unit):
        counts = f"counts age in {quoted(rule.age_unit)}" if rule.age_unit else "names no unit"
        raise InvalidInput(
            f"This job {counts}, and the type counts in {quoted(settings.age_unit)}. Solve it "
            "again with that `age_unit`, and with every time in it.",
            "job_id",
        )
    return serial, name


def _existing(connection: Connection, policy_id: str) -> PolicyRow:
    if (row := policies.find(connection, policy_id)) is None:
        raise NotFound("policy", policy_id)
    return row


def get(context: Context, policy_id: str) -> Policy:
    """One policy, in force or not."""
    with context.database.reading() as connection:
        return _policy(connection, _existing(connection, policy_id))


def listing(
    context: Context,
    paging: Paging,
    *,
    asset: str | None = None,
    asset_type: str | None = None,
    in_force: bool | None = None,
) -> Page[Policy]:
    """Newest first."""
    with context.database.reading() as connection:
        rows, following = policies.page(
            connection, paging.serial, paging.limit, asset, asset_type, in_force
        )
        return page_of([_policy(connection, row) for row in rows], following)


def withdraw(context: Context, policy_id: str) -> None:
    """End a policy. It stays on record, and an asset's own gives way to its type's."""
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        row = _existing(connection, policy_id)
        scope = {"asset": row.tag, "asset_type": row.asset_type}
        policies.end(connection, from_microseconds(clock.now(connection)), id=policy_id)
        if row.ended_at is None:
            _audit(connection, "policy.withdrawn", row, _existing(connection, policy_id))
        decisions.expire(connection, **scope)
    reviews.catch_up(context, **scope)
