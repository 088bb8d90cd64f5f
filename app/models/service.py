"""Storing the model of each fit, and finding it for the jobs and policies that build on it."""

from datetime import datetime

from sqlalchemy import Connection

from app.core.paging import Page, Paging, page_of
from app.solvers.model import Model
from app.solvers.schema import RecordsDefinition, TypeDefinition
from app.store import assets, models
from app.store.context import Context


class StoredModel(Model):
    """What one fit has learnt. It is kept as long as its job is."""

    job_id: str
    """The job that fitted it. Give this as another job's `fit`."""
    version: int | None
    """Its place among the models of its asset type, from 1. Null if its lives came with the job."""
    created_at: datetime
    """When the fit ended."""


def save(connection: Connection, job_id: str, model: Model, form: RecordsDefinition | None) -> None:
    """Store a job's model. `form` is the job's definition, if that names stored records."""
    if isinstance(form, TypeDefinition):
        source = form.model_dump(include={"asset_type", "observed_from", "observed_until"})
        source = {name: value for name, value in source.items() if value is not None}
        source["asset_type"] = assets.spelling(connection, form.asset_type)
        model = model.model_copy(update={"records": model.records.model_copy(update=source)})
    models.add(connection, job_id, model.records.asset_type, model.model_dump_json())


def find(connection: Connection, job_id: str) -> Model | None:
    """The model that this job fitted, if it is a fit that has succeeded."""
    row = models.find(connection, job_id)
    return Model.model_validate_json(row.model) if row else None


def listing(context: Context, paging: Paging, **filters: str | None) -> Page[StoredModel]:
    """Newest first. The filters are `asset_type` and `job_id`."""
    with context.database.reading() as connection:
        rows, following = models.page(connection, paging.serial, paging.limit, **filters)
    items = [
        StoredModel(
            **dict(Model.model_validate_json(row.model)),
            job_id=row.job_id,
            version=row.version,
            created_at=row.created_at,
        )
        for row in rows
    ]
    return page_of(items, following)
