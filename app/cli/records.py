"""`wearplan import` and `wearplan sample`. They import what they need when they run."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.terminal import out, plain, print_table, print_warnings, progress_bar
from app.core.errors import BadFile, Conflict, Malformed, TooLarge
from app.core.time import using_zone
from app.core.validation import located_at
from app.core.wording import counted, printable
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.files.options import ImportOptions
    from app.files.records import FileDescription, Holds
    from app.records.receipts import Receipt
    from app.store.context import Context


class Records(StrEnum):
    """The choices of `--as`."""

    events = "events"
    readings = "readings"


class OnConflict(StrEnum):
    """The choices of `--on-conflict`."""

    error = "error"
    overwrite = "replace"


def _text(words: str) -> Any:
    return typer.Option(help=words, show_default=False)


def _map(words: str, example: str) -> Any:
    return typer.Option(help=f"{words}, as {example} or @FILE.", metavar="JSON", show_default=False)


def import_command(open_context: Callable[[], "Context"]) -> Callable[..., None]:
    """The `import` command, which opens the database by calling `open_context`."""

    def import_files(
        files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False)],
        holds: Annotated[
            Records | None, typer.Option("--as", help="What they hold, if the headers do not say.")
        ] = None,
        dry_run: Annotated[
            bool, typer.Option("--dry-run", help="Store nothing; show how each file was read.")
        ] = False,
        on_conflict: Annotated[
            OnConflict, typer.Option(help="For another value of a key that has one.")
        ] = OnConflict.error,
        asset_type: Annotated[str | None, _text("The type of every asset.")] = None,
        asset: Annotated[str | None, _text("The asset of a file that names none.")] = None,
        columns: Annotated[str | None, _map("Our fields' headers", '{"time": "Date"}')] = None,
        constants: Annotated[str | None, _map("For every row", '{"type": "replaced"}')] = None,
        types: Annotated[str | None, _map("Order codes", '{"PM02": "replaced"}')] = None,
        statuses: Annotated[str | None, _map("Order statuses", '{"DONE": "finished"}')] = None,
        tags: Annotated[str | None, _map("Tags", '{"P101.VIB": "P-101/vibration"}')] = None,
        ignore_columns: Annotated[str | None, _map("Headers not to read", '["Comment"]')] = None,
        timezone: Annotated[str | None, _text("Of times with no offset: Europe/Berlin.")] = None,
        date_order: Annotated[str | None, _text("dmy or mdy.")] = None,
        decimal: Annotated[str | None, _text("The decimal mark: . or ,")] = None,
        quality: Annotated[str | None, _text("Of numeric codes: ua, da or ignition.")] = None,
        sheet: Annotated[str | None, _text("The sheet of a workbook.")] = None,
        encoding: Annotated[str | None, _text("Such as windows-1251.")] = None,
    ) -> None:
        """Load events or readings from CSV, workbooks or JSON. Each file goes in whole or not."""
        from app.core.progress import Progress
        from app.records import ingest

        maps = {"columns": columns, "constants": constants, "types": types, "tags": tags}
        maps |= {"statuses": statuses, "ignore_columns": ignore_columns}
        texts = {"asset": asset, "timezone": timezone, "date_order": date_order, "sheet": sheet}
        texts |= {"decimal": decimal, "quality": quality, "encoding": encoding}
        options, context = _options(maps, texts, asset_type), open_context()
        for path in files:
            with path.open("rb") as file, progress_bar("Loading") as report:
                try:
                    held = _held(holds or ingest.holds_of(context, file, options))
                    receipt = ingest.load(
                        context,
                        held,
                        file,
                        options,
                        on_conflict="replace" if on_conflict == OnConflict.overwrite else "error",
                        dry_run=dry_run,
                        name=printable(path.name, 200),
                        progress=Progress(report),
                    )
                except (InvalidInput, Conflict, TooLarge) as error:
                    raise _about(path, error) from None
            with using_zone(context.settings.zone):
                _print_receipt(path, held, receipt)

    return import_files


def _flag(option: object) -> str:
    """The flag for an option: `date_order` gives `--date-order`."""
    return "--" + str(option).partition(".")[0].replace("_", "-")


def _options(
    maps: dict[str, str | None], texts: dict[str, str | None], asset_type: str | None
) -> "ImportOptions":
    from app.core.documents import parse_json
    from app.files.options import ImportOptions

    given: dict[str, Any] = {name: text for name, text in texts.items() if text is not None}
    for name, text in maps.items():
        try:
            if text is not None:
                given[name] = parse_json(Path(text[1:]).read_bytes() if text[:1] == "@" else text)
        except Malformed as error:
            raise InvalidInput(str(error), _flag(name)) from None
    if asset_type is not None and isinstance(given.setdefault("constants", {}), dict):
        given["constants"]["asset_type"] = asset_type
    try:
        with located_at():
            return ImportOptions.model_validate(given)
    except InvalidInput as error:
        faults = [Fault((_flag(f.path[0]), *f.path[1:]), f.detail) for f in error.faults]
        raise InvalidInput.of(faults) from None


def _held(found: str | None) -> "Holds":
    if found is None:
        raise InvalidInput("The headers do not say what this holds. Give --as events or readings.")
    return "events" if found == "events" else "readings"


def _about(path: Path, error: Exception) -> InvalidInput:
    """A file's refusal, with its path, and flags in place of the API's options."""
    words = str(error).replace("`on_conflict=replace`", "--on-conflict replace")
    if isinstance(error, BadFile) and error.option:
        words += f" (The flag is {_flag(error.option)}.)"
    return InvalidInput(f"{path}: {words}")


def _print_receipt(path: Path, held: "Holds", receipt: "Receipt") -> None:
    stored = counted(receipt.accepted, "event" if held == "events" else "value")
    parts = [
        f"{stored} {'would be ' if receipt.dry_run else ''}stored",
        counted(receipt.duplicates, "duplicate"),
        f"{receipt.skipped:,} skipped",
        counted(receipt.new_assets, "new asset"),
    ]
    out.print(f"{plain(path)}: {', '.join(parts)}.", style="bold", soft_wrap=True)
    for reason, count in receipt.skipped_by_reason.items():
        out.print(f"Skipped {count:,}: {plain(reason)}")
    if receipt.import_id:
        out.print(f"This is the import {receipt.import_id}.")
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
