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
from app.files.grid import Exact
from app.files.names import Numbering
from app.files.records import Indexes
from app.files.shapes import NO_VALUE_WORDS, STATE_WORDS

Kinds = NDArray[np.int8]


class Kind(IntEnum):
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
    (kind, re.compile(_SIGNED.format(pattern)))
    for kind, pattern in (
        (Kind.PLAIN, rf"9+{_EXPONENT}|{_SPACED}"),
        (Kind.EITHER_POINT, r"9{1,3}\.999"),
        (Kind.EITHER_COMMA, r"9{1,3},999"),
        (Kind.POINT, rf"(?:9+\.9*|\.9+){_EXPONENT}|{_SPACED}\.9*|9{{1,3}}(?:,999)+(?:\.9*)?"),
        (Kind.COMMA, rf"(?:9+,9*|,9+){_EXPONENT}|{_SPACED},9*|9{{1,3}}(?:\.999)+(?:,9*)?"),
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
def meaning(form: str) -> tuple[Kind, int]:
    """What cells of this form hold, and which of `_READERS` converts them."""
    text = form.strip()
    if len(form) > LONGEST_FORM:
        return Kind.TEXT if text else Kind.BLANK, _NO_READER
    for kind, pattern in _PATTERNS:
        if pattern.fullmatch(text):
            comma = kind in (Kind.COMMA, Kind.EITHER_COMMA)
            fussy = text.endswith("-") or any(c in text for c in (" '." if comma else " ',"))
            return kind, comma + 2 * (fussy or text != form.strip(" "))
    if not text:
        return Kind.BLANK, _NO_READER
    if key(text) in NO_VALUE_WORDS or text in ("-", "--", "---", "\u2013", "\u2014", "?", "\\N"):
        return Kind.NO_VALUE, _NO_READER
    if key(text) in STATE_WORDS or _STATE_CODE.match(text):
        return Kind.SYSTEM_STATE, _NO_READER
    return Kind.TEXT, _NO_READER


class NumberColumn:
    """A column's cells. Whether text in it is a fault depends on other columns, so it is kept."""

    values: Floats
    kinds: Kinds

    def __init__(self, head: str, has_exact_cells: bool) -> None:
        self.head = head
        self._has_exact_cells = has_exact_cells
        self._parts: list[tuple[Floats, Kinds]] = [(np.empty(0), np.empty(0, np.int8))]
        self._texts: Numbering[str] = Numbering()

    def add(self, cells: Sequence[str], rows: Indexes) -> None:
        plain, forms, form = by_form(cells)
        meanings = np.array([meaning(form) for form in forms], np.int8)
        kinds, readers = meanings[form, 0], meanings[form, 1]
        values = np.full(len(cells), np.nan)
        for reader in set(meanings[:, 1].tolist()) - {_NO_READER}:
            these = readers == reader
            chosen = plain if these.all() else compress(plain, these.tolist())
            values[these] = np.fromiter(map(_READERS[reader], chosen), float)
        # No group of thousands follows a lone zero.
        either = (kinds == Kind.EITHER_POINT) | (kinds == Kind.EITHER_COMMA)
        kinds[either & (np.abs(values) < 1)] -= Kind.EITHER_POINT - Kind.POINT
        if self._has_exact_cells:
            exact = np.array([type(cell) is Exact for cell in cells], bool)
            kinds[exact & (kinds <= Kind.EITHER_COMMA)] = Kind.PLAIN
        kinds[np.abs(values) > LARGEST] = Kind.TEXT
        for place in np.flatnonzero(kinds == Kind.TEXT).tolist():
            text = cells[place].strip()[:LONGEST_FORM]
            room = len(self._texts) < _MOST_TEXTS or text in self._texts
            values[place] = self._texts[text] if room else -1
        self._parts.append((values, kinds))

    def close(self) -> None:
        self.values = np.concatenate([values for values, _ in self._parts])
        self.kinds = np.concatenate([kinds for _, kinds in self._parts])
        self._parts.clear()

    @property
    def numeric(self) -> Flags:
        return self.kinds <= Kind.EITHER_COMMA

    @property
    def is_prose(self) -> bool:
        """It has text, and nothing that looks like a measurement or casts doubt on one."""
        return (
            bool(self._texts)
            and not (self.numeric | (self.kinds == Kind.SYSTEM_STATE)).any()
            and not any(map(_WITH_UNIT.fullmatch, self._texts))
            and not any(map(_DOUBT.match, self._texts))
        )

    def refuse_text(self, wanted: Flags, rows: Indexes, otherwise: str = "") -> None:
        faulty = wanted & (self.kinds == Kind.TEXT)
        if faulty.any():
            number = int(self.values[faulty.argmax()])
            text = quoted(list(self._texts)[number]) if number >= 0 else "This"
            raise BadFile(
                f"{text} is not a number that can be read. Correct or empty the cell{otherwise}.",
                row=rows[faulty.argmax()],
                column=self.head,
            )


def settle_decimal(
    columns: Iterable[tuple[NumberColumn, Flags]],
    rows: Indexes,
    given: str | None,
    commas_separate: bool,
) -> str | None:
    """Choose the file's one notation from the cells that are wanted, and apply it to them."""
    columns = list(columns)
    first: dict[Kind, tuple[NumberColumn, int]] = {}
    elsewhere = set()
    for column, wanted in columns:
        for kind in (Kind.POINT, Kind.COMMA, Kind.EITHER_POINT, Kind.EITHER_COMMA):
            found = column.kinds == kind
            if kind not in first and found.any():
                elsewhere.add(kind)
                if (found := found & wanted).any():
                    first[kind] = column, int(found.argmax())

    def question(kind: Kind, detail: str) -> BadFile:
        column, place = first[kind]
        return BadFile(
            detail, row=rows[place], column=column.head, option="decimal", choices=[".", ","]
        )

    marks = {Kind.POINT: ".", Kind.COMMA: ","}
    shown = [kind for kind in marks if kind in first]
    if len(shown) == 2:
        (column, place), later = first[Kind.POINT], first[Kind.COMMA]
        raise BadFile(
            f"This number is written for a decimal comma, but row {rows[place]}, "
            f"{quoted(column.head)} for a decimal point. Use one notation in the whole file.",
            row=rows[later[1]],
            column=later[0].head,
        )
    if given and shown and marks[shown[0]] != given:
        detail = f'`decimal` is "{given}", but this number is written for "{marks[shown[0]]}".'
        raise question(shown[0], detail)
    shown = shown or [kind for kind in marks if kind in elsewhere]
    mark = given or (marks[shown[0]] if len(shown) == 1 else None)
    if mark is None and first:
        # A program that separates cells by commas does not also write decimal commas.
        if commas_separate and Kind.EITHER_COMMA not in first:
            return "."
        kind = max(first)
        column, place = first[kind]
        number = f"{column.values[place]:.3f}"
        written = number.replace(".", ",") if kind == Kind.EITHER_COMMA else number
        raise question(
            kind,
            f"{written} may have thousands or decimals, and no other number tells. "
            'Give `decimal` as "." or ",".',
        )
    for column, _ in columns:
        grouped = column.kinds == (Kind.EITHER_COMMA if mark == "." else Kind.EITHER_POINT)
        column.values[grouped] = np.rint(column.values[grouped] * 1000)
    return mark
