"""A job's result as the rule of a policy, with the way in which it reads an asset's signals."""

import json
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.core.wording import quoted
from app.models import service as models
from app.policies.doubts import refuse_doubted
from app.policies.schemas import PolicyRequest
from app.solvers.advice.results import HazardFitSelectResult
from app.solvers.advice.rule import rule_of
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.model import Grading
from app.solvers.policy import HazardRule, Rule
from app.solvers.registry import KINDS
from app.store import jobs

_LEAD_SHARE = 0.1
"""Of the best fixed age."""


class Adopted(NamedTuple):
    """What a policy takes from its job."""

    kind: str
    rule: Rule
    fit: str | None
    """The job that fitted its model."""
    warnings: list[str]
    lead_time: float | None = None
    """What suits the rule, should it have no interval to count a lead time in."""


def adopt(connection: Connection, request: PolicyRequest) -> Adopted:
    """The rule of the request's job. Raises `InvalidInput` if it has none that can judge."""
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
    method = kind.method(job.method)
    result = method.result.model_validate_json(job.result)
    given = jobs.find_input(connection, job.id)
    assert given is not None
    posted = json.loads(given.definition)
    # A fit's result says all, and the lives that it read may be very large.
    numbers = json.loads(given.resolved) if given.resolved and not method.model else posted
    lead_time = None
    if isinstance(result, HazardFitSelectResult):
        rule: Rule = rule_of(result, request.candidate)
        lead_time = _LEAD_SHARE * (result.rules["fixed_age"].replacement_age_by_state[0] or 0.0)
    elif request.candidate:
        raise InvalidInput("Only a `select` job has candidates. Leave this out.", "candidate")
    else:
        rule = kind.assess(numbers, result)
    fit = job.id if method.model else posted.get("fit")
    if isinstance(rule, ThresholdRule):
        reads = _signal(request, posted)
    else:
        assert isinstance(rule, HazardRule)
        fitted = _fitted_grading(connection, posted["fit"]) if posted.get("fit") else rule.grading
        reads = {"grading": _grading(request, fitted, rule.wear.states)}
    rule = type(rule).model_validate(dict(rule) | reads | {"costs": _costs(posted)})
    refuse_doubted(connection, request, result, fit, posted.get("asset_type"))
    return Adopted(job.kind, rule, fit, list(result.warnings), lead_time)


def _costs(posted: dict[str, Any]) -> dict[str, Any] | None:
    """The costs of a job, as far as they are those of one unit."""
    costs = posted.get("costs") or {}
    return {name: costs[name] for name in UnitCosts.model_fields if name in costs} or None


def _fitted_grading(connection: Connection, job_id: str) -> Grading:
    if (model := models.find(connection, job_id)) is None:
        raise InvalidInput("The fit behind this job is no longer kept. Fit again.", "job_id")
    return model.grading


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
