"""Cells grouped by their form, which is their text with each digit made a 9.

A million dates or numbers have only a few forms. Each form is parsed once, and its cells are then
converted together.
"""

from collections.abc import Sequence

import numpy as np

from app.files.names import Numbering
from app.files.records import Indexes

_NINES = str.maketrans("012345678", "9" * 9)
# Not NFKC, which would make 102 of a squared ten.
_PLAIN = {0xFF01 + code: 0x21 + code for code in range(94)} | {
    **dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), ord(" ")),
    0x2212: ord("-"),
    0x2019: ord("'"),
}
LONGEST_FORM = 80


def form_of(cell: str) -> str:
    """A cell's pattern, with every digit a 9: `12.5` has the form `99.9`."""
    return cell[: LONGEST_FORM + 1].translate(_PLAIN).translate(_NINES)


def by_form(cells: Sequence[str]) -> tuple[Sequence[str], list[str], Indexes]:
    """The cells with look-alike characters made plain, their distinct forms, and each one's."""
    joined = "\n".join(cells)
    if joined.count("\n") >= len(cells):
        joined = "\n".join(cells := [cell.replace("\n", " ") for cell in cells])
    if not joined.isascii():
        joined = joined.translate(_PLAIN)
        cells = joined.split("\n")
    forms: Numbering[str] = Numbering()
    nines = joined.translate(_NINES) + "\n"
    first = nines[: nines.index("\n") + 1]
    if len(nines) == len(first) * len(cells) and nines == first * len(cells):
        return cells, [first[:-1][: LONGEST_FORM + 1]], np.zeros(len(cells), np.int32)
    index = forms.of(nines[:-1].split("\n"))
    return cells, [form[: LONGEST_FORM + 1] for form in forms], index
