"""Loading a file with the saved profiles: one is applied on request, and those that fit offered."""

from dataclasses import dataclass
from typing import BinaryIO

from app.core.errors import BadFile
from app.core.progress import Progress
from app.core.wording import quoted
from app.files.options import ImportOptions
from app.files.questions import table_top
from app.files.read import SILENT
from app.files.records import AnyRecords, Contents, Register
from app.imports import profiles
from app.imports.profiles import ImportProfile, ImportProfileRequest
from app.records import ingest
from app.records.ingest import Imported, OnConflict
from app.records.provenance import Upload
from app.records.receipts import Receipt
from app.store.context import Context


@dataclass(frozen=True)
class Loading:
    """What to do with a file once it is read, and the profiles to use."""

    on_conflict: OnConflict = "error"
    dry_run: bool = False
    name: str | None = None
    """What to list the import as."""
    profile: str | None = None
    """The profile that supplies the options which are not given."""
    save_profile: str | None = None
    """The name under which to save the options, once the file is stored."""


@dataclass(frozen=True)
class ReadFile:
    """A file that has been read, and is yet to be stored."""

    holds: Contents
    records: AnyRecords
    options: ImportOptions
    """Those that were given, and those of the profile."""
    applied: ImportProfile | None


def load(
    context: Context,
    holds: Imported,
    source: BinaryIO,
    options: ImportOptions,
    loading: Loading,
    progress: Progress = SILENT,
) -> Receipt:
    """Read and store a file. Its receipt, or its refusal, names the profiles that fit it."""
    file = read(context, holds, source, options, loading, progress.part(0, 0.5))
    assert not isinstance(file.records, Register)
    manner = loading.on_conflict, loading.dry_run, progress.part(0.5, 1), Upload(loading.name)
    receipt = ingest.store(context, file.records, *manner)
    receipt.profiles = conclude(context, file, loading, receipt.warnings)
    return receipt


def read(
    context: Context,
    holds: Contents,
    source: BinaryIO,
    options: ImportOptions,
    loading: Loading,
    progress: Progress = SILENT,
) -> ReadFile:
    """Read a file under the profile that is asked for. A refusal names the profiles that fit it."""
    applied = profiles.get(context, loading.profile) if loading.profile else None
    options = applied.beneath(options) if applied else options
    try:
        records = ingest.read_file(context, holds, source, options, progress)
    except BadFile as error:
        if error.option and not applied:
            error.offer(_fitting(context, holds, source, options))
        raise
    return ReadFile(holds, records, options, applied)


def conclude(context: Context, file: ReadFile, loading: Loading, warnings: list[str]) -> list[str]:
    """Once a file is stored, save its profile if that is asked for. Returns those that fit it."""
    headers, applied = file.records.description.heads, file.applied
    if applied and applied.headers and not applied.fits(headers):
        warnings.append(
            f"The profile {quoted(applied.name)} was saved for a file with other headers. "
            "Check that its options hold for this one."
        )
    if loading.save_profile and not loading.dry_run:
        request = ImportProfileRequest(
            name=loading.save_profile, options=file.options, holds=file.holds, headers=headers
        )
        profiles.save(context, request)
    return [each.name for each in profiles.offered(context, headers)]


def _fitting(
    context: Context, holds: Contents, source: BinaryIO, options: ImportOptions
) -> list[str]:
    """The names of the profiles that fit a file which cannot be read without more options."""
    names, seen = [], {}
    for profile in profiles.every(context):
        if profile.holds not in (None, holds):
            continue
        own = profile.beneath(options)
        # Only these change which row is taken for the headers.
        way = own.sheet, own.encoding, own.columns
        if way not in seen:
            seen[way] = table_top(source, holds, own, ingest.limits(context))
        if (top := seen[way]) and profile.fits(top.headers):
            names.append(profile.name)
    return names
