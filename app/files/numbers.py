"""Numbers in either notation, and the words that stand where there is no number."""

import re
from collections.abc import Iterable
from enum import IntEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats, Integers
from app.core.errors import BadFile
from app.core.fields import LARGEST
from app.core.names import key, name_key
from app.core.wording import quoted
from app.files.cells import TextColumn, distinct, plain_cell, without_lookalikes
from app.files.names import compacted
from app.files.records import Indexes
from app.files.unpacker import EXACT
from app.files.words import (
    NO_NUMBER_WORDS,
    NO_VALUE_SIGNS,
    NO_VALUE_WORDS,
    SHEET_ERROR,
    STATE_WORDS,
    header_unit,
)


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


def _signed(pattern: str) -> str:
    return rf"^(?:[+-]?(?:{pattern})|(?:{pattern}) ?-)$".replace(r"\d", "[0-9]")


_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPACED = r"\d{1,3}(?:[ ']\d{3})+"
# No group of thousands follows a lone zero.
_THOUSANDS = r"(?:[1-9]\d{0,2}|0[1-9]\d?|00[1-9])"
_POINT = rf"(?:\d+\.\d*|\.\d+){_EXPONENT}"
_COMMA = rf"(?:\d+,\d*|,\d+){_EXPONENT}"
# The first that a cell fits is its type. Each comes with its decimal mark.
_WITH_POINT = [
    (CellType.EITHER_POINT, ".", _signed(rf"{_THOUSANDS}\.\d{{3}}")),
    (CellType.POINT, ".", _signed(rf"{_POINT}|{_SPACED}\.\d*")),
]
_WITH_COMMA = [
    (CellType.EITHER_COMMA, ",", _signed(rf"{_THOUSANDS},\d{{3}}")),
    (CellType.COMMA, ",", _signed(rf"{_COMMA}|{_SPACED},\d*")),
]
_WITH_BOTH_OR_NEITHER = [
    (CellType.PLAIN, ".", _signed(rf"\d+{_EXPONENT}|{_SPACED}")),
    (CellType.COMMA, ",", _signed(r"\d{1,3}(?:\.\d{3})+(?:,\d*)?")),
    (CellType.POINT, ".", _signed(r"\d{1,3}(?:,\d{3})+(?:\.\d*)?")),
]
_NOTATIONS = [*_WITH_POINT, *_WITH_COMMA, *_WITH_BOTH_OR_NEITHER]
_ANY_NUMBER = re.compile("|".join(pattern for _, _, pattern in _NOTATIONS))
_DRESSED = (
    r"^(?P<limit>[<>]=?|[≤≥])? ?(?P<currency>[$€£¥])? ?"
    r"(?P<number>[+-]?[0-9.,](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]+)?)"
    r" ?(?P<unit>[A-Za-z°%‰µμΩ$€£¥][^\s]{0,15}(?: (?i:rms|pk|peak|abs|C|F))?)?$"
)
_DURATION = r"^(?P<hours>[0-9]{1,9}):(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9]))?$"
_STATE_CODE = r"^\[-?[0-9]+\] ?[^0-9]"
_DOUBT = r"(?i)^(?:bad|uncertain|questionable)(?:[^a-z]|$)|^(?-i:Bad|Uncertain)[A-Z]|^~ ?[0-9]"
_ROWS_AT_ONCE = 200_000


def is_number(cell: str) -> bool:
    """Whether a cell is a bare number, in any notation."""
    return bool(_ANY_NUMBER.match(plain_cell(cell)))


def is_no_value(cell: str) -> bool:
    """Whether a cell is empty, or a word such as `NA` that stands for an empty one."""
    return cell in NO_VALUE_SIGNS or key(cell) in NO_VALUE_WORDS or bool(SHEET_ERROR.match(cell))


def _converted(numbers: pl.Series, mark: str) -> Floats:
    if mark == ",":
        if numbers.str.contains(".", literal=True).any():
            numbers = numbers.str.replace_all(".", "", literal=True)
        numbers = numbers.str.replace(",", ".", literal=True)
    values = numbers.cast(pl.Float64, strict=False)
    if values.has_nulls():
        bare = numbers.str.replace_all("[ ',]", "").str.replace("^(.*)-$", "-${1}")
        values = bare.cast(pl.Float64)
    return values.to_numpy()


class NumberColumn:
    """A column's cells. Whether text in it is a fault depends on other columns, so it is kept."""

    values: Floats
    cell_types: NDArray[np.int8]
    units: TextColumn | None = None
    """Each cell's unit, if any cell has one, as in `6.1 bar`."""
    beyond: Flags
    """The cells such as `<2`, which give only a limit. Their value is that limit."""

    def __init__(self, header: str, cells: pl.Series, *, durations: bool = False) -> None:
        """Convert the cells. With `durations`, `812:30` is 812.5."""
        self.header, self.cells = header, cells
        self.values = np.full(len(cells), np.nan)
        self.cell_types = np.full(len(cells), CellType.TEXT, np.int8)
        self.beyond = np.zeros(len(cells), bool)
        for start in range(0, len(cells), _ROWS_AT_ONCE):
            part = cells.slice(start, _ROWS_AT_ONCE)
            self._read_numbers(np.arange(start, start + len(part)), part)
        # Only the cells that are not bare numbers are cleaned and looked at again.
        places = np.flatnonzero(self.cell_types == CellType.TEXT)
        if len(places):
            self._read_others(places, durations)
        self.cell_types[(self.values > LARGEST) | (self.values < -LARGEST)] = CellType.TEXT

    def _read_others(self, places: Integers, durations: bool) -> None:
        cells = self.cells.gather(places)
        texts = without_lookalikes(cells).str.strip_chars()
        self.cell_types[places[(texts == "").to_numpy()]] = CellType.BLANK
        steps = [self._read_numbers, self._read_words, self._read_dressed]
        for step in [*steps, self._read_durations] if durations else steps:
            if (unread := self.cell_types[places] == CellType.TEXT).any():
                step(places[unread], texts.filter(unread))
        exact = cells.str.ends_with(EXACT).to_numpy() & self.numeric[places]
        self.cell_types[places[exact]] = CellType.PLAIN

    def _read_numbers(self, places: Integers, texts: pl.Series) -> None:
        # No cell fits both groups, so the likelier one may go first.
        likelier = [*_WITH_COMMA, *_WITH_POINT] if "," in texts[0] else [*_WITH_POINT, *_WITH_COMMA]
        for cell_type, mark, pattern in [*likelier, *_WITH_BOTH_OR_NEITHER]:
            fits = texts.str.contains(pattern).to_numpy()
            if fits.any():
                self.cell_types[places[fits]] = cell_type
                self.values[places[fits]] = _converted(texts.filter(fits), mark)
                if fits.all():
                    return
                places, texts = places[~fits], texts.filter(~fits)

    def _read_words(self, places: Integers, texts: pl.Series) -> None:
        words, index = distinct(texts)
        keys = words.str.to_lowercase().str.replace_all(r"[^\pL\pN]+", "")
        states = keys.is_in(STATE_WORDS) | words.str.contains(_STATE_CODE)
        missing = keys.is_in(NO_VALUE_WORDS + NO_NUMBER_WORDS) | words.is_in(NO_VALUE_SIGNS)
        missing |= words.str.contains(SHEET_ERROR.pattern)
        self.cell_types[places[states.to_numpy()[index]]] = CellType.SYSTEM_STATE
        self.cell_types[places[missing.to_numpy()[index]]] = CellType.NO_VALUE

    def _read_dressed(self, places: Integers, texts: pl.Series) -> None:
        parts = texts.str.extract_groups(_DRESSED).struct.unnest().fill_null("")
        # An exponent after a space, or the rest of 0x1F, is no unit.
        misread = parts["unit"].str.contains("^(?:[eE][^A-Za-z]?[0-9]|[xX][0-9A-Fa-f]+$)")
        self._read_numbers(places, parts["number"].set(misread, ""))
        read = self.numeric[places]
        self.beyond[places] = read & (parts["limit"] != "").to_numpy()
        units, index = distinct((parts["currency"] + parts["unit"]).filter(read))
        if (units != "").any():
            every = np.full(len(self.values), len(units), np.int32)
            every[places[read]] = index
            spellings = {name_key(header_unit(self.header)): ""}  # That one goes without saying.
            names = [spellings.setdefault(name_key(unit), unit) for unit in (*units, "")]
            self.units = TextColumn(self.header, *compacted(names, every))

    def _read_durations(self, places: Integers, texts: pl.Series) -> None:
        parts = texts.str.extract_groups(_DURATION).struct.unnest().cast(pl.Float64)
        hours = parts["hours"] + parts["minutes"] / 60 + parts["seconds"].fill_null(0) / 3600
        fits = hours.is_not_null().to_numpy()
        self.values[places[fits]] = hours.drop_nulls().to_numpy()
        self.cell_types[places[fits]] = CellType.PLAIN

    @property
    def numeric(self) -> Flags:
        """Which cells hold a number."""
        return self.cell_types <= CellType.EITHER_COMMA

    @property
    def is_prose(self) -> bool:
        """Whether it is all remarks: no cell looks like a measurement or casts doubt on one."""
        return (
            bool((self.cell_types == CellType.TEXT).any())
            and not (self.numeric | (self.cell_types == CellType.SYSTEM_STATE)).any()
            and not self.cells.str.strip_chars().str.contains(_DOUBT).any()
        )

    def quote(self, among: Flags) -> str:
        """The first of the cells `among`, as it stands in a message."""
        return quoted(plain_cell(self.cells[int(among.argmax())]))

    def refuse_text(self, wanted: Flags, rows: Indexes, otherwise: str = "") -> None:
        """Raise `BadFile` at the first wanted cell with text. `otherwise` adds a remedy."""
        faulty = wanted & (self.cell_types == CellType.TEXT)
        if faulty.any():
            raise BadFile(
                f"{self.quote(faulty)} is not a number that can be read. "
                f"Correct or empty the cell{otherwise}.",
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
    thousands = CellType.EITHER_COMMA if mark == "." else CellType.EITHER_POINT
    for column, wanted in columns:
        grouped = wanted & (column.cell_types == thousands)
        column.values[grouped] = np.rint(column.values[grouped] * 1000)
    return mark
