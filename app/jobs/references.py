"""Definitions that name stored things (a fit, an asset, an asset type) in place of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection

from app.core.time import using_zone
from app.core.validation import located_at
from app.core.wording import quoted
from app.history.settings import same_unit
from app.jobs import resolving
from app.jobs.from_assets.fleet import take_fleet
from app.jobs.from_assets.load_sharing import take_groups
from app.jobs.from_assets.repair import take_unit
from app.jobs.start import take_start
from app.models import service as models
from app.planning import service as planning
from app.solvers.advice.method import check_fields, is_contest
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.on_records import FleetScheduleOnRecords
from app.solvers.kind import Kind, Method, Size
from app.solvers.load_sharing.on_records import LoadSharingOnRecords
from app.solvers.model import Model
from app.solvers.plant.definition import StoredPlant
from app.solvers.registry import KINDS, parse_problem
from app.solvers.repair_or_replace.on_records import RepairOrReplaceOnRecords
from app.solvers.schema import RecordsDefinition
from app.store import jobs
from app.store.context import Context

FROM_A_FIT = ("hazard", "condition", "interval", "exposure")
_SHORT_VALUES = 800_000  # The most stored values that a job in the short lane reads.


@dataclass
class Resolved:
    """A definition in numbers alone."""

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


def resolve(
    context: Context, form: RecordsDefinition, *, selects: bool = False, quick: bool = False
) -> Resolved:
    """The same problem in numbers alone.

    A job that `selects` takes more from the records. A `quick` one is good only for checking.
    """
    if isinstance(form, StoredPlant):
        return Resolved(*planning.resolve(context, form, quick))
    resolved = Resolved(form.model_dump(mode="json", exclude_unset=True, exclude_none=True))
    with context.database.consistent() as connection, using_zone(context.settings.zone):
        model = None
        if fit := resolved.definition.pop("fit", None):
            model = _fitted_model(connection, fit)
            _take_model(model, resolved)
        if isinstance(form, resolving.OnType):
            definition, warnings = resolved.definition, resolved.warnings
            resolving.take_from_type(connection, form, definition, warnings, selects=selects)
        elif isinstance(form, RepairOrReplaceOnRecords):
            take_unit(connection, resolved.definition, resolved.warnings)
        elif isinstance(form, LoadSharingOnRecords):
            take_groups(connection, resolved.definition, resolved.warnings)
        elif isinstance(form, FleetScheduleOnRecords):
            take_fleet(connection, form, resolved.definition, resolved.warnings)
        elif asset := resolved.definition.pop("asset", None):
            take_start(connection, asset, model, resolved.definition, resolved.warnings)
    return resolved


def check_definition(context: Context, kind: Kind, definition: Mapping[str, Any]) -> None:
    """Refuse what can be refused at once."""
    form = on_records(kind, definition)
    if isinstance(form, resolving.OnType):
        _count_values(context, form)
        return
    numbers = resolve(context, form, quick=True).definition if form else definition
    with located_at("definition"):
        kind.definition.model_validate(numbers)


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
        if selects := is_contest(method.name, options):
            check_fields(definition)
        return _count_values(context, form, selects) / _SHORT_VALUES
    numbers = resolve(context, form, quick=True).definition if form else definition
    return parse_problem(kind.name, numbers, method.name, options).size


def _count_values(context: Context, form: resolving.OnType, selects: bool = False) -> int:
    with context.database.reading() as connection:
        return resolving.check_type(connection, form, selects=selects)[1]


def _fitted_model(connection: Connection, job_id: str) -> Model:
    if model := models.find(connection, job_id):
        return model
    job = jobs.find(connection, job_id)
    if job is None or KINDS[job.kind].method(job.method).model is None:
        detail = f"There is no hazard_fit job {quoted(job_id)}. Give the id of one."
    else:
        detail = f"That job is {job.status}. Give a fit that has succeeded."
    raise InvalidInput(detail, "definition", "fit")


def _take_model(model: Model, resolved: Resolved) -> None:
    definition = resolved.definition
    for name in FROM_A_FIT:
        if name in definition:
            raise InvalidInput("`fit` gives this. Leave out one of the two.", "definition", name)
    if model.condition is None and model.grading.signals:
        detail = "That fit has signals but no states. Fit again with an `interval`."
        raise InvalidInput(detail, "definition", "fit")
    _check_positions(model)
    unit = model.age_unit
    if unit is not None and not same_unit(definition.setdefault("age_unit", unit), unit):
        detail = f"The fit counts age in {quoted(unit)}. Use that unit, or leave this out."
        raise InvalidInput(detail, "definition", "age_unit")
    definition |= model.model_dump(mode="json", include=set(FROM_A_FIT), exclude_none=True)
    _take_repairs(model, resolved)
    resolved.warnings += [f"From the fit: {warning}" for warning in model.warnings]


def _check_positions(model: Model) -> None:
    """A job on a chain gives every new unit a fresh state, which a position's signal denies."""
    if names := ", ".join(map(quoted, model.position_signals)):
        raise InvalidInput(
            f"In that fit {names} belongs to the position, and this job would draw it afresh at "
            "each replacement. Use the fit's own policy, or fit each group of positions apart.",
            *("definition", "fit"),
        )


def _take_repairs(model: Model, resolved: Resolved) -> None:
    """Give the fit's minor repairs to a job that prices them."""
    if model.repair_hazard is None:
        return
    if {"repair", "failure"} <= resolved.definition["costs"].keys():
        resolved.definition["repair_hazard"] = model.repair_hazard.model_dump(mode="json")
    else:
        resolved.warnings.append(
            "The fit has minor repairs beside its failures, and this job leaves them out. A "
            "`long_run_limit` with both `costs.repair` and `costs.failure` prices them."
        )
