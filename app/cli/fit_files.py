"""The files of `wearplan fit`, loaded as the records of one asset type."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.assets import register, types
from app.assets.schemas import AssetTypeRequest
from app.cli import file_options as flags
from app.cli.terminal import errors, plain
from app.core.names import ByName, name_key
from app.core.validation import located_at
from app.core.wording import counted, suggestion
from app.files.errors import listed
from app.files.options import ImportColumns, ImportConstants, ImportOptions
from app.files.records import NOUNS, AnyRecords, Contents, Events, Lives, Records, Register
from app.records import ingest
from app.solvers.errors import InvalidInput
from app.store.context import Context

_UNNAMED = "equipment"
_ONLY_FOR_EVENTS = {"type", "status", "breakdown", "failure_time", "planned_time", "work_order"}
_ONLY_FOR_READINGS = {"signal", "value", "quality"}


def load_files(
    context: Context,
    paths: Sequence[Path],
    options: ImportOptions,
    asset_type: str | None,
    age_unit: str | None,
) -> tuple[str, list[str]]:
    """Store the files, and return the type to fit and their warnings.

    What no file gives a type belongs to that one.
    """
    files = {path: _read(context, path, options) for path in paths}
    typed = [pair for records in files.values() for pair in _types_in(records)]
    name = _type_to_fit(typed, asset_type)
    by_tag = {tag: own for tag, own in typed if tag and own}
    with located_at():
        setup = AssetTypeRequest(name=name, age_unit=age_unit or _age_unit([*files.values()]))
    types.create_type(context, setup)
    warnings = []
    # A register may describe the machines whose parts the other files name.
    for path in sorted(files, key=lambda path: isinstance(files[path], Register)):
        with flags.naming(path):
            said = _store(context, path, files[path], by_tag, name)
        warnings += [f"{path.name}: {each}".replace("`age_unit`", "--age-unit") for each in said]
    return name, warnings


def _read(context: Context, path: Path, options: ImportOptions) -> AnyRecords:
    """Read a file as what its headers tell, under those of the options that are for that."""
    with path.open("rb") as file, flags.naming(path):
        holds = ingest.contents(context, file, _for("assets", options))
        if (holds := holds or ingest.contents(context, file, options)) is None:
            raise InvalidInput(
                "The headers do not say what this holds. Name its columns with --columns, or say "
                """what each row is, as in --constants '{"type": "failed_replaced"}'."""
            )
        return ingest.read_file(context, holds, file, _for(holds, options))


def _for(holds: Contents, options: ImportOptions) -> ImportOptions:
    """The options, less those that are only for other sorts of file."""
    foreign = set()
    if holds in ("readings", "assets"):
        foreign |= _ONLY_FOR_EVENTS | {"types", "statuses"}
    if holds != "readings":
        foreign |= _ONLY_FOR_READINGS | ({"tags"} if holds != "lives" else set())
    given = options.model_dump(exclude=foreign, exclude_defaults=True)
    given["columns"] = ImportColumns(**options.columns.model_dump(exclude=foreign))
    given["constants"] = ImportConstants(**options.constants.model_dump(exclude=foreign))
    return ImportOptions.model_validate(given)


def _types_in(records: AnyRecords) -> list[tuple[str | None, str | None]]:
    """Each tag with the type that the file gives it. A life has no tag."""
    if isinstance(records, Lives):
        return [(None, name) for name in dict.fromkeys(life.asset_type for life in records.lives)]
    if isinstance(records, Register):
        return [(row.tag, row.asset_type) for row in records.assets]
    return list(zip(records.assets, records.asset_types, strict=True))


def _type_to_fit(typed: Sequence[tuple[str | None, str | None]], chosen: str | None) -> str:
    named = sorted({name_key(name): name for _, name in reversed(typed) if name}.values())
    if chosen is None:
        if len(named) > 1:
            raise InvalidInput(
                f"The files hold several types: {listed(named, 20)}. Choose one.", "--asset-type"
            )
        return named[0] if named else _UNNAMED
    if named and chosen not in ByName(dict.fromkeys(named)):
        raise InvalidInput(f"No file has this type. {suggestion(chosen, named)}", "--asset-type")
    return chosen


def _age_unit(files: Sequence[AnyRecords]) -> str | None:
    """That which the headers of lives tell, or days if the files have dates and no ages at all."""
    units = [records.age_unit for records in files if isinstance(records, Lives)]
    if units:
        return next(filter(None, units), None)
    dated = [records for records in files if isinstance(records, Records)]
    return "days" if all(np.isnan(records.age).all() for records in dated) else None


def _store(
    context: Context, path: Path, records: AnyRecords, by_tag: dict[str, str], name: str
) -> list[str]:
    """Store one file, say how much it held, and return its warnings."""
    if isinstance(records, Register):
        return register.store(context, records, replace=False, dry_run=False).warnings
    if isinstance(records, Lives):
        lives = [replace(life, asset_type=life.asset_type or name) for life in records.lives]
        records, nouns = replace(records, lives=lives), NOUNS["lives"]
    else:
        own = zip(records.assets, records.asset_types, strict=True)
        records = replace(records, asset_types=[of or by_tag.get(tag, name) for tag, of in own])
        nouns = NOUNS["events" if isinstance(records, Events) else "readings"]
    receipt = ingest.store(context, records)
    skipped = [f"{count:,} skipped ({why})" for why, count in receipt.skipped_by_reason.items()]
    counts = ", ".join([counted(receipt.accepted, *nouns), *skipped])
    errors.print(plain(f"{path}: {counts}."), soft_wrap=True)
    return receipt.warnings
