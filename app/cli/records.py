"""`wearplan import` and `wearplan sample`. They import what they need when they run."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from app.cli import file_options as flags
from app.cli.terminal import out, plain, print_table, print_warnings, progress_bar
from app.core.errors import Conflict
from app.core.time import using_zone
from app.core.wording import counted, printable
from app.solvers.errors import InvalidInput

if TYPE_CHECKING:
    from app.files.options import ImportOptions
    from app.files.records import Contents, FileDescription
    from app.imports.loading import Loading
    from app.records.receipts import Receipt
    from app.store.context import Context


class ContentsChoice(StrEnum):
    """The choices of `--as`."""

    events = "events"
    readings = "readings"
    lives = "lives"
    assets = "assets"


class ConflictChoice(StrEnum):
    """The choices of `--on-conflict`."""

    error = "error"
    overwrite = "replace"


def import_command(open_context: Callable[[], "Context"]) -> Callable[..., None]:
    """The `import` command, which opens the database by calling `open_context`."""

    @flags.with_file_flags
    def import_files(
        files: flags.Files,
        holds: Annotated[
            ContentsChoice | None,
            typer.Option("--as", help="What they hold, if the headers do not say."),
        ] = None,
        dry_run: Annotated[
            bool, typer.Option("--dry-run", help="Store nothing; show how each file was read.")
        ] = False,
        on_conflict: Annotated[
            ConflictChoice, typer.Option(help="For another value of a key that has one.")
        ] = ConflictChoice.error,
        profile: Annotated[str | None, typer.Option(help="Take other options from this.")] = None,
        save_profile: Annotated[str | None, typer.Option(help="Save the options so.")] = None,
        asset_type: Annotated[str | None, typer.Option(help="The type of every asset.")] = None,
        **file_flags: str | None,
    ) -> None:
        """Load events, readings, lives or a register. Each file goes in whole or not at all."""
        from app.imports import loading, profiles

        options, context = flags.file_options(file_flags, asset_type), open_context()
        saved = profiles.get(context, profile) if profile else None
        said = holds or (saved.holds if saved else None)
        for path in files:
            how = loading.Loading(
                on_conflict="replace" if on_conflict == ConflictChoice.overwrite else "error",
                dry_run=dry_run,
                name=printable(path.name, 200),
                profile=profile,
                save_profile=save_profile,
            )
            known = saved.beneath(options) if saved else options
            held = held_by(context, path, known, said)
            if import_id := load_file(context, path, held, options, how):
                out.print(f"This is the import {import_id}.")

    return import_files


def held_by(
    context: "Context", path: Path, options: "ImportOptions", said: str | None
) -> "Contents":
    """What a file holds: what was `said`, or else what its headers tell."""
    from app.records import ingest

    with path.open("rb") as file, flags.naming(path):
        if found := said or ingest.contents(context, file, options):
            return cast("Contents", str(found))
        raise InvalidInput(
            f"The headers do not say what this holds. Give --as {'|'.join(ContentsChoice)}."
        )


def load_file(
    context: "Context", path: Path, held: "Contents", options: "ImportOptions", how: "Loading"
) -> str | None:
    """Load a file and print what became of it. Returns its import's id."""
    from app.assets import register
    from app.core.progress import Progress
    from app.imports import loading

    if held == "assets":
        with path.open("rb") as file, flags.naming(path):
            registered = register.load(context, file, options, how)
        new, changed = counted(registered.new_assets, "new asset"), registered.changed_assets
        dry = " Nothing was stored." if registered.dry_run else ""
        out.print(f"{plain(path)}: {new}, {changed:,} changed.{dry}", style="bold", soft_wrap=True)
        print_warnings(registered.warnings)
        return registered.import_id
    with path.open("rb") as file, flags.naming(path), progress_bar("Loading") as report:
        receipt = loading.load(context, held, file, options, how, Progress(report))
    with using_zone(context.settings.zone):
        _print_receipt(path, held, receipt)
    return receipt.import_id


def _print_receipt(path: Path, held: str, receipt: "Receipt") -> None:
    from app.files.records import NOUNS

    stored = counted(receipt.accepted, *NOUNS[held])
    parts = [
        f"{stored} {'would be ' if receipt.dry_run else ''}stored",
        counted(receipt.duplicates, "duplicate"),
        f"{receipt.skipped:,} skipped",
        counted(receipt.new_assets, "new asset"),
    ]
    out.print(f"{plain(path)}: {', '.join(parts)}.", style="bold", soft_wrap=True)
    for reason, count in receipt.skipped_by_reason.items():
        out.print(f"Skipped {count:,}: {plain(reason)}")
    if receipt.file:
        _print_description(receipt.file)
    print_warnings(receipt.warnings)


def _print_description(file: "FileDescription") -> None:
    for name, value in file.model_dump(exclude={"preview", "heads"}).items():
        if value:
            out.print(f"  {name.replace('_', ' ')}: {_on_one_line(value)}")
    records = [each.model_dump() for each in file.preview]
    fields = list(records[0]) if records else []
    filled = [name for name in fields if any(record[name] is not None for record in records)]
    print_table(filled, [[_unrounded(record[name]) for name in filled] for record in records])


def _on_one_line(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{name} = {each}" for name, each in value.items()]
    return plain(", ".join(value) if isinstance(value, list) else value)


def _unrounded(value: object) -> object:
    """A number with every digit, so that a misread decimal mark shows."""
    return repr(value) if isinstance(value, float) else value


def write_sample(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="Made if need be.")] = Path(
        "sample"
    ),
) -> None:
    """Write the two CSV files of a simulated plant, whose records end today."""
    from app.cli import sample

    files = {folder / name: text for name, text in sample.files().items()}
    if taken := [path for path in files if path.exists()]:
        raise Conflict(f"{taken[0]} exists already. Remove it, or give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(text, encoding="utf-8", newline="")
    names = " and ".join(map(plain, files))
    out.print(f"Wrote {names}. They are simulated: no record is real.", soft_wrap=True)
