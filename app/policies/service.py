"""Putting a result in force for an asset type, or for one asset."""

import json
from datetime import datetime
from typing import Any, Self

from pydantic import model_validator
from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.fields import Input, Moment, Name, NonNegative, Output, Positive, Tag
from app.core.paging import Page, Paging, page_of
from app.core.time import from_microseconds
from app.core.wording import quoted, suggestion
from app.decisions import reviews
from app.decisions.rules import rule_of
from app.history import settings as ageing
from app.jobs.references import fit_grading
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import Edges
from app.solvers.policy import MOST_SLOTS_AHEAD, Grading, HazardRule, Rule
from app.solvers.registry import KINDS
from app.store import assets, decisions, jobs, policies, readings
from app.store.context import Context
from app.store.rows import Row

LEAD_INTERVALS = 2


class PolicyBands(Input):
    """Edges that cut one signal into a model's states."""

    signal: Tag
    """The signal."""
    edges: Edges
    """Rising, and one fewer than the states. A value on an edge belongs to the state above."""


class PolicyRequest(Input):
    asset_type: Tag | None = None
    """The type whose assets it is for."""
    asset: Tag | None = None
    """In place of `asset_type`: one asset alone, for which it goes before its type's."""
    job_id: Name
    """A fit with costs, a long-run limit, control limits or a degradation threshold."""
    lead_time: NonNegative | None = None
    """How much age ahead to say `plan`. Two intervals by default; required with no interval."""
    starts_at: Moment | None = None
    """Of the inspections before this only the last counts, and control limits count their stages
    from it. By default now; but an asset's first policy of another kind has no start."""
    bands: PolicyBands | None = None
    """For a model that was typed in: how readings become its states."""
    signal: Tag | None = None
    """For a degradation threshold: the signal. By default the one that the job read."""
    window: Positive | None = None
    """For a degradation threshold: average readings over this much age. By default as the job."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.asset is None) == (self.asset_type is None):
            raise InvalidInput("Give either `asset_type` or `asset`.", "asset_type")
        return self


class Policy(Output):
    id: str
    """A decision's `policy_id`."""
    asset_type: str | None
    """The type that it is for."""
    asset: str | None
    """Or the one asset."""
    job_id: str
    """The job whose result it is."""
    kind: str
    """That job's kind."""
    age_unit: str | None
    """The unit of `interval`, `lead_time` and `window`."""
    interval: float | None
    """The age between inspections."""
    lead_time: float
    """How much age ahead it says `plan`."""
    signals: list[str]
    """Those that it needs."""
    bands: PolicyBands | None
    """The edges between states, where they are on one signal."""
    window: float | None
    """The age over which readings are averaged."""
    starts_at: datetime | None
    """Of the inspections before this only the last counts. Null if all do."""
    created_at: datetime
    """When it came into force."""
    ended_at: datetime | None
    """When it was withdrawn or succeeded. Null while it is in force."""
    warnings: list[str]
    """What was worth checking when it came into force."""


def _policy(connection: Connection, row: Row) -> Policy:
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
    with context.database.reading() as connection:
        kind, rule, warnings = _rule(connection, request)
    lead_time = request.lead_time
    if lead_time is None:
        if rule.interval is None:
            detail = "This model has no interval, so give how much age ahead to say `plan`."
            raise InvalidInput(detail, "lead_time")
        lead_time = LEAD_INTERVALS * rule.interval
    if rule.interval and rule.signals and lead_time > MOST_SLOTS_AHEAD * rule.interval:
        detail = f"Give at most {MOST_SLOTS_AHEAD:,} intervals, in the unit of age."
        raise InvalidInput(detail, "lead_time")
    scope = {"asset": request.asset, "asset_type": request.asset_type}
    with context.database.writing() as connection:
        assets.lock_plant(connection, alone=True)
        serial, type_name = _target(connection, request, rule)
        now = from_microseconds(ageing.now(connection))
        earlier = policies.covering(connection, [serial] if serial else [], [type_name])
        seen = readings.sizes_by_signal(connection, type_name)
        warnings += [
            f"No asset of this type has a reading of {quoted(name)} yet."
            + (f" {suggestion(name, sorted(seen))}" if seen else "")
            for name in rule.signals
            if name not in seen
        ]
        policies.end(connection, now, asset=serial, asset_type=request.asset_type)
        policy_id = policies.add(
            connection,
            asset=serial,
            asset_type=request.asset_type,
            job_id=request.job_id,
            kind=kind,
            lead_time=lead_time,
            starts_at=request.starts_at or (now if earlier or rule.staged else None),
            created_at=now,
            warnings=json.dumps(warnings),
            rule=rule.model_dump_json(),
        )
        decisions.expire(connection, **scope)
    reviews.settle(context, **scope)
    return get(context, policy_id)


def _target(connection: Connection, request: PolicyRequest, rule: Rule) -> tuple[int | None, str]:
    """The asset's serial, if the policy is for one, and the type, whose unit must be the rule's."""
    serial, name, field = None, request.asset_type, "asset" if request.asset else "asset_type"
    if request.asset:
        if (asset := assets.find(connection, request.asset)) is None:
            raise InvalidInput(f"There is no asset {quoted(request.asset)}.", field)
        serial, name = asset.serial, asset.asset_type
    if name is None:
        raise InvalidInput("This asset has no type, and so no `age_unit`. Give it one.", field)
    if (settings := ageing.settings_of(connection, [name]).get(name)) is None:
        raise InvalidInput(f"There is no asset type {quoted(name)}. Create it first.", field)
    if settings.age_unit is None:
        detail = f"The type {quoted(name)} has no `age_unit`. Give it one at /v1/asset-types."
        raise InvalidInput(detail, field)
    if rule.age_unit != settings.age_unit:
        counts = f"counts age in {quoted(rule.age_unit)}" if rule.age_unit else "names no unit"
        raise InvalidInput(
            f"This job {counts}, and the type counts in {quoted(settings.age_unit)}. Solve it "
            "again with that `age_unit`, and with every time in it.",
            "job_id",
        )
    return serial, name


def _rule(connection: Connection, request: PolicyRequest) -> tuple[str, Rule, list[str]]:
    job = jobs.find(connection, request.job_id)
    if job is None:
        raise InvalidInput(f"There is no job {quoted(request.job_id)}.", "job_id")
    kind = KINDS[job.kind]
    if kind.assess is None or job.method in ("sensitivity", "tune"):
        raise InvalidInput(
            "This job's result is not a policy. Give a fit with costs, a long-run limit, control "
            "limits or a degradation threshold.",
            "job_id",
        )
    if job.result is None:
        raise InvalidInput(f"That job is {job.status}. Give one that has succeeded.", "job_id")
    result = kind.method(job.method).result.model_validate_json(job.result)
    # A fit's result says all, and its lives may be very large.
    given = None if job.kind == "hazard_fit" else jobs.find_input(connection, job.id)
    posted = json.loads(given.definition) if given else {}
    rule = kind.assess(json.loads(given.resolved) if given and given.resolved else posted, result)
    if isinstance(rule, ThresholdRule):
        reads = _signal(request, posted)
    else:
        assert isinstance(rule, HazardRule)
        fitted = fit_grading(connection, posted["fit"]) if posted.get("fit") else rule.grading
        reads = {"grading": _grading(request, fitted, rule.wear.states)}
    return job.kind, type(rule).model_validate(dict(rule) | reads), list(result.warnings)


def _signal(request: PolicyRequest, posted: dict[str, Any]) -> dict[str, object]:
    if request.bands:
        raise InvalidInput("A degradation threshold has no states. Give `signal` alone.", "bands")
    if not (signal := request.signal or posted.get("signal")):
        raise InvalidInput("Name the signal that this threshold is on.", "signal")
    return {"signal": signal, "window": request.window or posted.get("window")}


def _grading(request: PolicyRequest, fitted: Grading | None, states: int) -> Grading | None:
    for name in ("signal", "window"):
        if getattr(request, name) is not None:
            raise InvalidInput("Only a degradation threshold takes this. Leave it out.", name)
    if fitted and request.bands:
        raise InvalidInput("The fit says how readings become states. Leave this out.", "bands")
    if fitted or (states == 1 and not request.bands):
        return fitted
    if request.bands is None or len(request.bands.edges) != states - 1:
        raise InvalidInput(
            f"This model has {states} states. Give `bands` with the `signal` that shows them and "
            f"the {states - 1} `edges` between them.",
            *(("bands", "edges") if request.bands else ("bands",)),
        )
    return Grading(edges=request.bands.edges, signal=request.bands.signal)


def _existing(connection: Connection, policy_id: str) -> Row:
    if (row := policies.find(connection, policy_id)) is None:
        raise NotFound("policy", policy_id)
    return row


def get(context: Context, policy_id: str) -> Policy:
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
        policies.end(connection, from_microseconds(ageing.now(connection)), id=policy_id)
        decisions.expire(connection, **scope)
    reviews.settle(context, **scope)
