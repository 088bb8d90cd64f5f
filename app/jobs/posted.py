"""A job as it was asked for, with its references to records unresolved."""

import json
from typing import Any

from app.core.errors import NotFound
from app.store import jobs
from app.store.context import Context

_MOST_CHARACTERS = 2_000_000


def job_body(context: Context, job_id: str) -> dict[str, Any] | None:
    """The body that would post this job again; None if it is too large for a person to edit."""
    with context.database.reading() as connection:
        row = jobs.find_input(connection, job_id)
    if row is None:
        raise NotFound("job", job_id)
    if len(row.definition) + len(row.options) > _MOST_CHARACTERS:
        return None
    return body_of(row)


def body_of(row: jobs.JobInput) -> dict[str, Any]:
    """The body that would post a stored job again."""
    definition, options = json.loads(row.definition), json.loads(row.options)
    return {"kind": row.kind, "method": row.method, "definition": definition, "options": options}
