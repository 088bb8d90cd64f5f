"""A form that starts a job starts one, however often it is sent."""

import hashlib
import secrets
from collections.abc import Mapping

from app.jobs import service as jobs
from app.jobs.idempotency import RequestKey
from app.jobs.schemas import Job
from app.jobs.service import JobRequest
from app.store.context import Context
from app.web.templating import offer_to_templates


@offer_to_templates
def once() -> str:
    """The value of a form's hidden field `once`, which tells one showing of it from another."""
    return secrets.token_urlsafe()


def submit_once(context: Context, body: JobRequest, texts: Mapping[str, str]) -> Job:
    """Queue a form's job. The same form sent again, as by a double click, gives the same job."""
    if not (showing := texts.get("once")):
        return jobs.submit(context, body)
    digest = hashlib.sha256(ascii((showing, dict(body))).encode()).hexdigest()
    return jobs.submit(context, body, RequestKey("pages", digest))
