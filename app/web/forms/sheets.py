"""Lists laid out as tables, and what changes them: adding, removing and pasting rows."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from app.core.errors import TooLarge
from app.core.wording import counted, quoted
from app.web.forms.building import name_of
from app.web.forms.fields import FormField
from app.web.forms.rows import MOST_CELLS, Keyed, ListField
from app.web.templating import offer_to_templates

_STATES_AT_FIRST = 3
_YES_AND_NO = {"y": "true", "1": "true", "x": "true", "n": "false", "0": "false"}


@dataclass(frozen=True)
class Column:
    """A column of a sheet."""

    cell: FormField
    """Its first cell."""
    label: str
    over: FormField | None
    """The group or matrix that it is a part of, whose label stands over its own."""

    @property
    def about(self) -> FormField:
        """The field whose help is the column's."""
        return self.over if self.over and not self.cell.help else self.cell

    @property
    def heading(self) -> str:
        """Its label in full, with its unit."""
        label = f"{self.over.label}: {self.label}" if self.over else self.label
        return f"{label} ({self.cell.unit})" if self.cell.unit else label


@dataclass(frozen=True)
class SheetRow:
    """A row of a sheet: its cells, and the parts that are too deep for a cell."""

    fields: list[FormField]
    """Its part of each of the sheet's lists."""
    cells: list[FormField] = field(default_factory=list)
    deep: list[FormField] = field(default_factory=list)
    between: list[FormField] = field(default_factory=list)
    """The groups and lists that its cells lie in."""


class Sheet:
    """A list as a table, or several lists with the same rows side by side."""

    def __init__(self, lists: Sequence[ListField]) -> None:
        self.lists, self.first = lists, lists[0]
        self.rows: list[SheetRow] = []
        self.columns: list[Column] = []
        for fields in zip(*(each.parts for each in lists), strict=False):
            row = SheetRow(list(fields))
            for each, part in zip(lists, fields, strict=True):
                self._lay_out(each, part, row)
            self.rows.append(row)

    def _lay_out(self, rows: ListField, part: FormField, row: SheetRow) -> None:
        if _is_a_cell(part):
            self._add(row, part, rows.label, None)
            part.help = rows.help
        elif isinstance(part, ListField) and _is_flat(part, with_lists=True):
            row.between.append(part)
            for cell in part.parts:
                self._add(row, cell, cell.label, rows)
        elif isinstance(part, ListField) or any(each.redraws for each in part.parts):
            row.deep.append(part)
        else:
            self._lay_out_group(part, row, None)

    def _lay_out_group(self, group: FormField, row: SheetRow, over: FormField | None) -> None:
        row.between.append(group)
        for part in group.parts:
            if _is_a_cell(part):
                self._add(row, part, part.label, over)
            elif _is_flat(part):
                self._lay_out_group(part, row, part if part.label else over)
            else:
                row.deep.append(part)

    def _add(self, row: SheetRow, cell: FormField, label: str, over: FormField | None) -> None:
        row.cells.append(cell)
        if not self.rows:
            self.columns.append(Column(cell, label, over))

    @property
    def as_cards(self) -> bool:
        """Whether a row needs more than cells, so that each is better shown as a small form."""
        return any(part.required or part.prominent for row in self.rows[:1] for part in row.deep)

    @property
    def widens(self) -> ListField | None:
        """For a matrix whose columns are free, its first row, to which a column can be added."""
        inner = self.first.parts[0] if self.first.parts else None
        return inner if isinstance(inner, ListField) and inner.tie != self.first.tie else None

    @property
    def headed(self) -> bool:
        """Whether the list needs a heading, since its columns do not name it."""
        return self.as_cards or all(row.control == "group" for row in self.first.parts[:1])

    def label_of(self, about: FormField) -> str:
        """The label of the column, or columns, that one of `explained` explains."""
        column = next(each for each in self.columns if each.about is about)
        return about.label if about is column.over else column.label

    def explained(self) -> list[FormField]:
        """The fields whose help explains the columns, each once."""
        return [each for each in dict.fromkeys(c.about for c in self.columns) if each.help]


def _is_a_cell(each: FormField) -> bool:
    return each.control not in ("group", "rows", "ticks", "held")


def _is_flat(each: FormField, with_lists: bool = False) -> bool:
    """Whether all that is in a group can stand in cells."""
    plain = each.control == "group" or with_lists
    parts_fit = all(_is_flat(p) or (_is_a_cell(p) and not p.redraws) for p in each.parts)
    return plain and not each.switch and parts_fit


@offer_to_templates
def sheets_of(fields: Sequence[FormField]) -> dict[str, Sheet]:
    """The sheets that the lists among these fields make, each under the name of its first list."""
    together: dict[str, list[ListField]] = defaultdict(list)
    for each in fields:
        if isinstance(each, ListField):
            if not each.editable:
                complete(FormField("", "", "group", parts=[each]))
            apart = each.tie == each.name or each.text or Sheet([each]).as_cards
            together[each.name if apart else each.tie].append(each)
    return {lists[0].name: Sheet(lists) for lists in together.values()}


def complete(form: FormField) -> None:
    """Give every list a row to type in, tied lists the same rows, and every field its title."""
    while _even_out(form):
        pass
    for section in form.parts:
        _entitle(section, "")
        _mark_needed(section)


def _mark_needed(each: FormField) -> None:
    if each.required:
        each.needed = not each.default
        for part in each.parts:
            _mark_needed(part)


def _even_out(form: FormField) -> bool:
    """Grow the lists that lack rows. Returns whether any grew: new rows may hold more lists."""
    lists = [each for each in form.walk() if isinstance(each, ListField) and not each.text]
    sizes: dict[str, int] = defaultdict(int)
    for each in lists:
        sizes[each.tie] = max(sizes[each.tie], len(each.parts))
    grew = False
    for each in lists:
        at_first = _STATES_AT_FIRST if each.noun == "state" and each.tie != each.name else 1
        within_itself = each.name.split(".").count(each.key) > 1 and not each.key.isdecimal()
        size = sizes[each.tie] or (0 if within_itself else at_first)
        grew |= len(each.parts) < size
        each.grow(size)
    for keyed in form.walk():
        if isinstance(keyed, Keyed):
            keyed.follow()
    return grew


def _entitle(each: FormField, title: str) -> None:
    each.title = title or each.label
    for n, part in enumerate(each.parts):
        if isinstance(each, ListField):
            part.label = _row_label(each, n)
        name = name_of(part) if isinstance(each, ListField) else None
        own = name.text if name and name.text else part.label
        if title and not (part.mirrors or (name and name.text)):
            own = own[:1].lower() + own[1:]
        _entitle(part, ", ".join(filter(None, (title, own))))


def _row_label(rows: ListField, n: int) -> str:
    if rows.noun == "day" and rows.first_number == 0 and (start := rows.day_zero()):
        return f"{start + timedelta(days=n):%a %d %b}"
    if rows.form == "one_or_list" and len(rows.parts) == 1:
        return f"Every {rows.noun}"
    is_a_column = rows.tie.endswith("*")
    if is_a_column or rows.noun == "row" or rows.parts[n].control == "day":
        return str(n + 1)
    return f"{rows.noun.capitalize()} {n + rows.first_number}"


def _list_named(form: FormField, name: str) -> ListField | None:
    return next((e for e in form.walk() if isinstance(e, ListField) and e.name == name), None)


def add_row(form: FormField, name: str) -> FormField | None:
    """Add an empty row to the list of this name. Returns the row's first control."""
    if (rows := _list_named(form, name)) is None:
        return None
    rows.grow(len(rows.parts) + 1)
    complete(form)
    return next(filter(_is_a_cell, rows.parts[-1].walk()), None)


def without_row(form: FormField, texts: Mapping[str, str], row: str) -> dict[str, str]:
    """What the browser would have sent without this row, in its list and those tied to it."""
    name, _, place = row.rpartition(".")
    rows = _list_named(form, name)
    if rows is None or place not in (part.key for part in rows.parts):
        return dict(texts)
    tied, gone = {each.name: each for each in form.walk() if each.tie == rows.tie}, int(place)
    kept = {}
    for sent, text in texts.items():
        if sent.endswith("#") and sent[:-1] in tied:
            text = str(len(tied[sent[:-1]].parts) - 1)
        if (moved := _moved_up(sent, tied, gone)) is not None:
            kept[moved] = text
    return kept


def _moved_up(name: str, lists: Mapping[str, object], gone: int) -> str | None:
    """A control's name once row `gone` has left these lists. None if it was in that row."""
    moved = name
    for step in reversed(list(re.finditer(r"\.(\d{1,8})(?=[.:#]|$)", name, re.ASCII))):
        if name[: step.start()] in lists:
            if int(step[1]) == gone:
                return None
            if int(step[1]) > gone:
                moved = f"{moved[: step.start()]}.{int(step[1]) - 1}{moved[step.end() :]}"
    return moved


def _all_sheets(each: FormField) -> Iterator[Sheet]:
    if not isinstance(each, ListField):
        yield from sheets_of(each.parts).values()
    for part in each.parts:
        if isinstance(each, ListField) and isinstance(part, ListField) and not _is_flat(part, True):
            yield Sheet([part])
        yield from _all_sheets(part)


def _place_of(form: FormField, name: str) -> tuple[Sheet, int, int] | None:
    for sheet in _all_sheets(form):
        for down, row in enumerate(() if sheet.as_cards else sheet.rows):
            for across, cell in enumerate(row.cells):
                if cell.name == name:
                    return sheet, down, across
    return None


def paste(form: FormField, at: str, text: str) -> str:
    """Spread a spreadsheet's cells over a table, from the cell named `at`. Returns what happened.

    The table grows to hold them. If the first row names columns, it says where each goes.
    """
    if len(text) > csv.field_size_limit() or len(re.findall("[\t\n]", text)) > MOST_CELLS:
        raise TooLarge(f"A table takes at most {MOST_CELLS:,} cells at once. Nothing was pasted.")
    block = [row for row in csv.reader(io.StringIO(text, newline=""), "excel-tab") if any(row)]
    if not block or (place := _place_of(form, at)) is None:
        return "Nothing was pasted."
    sheet, down, across = place
    if len(block) == 1 and len(sheet.columns) == 1 and not sheet.widens:
        block = [[cell] for cell in block[0]]
    named = _named_columns(sheet, block[0])
    headers = block.pop(0) if named else []
    width = max(map(len, block), default=0)
    sheet.first.grow(down + len(block))
    if sheet.widens:
        sheet.widens.grow(across + width)
    complete(form)
    sheet = Sheet(sheet.lists)
    places = named or {n: across + n for n in range(min(width, len(sheet.columns) - across))}
    for row, values in zip(sheet.rows[down:], block, strict=False):
        for n, column in places.items():
            _put(row.cells[column], values[n].strip() if n < len(values) else "")
    complete(form)
    said = f"Pasted {counted(len(block), 'row')}."
    if left := [
        quoted(headers[n]) if n < len(headers) else str(n + 1)
        for n in range(width)
        if n not in places
    ]:
        said += f" The table has no place for the pasted column {', '.join(left[:10])}."
    return said


def _named_columns(sheet: Sheet, headers: Sequence[str]) -> dict[int, int]:
    """Where each pasted column goes, if at least half of the first row are names of columns."""

    def plain(text: str) -> str:
        return re.sub(r"\(.*\)|[\W_]", "", text).casefold()

    known: dict[str, int] = {}
    for n, column in enumerate(sheet.columns):
        names = [column.label, f"{column.over.label if column.over else ''} {column.label}"]
        names += [column.cell.key, sheet.first.noun if column.cell.key in ("name", "key") else ""]
        for name in map(plain, names):
            if name and not name.isdecimal():
                known.setdefault(name, n)
    found = {n: known[plain(header)] for n, header in enumerate(headers) if plain(header) in known}
    return found if 2 * len(found) >= len(headers) else {}


def _put(cell: FormField, text: str) -> None:
    if cell.control == "choice":
        spellings = _YES_AND_NO if "true" in cell.choices else {}
        for choice in cell.choices:
            said = cell.wording.get(choice, choice)
            spellings = spellings | {choice.casefold(): choice, said.casefold(): choice}
        text = spellings.get(text.casefold(), text)
    cell.text = text
