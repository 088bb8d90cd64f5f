"""Queries on fitted models. Each belongs to the job that fitted it."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select

from app.store import assets
from app.store.clock import now
from app.store.plant_tables import models
from app.store.rows import matching, newest_first, typed_or_none


class ModelRow(NamedTuple):
    """A model, and its place among those of its asset type."""

    serial: int
    job_id: str
    version: int | None
    created_at: datetime
    model: str
    """As JSON."""


def add(connection: Connection, job_id: str, asset_type: str | None, model: str) -> None:
    """Store a model, given as JSON. One that was fitted to a type is its next version."""
    version = None
    if asset_type is not None:
        assets.types_named(connection, [asset_type], lock=True)  # Two fits may end together.
        last = select(func.max(models.c.version)).where(models.c.asset_type == asset_type)
        version = (connection.scalar(last) or 0) + 1
    values = {"job_id": job_id, "asset_type": asset_type, "version": version, "model": model}
    connection.execute(insert(models).values(created_at=now(), **values))


def find(connection: Connection, job_id: str) -> ModelRow | None:
    """The model that this job fitted, if it did."""
    return typed_or_none(ModelRow, connection.execute(select(models).filter_by(job_id=job_id)))


def page(
    connection: Connection,
    before: int | None,
    limit: int,
    asset_type: str | None = None,
    **filters: str | None,
) -> tuple[list[ModelRow], int | None]:
    """A page of models by `asset_type` or `job_id`, newest first, and where the next starts."""
    query = select(models).where(*matching(models, **filters))
    query = query.where(*assets.of_type(models.c.asset_type, asset_type))
    return newest_first(connection, query, before, limit, ModelRow)
