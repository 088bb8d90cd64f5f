"""The audit trail as a page."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.audit import service as audit
from app.audit.service import AuditEntry
from app.core.paging import Paging
from app.web.routing import Cursor, QueryText, page, page_router
from app.web.templating import heading, shown

router = page_router()

_FOLLOW_FROM_THE_REST = ("id", "version", "updated_at", "asset", "closed_at")
_TIMES = ("time", "until", "since")
_HELD_AS_JSON = ("costs", "attributes")
_LONGEST = 300


def _cell(name: str, value: object) -> str:
    if isinstance(value, str) and (name.endswith("_at") or name in _TIMES):
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    if name in _HELD_AS_JSON and isinstance(value, str):
        with suppress(ValueError):
            value = json.loads(value)
    if name == "kind" and isinstance(value, str):
        value = heading(value)
    if isinstance(value, dict):
        text = "; ".join(f"{k}: {_cell(k, v)}" for k, v in value.items() if v is not None)
    elif isinstance(value, list):
        text = "; ".join(_cell(name, each) for each in value)
    else:
        text = f"{value:.15g}" if isinstance(value, float) else shown(value)  # Never rounded.
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}\N{HORIZONTAL ELLIPSIS}"


def _differences(entry: AuditEntry) -> Iterator[tuple[str, str, str]]:
    """Each field that changed, before and after."""
    before, after = entry.before or {}, entry.after or {}
    for name in before | after:
        old, new = before.get(name), after.get(name)
        if old != new and (old or new or 0 in (old, new)) and name not in _FOLLOW_FROM_THE_REST:
            yield name, _cell(name, old), _cell(name, new)


@router.get("/audit", **needs("read"))
def audit_page(
    request: Request,
    context: Services,
    asset: QueryText = "",
    action: QueryText = "",
    subject: QueryText = "",
    cursor: Cursor = None,
) -> Response:
    """List who changed what, newest first."""
    filters = {"asset": asset.strip() or None, "action": action or None, "subject": subject or None}
    entries = audit.listing(context, Paging(cursor, 50), None, None, **filters)
    return page(request, "audit.html", entries=entries, filters=filters, differences=_differences)
