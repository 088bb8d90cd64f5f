"""The reply to an upload."""

from pydantic import Field

from app.core.fields import Output
from app.files.records import FileDescription


class Receipt(Output):
    """What became of a request's records. Each event, value or life counts as one."""

    import_id: str | None = None
    """The import, which `DELETE /v1/imports/{id}` undoes. Null on a dry run."""
    accepted: int
    """Those that were new, or replaced another value."""
    ages: int = 0
    """The ages that came with values, and were new or changed. `accepted` leaves them out."""
    replaced: int = 0
    """How many stored records were replaced by different ones."""
    duplicates: int
    """Those that were stored already, or given twice."""
    skipped: int
    """Those with no value or bad quality, orders that are not events, and records that have been
    corrected since."""
    skipped_by_reason: dict[str, int]
    """The same, by reason."""
    set_aside: int = 0
    """Values and ages that are stored but not used, since they contradict the values around them
    or how their type ages. `warnings` names them."""
    new_assets: int
    """How many assets were unknown, and so created."""
    warnings: list[str]
    """What to check."""
    dry_run: bool
    """If true, nothing was stored."""
    file: FileDescription | None
    """How the file was read. Only on a dry run."""
    profiles: list[str] = Field(default_factory=list)
    """The saved profiles for files with these headers. Give one as `profile` to apply it."""

    @property
    def counts(self) -> dict[str, int]:
        """The counts that are kept with its import."""
        names = "accepted", "replaced", "duplicates", "skipped", "new_assets"
        return {name: getattr(self, name) for name in names}
