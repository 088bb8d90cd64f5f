"""A column of a site's own codes, and the option that says what each of them means."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.files.cells import TextColumn
from app.files.errors import tallied
from app.files.names import name_in
from app.files.table import FileTable

BLANK_CODE = "(blank)"
_Meaning = TypeVar("_Meaning")


def codes_in(table: FileTable, name: str) -> TextColumn:
    """A field's cells as an option spells them."""
    return table.text(name).renamed(lambda cell: cell or BLANK_CODE)


def meanings(codes: TextColumn, given: Mapping[str, _Meaning]) -> dict[str, _Meaning]:
    """The codes that an option's map covers, in their own letter case or another."""
    folded = {name_in(code).casefold(): value for code, value in given.items()}
    found = {code: given.get(code, folded.get(code.casefold())) for code in codes.names}
    return {code: value for code, value in found.items() if value is not None}


def ask_for_meanings(
    table: FileTable,
    codes: TextColumn,
    unknown: Flags,
    option: str,
    choices: Sequence[str],
    advice: str,
) -> None:
    """Raise the question what the codes in the `unknown` rows mean, if there are any."""
    if counts := codes.counts(unknown):
        raise BadFile(
            f"Say in `{option}` what these codes mean: {tallied(counts)}. {advice}",
            row=table.rows[unknown.argmax()],
            column=codes.header,
            option=option,
            choices=choices,
            unmapped=counts,
        )
