"""Definitions that name stored things (a fit, an asset, an asset type) in place of numbers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection

from app.core.validation import located_at
from app.core.wording import quoted
from app.jobs import resolving
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.hazard_fit.rule import grading_of
from app.solvers.kind import Kind, Method, Size
from app.solvers.policy import Grading
from app.solvers.registry import parse_problem
from app.solvers.schema import RecordsDefinition
from app.store import jobs
from app.store.context import Context

_FROM_A_FIT = ("hazard", "condition", "interval", "exposure")
_SHORT_VALUES = 800_000  # The most stored values that a job in the short lane reads.


@dataclass
class Resolved:
    definition: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    """What the records gave cause to say. They join the result's own."""


def on_records(kind: Kind, definition: Mapping[str, Any]) -> RecordsDefinition | None:
    """The definition in its kind's form on records, or None if it is all numbers."""
    form = kind.on_records
    if form is None or not any(name in definition for name in form.references):
        return None
    with located_at("definition"):
        return form.model_validate(definition)


def resolve(context: Context, form: RecordsDefinition) -> Resolved:
    """The same problem in numbers alone."""
    resolved = Resolved(form.model_dump(mode="json", exclude_unset=True, exclude_none=True))
    if fit := resolved.definition.pop("fit", None):
        _take_model_from_fit(context, fit, resolved)
    with context.database.snapshot() as connection:
        if isinstance(form, resolving.OnType):
            resolving.take_from_type(connection, form, resolved.definition, resolved.warnings)
        if asset := resolved.definition.pop("asset", None):
            grading = fit_grading(connection, fit) if fit else None
            resolving.take_start(connection, asset, grading, resolved.definition, resolved.warnings)
    return resolved


def check_definition(context: Context, kind: Kind, definition: Mapping[str, Any]) -> None:
    """Refuse what can be refused at once."""
    form = on_records(kind, definition)
    if isinstance(form, resolving.OnType):
        _count_values(context, form)
        return
    with located_at("definition"):
        kind.definition.model_validate(resolve(context, form).definition if form else definition)


def check_job(
    context: Context,
    kind: Kind,
    definition: Mapping[str, Any],
    method: Method,
    options: Mapping[str, Any],
) -> Size:
    """Refuse what can be refused at once, and size the job."""
    form = on_records(kind, definition)
    if isinstance(form, resolving.OnType):
        # Reading a type's records is the worker's part, and it checks the job again once it has.
        with located_at("options"):
            method.options.model_validate(options)
        return _count_values(context, form) / _SHORT_VALUES
    numbers = resolve(context, form).definition if form else definition
    return parse_problem(kind.name, numbers, method.name, options).size


def _count_values(context: Context, form: resolving.OnType) -> int:
    with context.database.reading() as connection:
        return resolving.check_type(connection, form)[1]


def fit_grading(connection: Connection, job_id: str) -> Grading:
    """How a fit that has succeeded turns readings into states."""
    job = jobs.find(connection, job_id)
    if job is None or job.result is None:
        raise InvalidInput("The fit behind this job is no longer kept. Fit again.", "job_id")
    return grading_of(HazardFitLikelihoodResult.model_validate_json(job.result))


def _take_model_from_fit(context: Context, job_id: str, resolved: Resolved) -> None:
    definition = resolved.definition
    for name in _FROM_A_FIT:
        if name in definition:
            raise InvalidInput("`fit` gives this. Leave out one of the two.", "definition", name)
    with context.database.reading() as connection:
        job = jobs.find(connection, job_id)
    if job is None or (job.kind, job.method) != ("hazard_fit", "likelihood"):
        detail = f"There is no hazard_fit job {quoted(job_id)}. Give the id of one."
        raise InvalidInput(detail, "definition", "fit")
    if job.result is None:
        detail = f"That job is {job.status}. Give a fit that has succeeded."
        raise InvalidInput(detail, "definition", "fit")
    fit = json.loads(job.result)
    if fit["condition"] is None and fit["coefficients"]:
        detail = "That fit has signals but no states. Fit again with an `interval`."
        raise InvalidInput(detail, "definition", "fit")
    unit = fit["age_unit"]
    if unit is not None and definition.setdefault("age_unit", unit) != unit:
        detail = f'The fit counts age in "{unit}". Use that unit, or leave this out.'
        raise InvalidInput(detail, "definition", "age_unit")
    definition |= {name: fit[name] for name in _FROM_A_FIT if fit[name] is not None}
    resolved.warnings += [f"From the fit: {warning}" for warning in fit["warnings"]]
