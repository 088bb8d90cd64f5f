"""The flags that say how to read a file, which `wearplan import` and `wearplan fit` share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.core.errors import BadFile, Conflict, Malformed, TooLarge
from app.core.validation import located_at
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.files.options import ImportOptions

_MAPS = {
    "columns": ("Our fields' headers", '{"time": "Date"}'),
    "constants": ("For every row", '{"type": "replaced"}'),
    "types": ("Order codes", '{"PM02": "replaced"}'),
    "statuses": ("Order statuses", '{"DONE": "finished"}'),
    "tags": ("Tags", '{"P101.VIB": "P-101/vibration"}'),
    "ignore_columns": ("Headers not to read", '["Comment"]'),
}
_HELP = {
    "asset": "The asset of a file that names none.",
    **{name: f"{words}, as {example} or @FILE." for name, (words, example) in _MAPS.items()},
    "timezone": "Of times with no offset: Europe/Berlin.",
    "date_order": "dmy or mdy.",
    "decimal": "The decimal mark: . or ,",
    "quality": "Of numeric codes: ua, da or ignition.",
    "sheet": "The sheet of a workbook.",
    "encoding": "Such as windows-1251.",
    "repeats": "Of values for one time: mean, max, min, first or last.",
    "ages": "Of a unit's several lives: each_life or running_total.",
}

Files = Annotated[list[Path], typer.Argument(exists=True, dir_okay=False)]


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option of a file, in place of its `**file_flags`."""
    *parameters, _ = signature(command).parameters.values()
    for name, words in _HELP.items():
        metavar = "JSON" if name in _MAPS else None
        option = typer.Option(
            help=words, metavar=metavar, show_default=False, rich_help_panel="How to read a file"
        )
        kind = Annotated[str | None, option]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return command


def flag(option: object) -> str:
    """The flag for an option: `date_order` gives `--date-order`."""
    return "--" + str(option).partition(".")[0].replace("_", "-")


def file_options(flags: Mapping[str, Any], asset_type: str | None = None) -> "ImportOptions":
    """The options in a command's `file_flags`. `asset_type` joins the constants."""
    from app.core.documents import parse_json
    from app.files.options import ImportOptions

    given = {name: text for name, text in flags.items() if text is not None}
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
