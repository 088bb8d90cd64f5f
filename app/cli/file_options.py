"""The flags that say how to read a file, which `wearplan import` and `wearplan fit` share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.core.errors import BadFile, Conflict, Malformed, TooLarge
from app.core.validation import located_at
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.files.options import ImportOptions

_PANEL = "How to read a file"
_MAPS = ("columns", "constants", "types", "statuses", "tags", "ignore_columns")


def _text(words: str) -> Any:
    return typer.Option(help=words, show_default=False, rich_help_panel=_PANEL)


def _map(words: str, example: str) -> Any:
    words = f"{words}, as {example} or @FILE."
    return typer.Option(help=words, metavar="JSON", show_default=False, rich_help_panel=_PANEL)


Files = Annotated[list[Path], typer.Argument(exists=True, dir_okay=False)]
Asset = Annotated[str | None, _text("The asset of a file that names none.")]
Columns = Annotated[str | None, _map("Our fields' headers", '{"time": "Date"}')]
Constants = Annotated[str | None, _map("For every row", '{"type": "replaced"}')]
Types = Annotated[str | None, _map("Order codes", '{"PM02": "replaced"}')]
Statuses = Annotated[str | None, _map("Order statuses", '{"DONE": "finished"}')]
Tags = Annotated[str | None, _map("Tags", '{"P101.VIB": "P-101/vibration"}')]
IgnoreColumns = Annotated[str | None, _map("Headers not to read", '["Comment"]')]
Timezone = Annotated[str | None, _text("Of times with no offset: Europe/Berlin.")]
DateOrder = Annotated[str | None, _text("dmy or mdy.")]
Decimal = Annotated[str | None, _text("The decimal mark: . or ,")]
Quality = Annotated[str | None, _text("Of numeric codes: ua, da or ignition.")]
Sheet = Annotated[str | None, _text("The sheet of a workbook.")]
Encoding = Annotated[str | None, _text("Such as windows-1251.")]
Repeats = Annotated[str | None, _text("Of values for one time: mean, max, min, first or last.")]
Ages = Annotated[str | None, _text("Of a unit's several lives: each_life or running_total.")]


def flag(option: object) -> str:
    """The flag for an option: `date_order` gives `--date-order`."""
    return "--" + str(option).partition(".")[0].replace("_", "-")


def file_options(flags: Mapping[str, Any], asset_type: str | None = None) -> "ImportOptions":
    """The options among a command's parsed flags. `asset_type` joins the constants."""
    from app.core.documents import parse_json
    from app.files.options import ImportOptions

    given = {name: flags[name] for name in ImportOptions.model_fields if flags[name] is not None}
    for name in given.keys() & _MAPS:
        text = given[name]
        try:
            given[name] = parse_json(Path(text[1:]).read_bytes() if text[:1] == "@" else text)
        except Malformed as error:
            raise InvalidInput(str(error), flag(name)) from None
    if asset_type is not None and isinstance(given.setdefault("constants", {}), dict):
        given["constants"]["asset_type"] = asset_type
    try:
        with located_at():
            return ImportOptions.model_validate(given)
    except InvalidInput as error:
        faults = [Fault((flag(f.path[0]), *f.path[1:]), f.detail) for f in error.faults]
        raise InvalidInput.of(faults) from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Word a refusal in the block with the file's path, and flags in place of the API's options."""
    try:
        yield
    except (InvalidInput, Conflict, TooLarge) as error:
        words = str(error).replace("`on_conflict=replace`", "--on-conflict replace")
        if isinstance(error, BadFile) and error.option:
            name = "asset_type" if error.option == "constants.asset_type" else error.option
            words += f" (The flag is {flag(name)}.)"
        raise InvalidInput(f"{path}: {words.replace('`profile`', '--profile')}") from None
