"""Numbers in either notation, and the words that stand where there is no number."""

import re
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats
from app.core.errors import BadFile
from app.core.fields import LARGEST
from app.core.names import key
from app.core.wording import quoted
from app.files.forms import LONGEST_FORM, by_form
from app.files.names import Numbering
from app.files.records import Indexes
from app.files.row_source import Exact
from app.files.shapes import NO_VALUE_WORDS, STATE_WORDS

CellTypes = NDArray[np.int8]


class CellType(IntEnum):
    """What a cell holds. Those up to `EITHER_COMMA` are numbers."""

    PLAIN = 0
    POINT = 1
    COMMA = 2
    EITHER_POINT = 3  # 1.234, held as a decimal until the file's notation is known.
    EITHER_COMMA = 4
    BLANK = 5
    NO_VALUE = 6
    SYSTEM_STATE = 7
    TEXT = 8


_SIGNED = r"[+-]?(?:{0})|(?:{0}) ?-"
_EXPONENT = r"(?:[eE][+-]?9+)?"
_SPACED = r"9{1,3}(?:[ ']999)+"
_PATTERNS = [
    (cell_type, re.compile(_SIGNED.format(pattern)))
    for cell_type, pattern in (
        (CellType.PLAIN, rf"9+{_EXPONENT}|{_SPACED}"),
        (CellType.EITHER_POINT, r"9{1,3}\.999"),
        (CellType.EITHER_COMMA, r"9{1,3},999"),
        (CellType.POINT, rf"(?:9+\.9*|\.9+){_EXPONENT}|{_SPACED}\.9*|9{{1,3}}(?:,999)+(?:\.9*)?"),
        (CellType.COMMA, rf"(?:9+,9*|,9+){_EXPONENT}|{_SPACED},9*|9{{1,3}}(?:\.999)+(?:,9*)?"),
    )
]
_STATE_CODE = re.compile(r"\[-?9+\] ?\D")
_WITH_UNIT = re.compile(r"[<>~]? ?[+-]?\d[\d.,]* ?[^\d\s.,:/-]\S*")
_DOUBT = re.compile(r"(?i:bad|uncertain|questionable)(?![a-z])")
_MOST_TEXTS = 1000


def _pointed(cell: str) -> float:
    text = cell.strip().replace(",", "").replace(" ", "").replace("'", "")
    return -float(text[:-1]) if text.endswith("-") else float(text)


def _with_comma(cell: str) -> float:
    return _pointed(cell.replace(".", "").replace(",", "."))


def _only_comma(cell: str) -> float:
    return float(cell.replace(",", "."))


_READERS: tuple[Callable[[str], float], ...] = (float, _only_comma, _pointed, _with_comma)
_NO_READER = len(_READERS)


@lru_cache(maxsize=4096)
def meaning(form: str) -> tuple[CellType, int]:
    """What cells of this form hold, and which of `_READERS` converts them."""
    text = form.strip()
    if len(form) > LONGEST_FORM:
        return CellType.TEXT if text else CellType.BLANK, _NO_READER
    for cell_type, pattern in _PATTERNS:
        if pattern.fullmatch(text):
            comma = cell_type in (CellType.COMMA, CellType.EITHER_COMMA)
            fussy = text.endswith("-") or any(c in text for c in (" '." if comma else " ',"))
            return cell_type, comma + 2 * (fussy or text != form.strip(" "))
    if not text:
        return CellType.BLANK, _NO_READER
    if key(text) in NO_VALUE_WORDS or text in ("-", "--", "---", "\u2013", "\u2014", "?", "\\N"):
        return CellType.NO_VALUE, _NO_READER
    if key(text) in STATE_WORDS or _STATE_CODE.match(text):
        return CellType.SYSTEM_STATE, _NO_READER
    return CellType.TEXT, _NO_READER


class NumberColumn:
    """A column's cells. Whether text in it is a fault depends on other columns, so it is kept."""

    values: Floats
    cell_types: CellTypes

    def __init__(self, header: str, has_exact_cells: bool) -> None:
        self.header = header
        self._has_exact_cells = has_exact_cells
        self._parts: list[tuple[Floats, CellTypes]] = [(np.empty(0), np.empty(0, np.int8))]
        self._texts: Numbering[str] = Numbering()

    def add(self, cells: Sequence[str], rows: Indexes) -> None:
        """Read the next batch of cells."""
        plain, forms, form = by_form(cells)
        meanings = np.array([meaning(form) for form in forms], np.int8)
        cell_types, readers = meanings[form, 0], meanings[form, 1]
        values = np.full(len(cells), np.nan)
        for reader in set(meanings[:, 1].tolist()) - {_NO_READER}:
            these = readers == reader
            chosen = plain if these.all() else compress(plain, these.tolist())
            values[these] = np.fromiter(map(_READERS[reader], chosen), float)
        # No group of thousands follows a lone zero.
        either = (cell_types == CellType.EITHER_POINT) | (cell_types == CellType.EITHER_COMMA)
        cell_types[either & (np.abs(values) < 1)] -= CellType.EITHER_POINT - CellType.POINT
        if self._has_exact_cells:
            exact = np.array([type(cell) is Exact for cell in cells], bool)
            cell_types[exact & (cell_types <= CellType.EITHER_COMMA)] = CellType.PLAIN
        cell_types[np.abs(values) > LARGEST] = CellType.TEXT
        for place in np.flatnonzero(cell_types == CellType.TEXT).tolist():
            text = cells[place].strip()[:LONGEST_FORM]
            room = len(self._texts) < _MOST_TEXTS or text in self._texts
            values[place] = self._texts[text] if room else -1
        self._parts.append((values, cell_types))

    def close(self) -> None:
        """Join the batches into `values` and `cell_types`."""
        self.values = np.concatenate([values for values, _ in self._parts])
        self.cell_types = np.concatenate([cell_types for _, cell_types in self._parts])
        self._parts.clear()

    @property
    def numeric(self) -> Flags:
        """Which cells hold a number."""
        return self.cell_types <= CellType.EITHER_COMMA

    @property
    def is_prose(self) -> bool:
        """Whether it is all remarks: no cell looks like a measurement or casts doubt on one."""
        return (
            bool(self._texts)
            and not (self.numeric | (self.cell_types == CellType.SYSTEM_STATE)).any()
            and not any(map(_WITH_UNIT.fullmatch, self._texts))
            and not any(map(_DOUBT.match, self._texts))
        )

    def refuse_text(self, wanted: Flags, rows: Indexes, otherwise: str = "") -> None:
        """Raise `BadFile` at the first wanted cell with text. `otherwise` adds a remedy."""
        faulty = wanted & (self.cell_types == CellType.TEXT)
        if faulty.any():
            number = int(self.values[faulty.argmax()])
            text = quoted(list(self._texts)[number]) if number >= 0 else "This"
            raise BadFile(
                f"{text} is not a number that can be read. Correct or empty the cell{otherwise}.",
                row=rows[faulty.argmax()],
                column=self.header,
            )


def _notations_in(
    columns: list[tuple[NumberColumn, Flags]],
) -> tuple[dict[CellType, tuple[NumberColumn, int]], set[CellType]]:
    """The first wanted cell in each notation, and the notations of all cells, wanted or not."""
    notations = (CellType.POINT, CellType.COMMA, CellType.EITHER_POINT, CellType.EITHER_COMMA)
    first: dict[CellType, tuple[NumberColumn, int]] = {}
    anywhere = set()
    for column, wanted in columns:
        for cell_type in notations:
            found = column.cell_types == cell_type
            if cell_type not in first and found.any():
                anywhere.add(cell_type)
                found &= wanted
                if found.any():
                    first[cell_type] = column, int(found.argmax())
    return first, anywhere


def apply_decimal_mark(
    columns: Iterable[tuple[NumberColumn, Flags]],
    rows: Indexes,
    given: str | None,
    commas_separate: bool,
) -> str | None:
    """Choose the file's one notation from the cells that are wanted, and apply it to them."""
    columns = list(columns)
    first, anywhere = _notations_in(columns)

    def question(cell_type: CellType, detail: str) -> BadFile:
        column, place = first[cell_type]
        return BadFile(
            detail, row=rows[place], column=column.header, option="decimal", choices=[".", ","]
        )

    marks = {CellType.POINT: ".", CellType.COMMA: ","}
    shown = [cell_type for cell_type in marks if cell_type in first]
    if len(shown) == 2:
        (column, place), later = first[CellType.POINT], first[CellType.COMMA]
        raise BadFile(
            f"This number is written for a decimal comma, but row {rows[place]}, "
            f"{quoted(column.header)} for a decimal point. Use one notation in the whole file.",
            row=rows[later[1]],
            column=later[0].header,
        )
    if given and shown and marks[shown[0]] != given:
        detail = f'`decimal` is "{given}", but this number is written for "{marks[shown[0]]}".'
        raise question(shown[0], detail)
    shown = shown or [cell_type for cell_type in marks if cell_type in anywhere]
    mark = given or (marks[shown[0]] if len(shown) == 1 else None)
    if mark is None and first:
        # A program that separates cells by commas does not also write decimal commas.
        if commas_separate and CellType.EITHER_COMMA not in first:
            return "."
        cell_type = max(first)
        column, place = first[cell_type]
        number = f"{column.values[place]:.3f}"
        written = number.replace(".", ",") if cell_type == CellType.EITHER_COMMA else number
        raise question(
            cell_type,
            f"{written} may have thousands or decimals, and no other number tells. "
            'Give `decimal` as "." or ",".',
        )
    for column, _ in columns:
        grouped = column.cell_types == (
            CellType.EITHER_COMMA if mark == "." else CellType.EITHER_POINT
        )
        column.values[grouped] = np.rint(column.values[grouped] * 1000)
    return mark
