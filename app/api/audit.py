"""The audit trail."""

from app.api.assets import NameFilter
from app.api.routing import Filter, Paged, Services, api_router, needs
from app.audit import service as audit
from app.audit.service import AuditEntry
from app.core.fields import Moment
from app.core.paging import Page

router = api_router("audit")


@router.get("/v1/audit", **needs("read"))
def list_audit_entries(
    context: Services,
    paging: Paged,
    action: Filter = None,
    subject: Filter = None,
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    key_id: Filter = None,
    since: Moment | None = None,
    until: Moment | None = None,
) -> Page[AuditEntry]:
    """Who changed what, newest first. `action` is whole, or its first word, such as `policy`."""
    about = {"subject": subject, "asset": asset, "asset_type": asset_type}
    return audit.listing(context, paging, since, until, action=action, key_id=key_id, **about)
