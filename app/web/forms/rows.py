"""Controls whose parts depend on what they hold: lists, maps and unions."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from app.core.errors import Malformed
from app.core.wording import quoted
from app.solvers.errors import Fault, Path
from app.web.forms import typed
from app.web.forms.fields import NEVER, FormField

MOST_CELLS = 10_000
"""A longer list is held as it came, with no control for each of its values."""


@dataclass(eq=False, kw_only=True)
class ListField(FormField):
    """A list, with a part for each row. `text` is the whole list, if that is too long to show."""

    make_row: Callable[[str], FormField]
    form: Literal["list", "map", "square", "one_or_list"] = "list"
    """A map's rows have a `key` and a `value`. In a square matrix an empty cell is 0."""
    noun: str = "row"
    first_number: int = 1
    may_be_empty: bool = False
    """Whether an empty list means something other than no list, and so is held as it came."""
    editable: bool = True
    """Whether its page can add and remove rows. If not, it always has an empty row to spare."""

    def grow(self, count: int) -> None:
        """Add empty rows until there are this many."""
        while len(self.parts) < count:
            self.parts.append(self.make_row(f"{self.name}.{len(self.parts)}"))

    @property
    def of_numbers(self) -> bool:
        """Whether each row is one number."""
        return bool(self.parts) and self.parts[0].control in ("number", "day")

    @property
    def held_words(self) -> str:
        """What is held and not shown."""
        held = super().value(self.path or (), [])
        count = len(held) if isinstance(held, list | dict) else 0
        return f"{count:,} rows, too many to show" if count else "none"

    def _parsed(self, text: str) -> object:
        return FormField("", "", "held")._parsed(text)

    def fill(self, value: Any) -> None:
        """Show a list or a map from a body, a row for each entry."""
        self.parts = []
        if value is not None and (text := json.dumps(value)).count(",") > MOST_CELLS:
            self.text = text
            return
        if value == [] and self.may_be_empty and self.editable:
            self.text = "[]"
            return
        if self.form == "map":
            entries = [{"key": key, "value": each} for key, each in (value or {}).items()]
        elif isinstance(value, list):
            entries = value
        else:
            entries = [] if value is None else [value]
        self.grow(len(entries) if self.editable else len(entries) + 1)
        for row, entry in zip(self.parts, entries, strict=False):
            row.fill(entry)
            if entry is None and row.may_be_never:
                row.text = NEVER

    def take(self, texts: Mapping[str, str]) -> None:
        """Show the rows that a browser sent."""
        count = texts.get(f"{self.name}#", "")
        self.parts = []
        self.grow(int(count) if count.isascii() and count.isdecimal() and len(count) < 9 else 0)
        super().take(texts)
        if self.of_numbers:
            self._spread()
        if not self.editable and all(row.in_use for row in self.parts[-1:]):
            self.grow(len(self.parts) + 1)

    def _spread(self) -> None:
        """Give a cell to each number of a list that was typed into the last cell in use."""
        last = max((n for n, row in enumerate(self.parts) if row.text), default=0)
        text = self.parts[last].text
        entries = typed.items(text)
        if len(entries) > 1 and (";" in text or not any("," in each for each in entries)):
            self.grow(last + len(entries))
            for row, entry in zip(self.parts[last:], entries, strict=False):
                row.text = entry

    def value(self, path: Path, faults: list[Fault]) -> Any:
        """The rows in use, as a list or a map."""
        if self.text:
            return super().value(path, faults)
        self.path = path
        self._find_decimal_marks()
        rows = self._rows_that_count()
        for spare, row in enumerate(row for row in self.parts if row not in rows):
            row.value((*path, len(rows) + spare), [])
        if self.form == "map":
            values: Any = self._map(list(rows), path, faults)
        else:
            values = [self._entry(row, (*path, n), faults) for n, row in enumerate(rows)]
        if self.form == "square":
            values = [_padded(row, len(values)) for row in values]
        if self.form == "one_or_list" and len(values) == 1:
            return values[0]
        return values or (values if self.required else None)

    def _rows_that_count(self) -> dict[FormField, None]:
        """An empty row counts only where a row's place has a meaning, as a state's or a day's."""
        used = [n for n, row in enumerate(self.parts) if row.in_use]
        first = self.parts[0] if self.parts else self
        if first.control == "group" and not any(part.required for part in first.parts):
            return dict.fromkeys(self.parts if used or self.required else ())
        if first.control in ("number", "rows"):
            return dict.fromkeys(self.parts[: used[-1] + 1] if used else ())
        return dict.fromkeys(self.parts[n] for n in used)

    def _find_decimal_marks(self) -> None:
        columns: dict[str, list[FormField]] = {}
        for row in self.parts:
            for cell in row.walk():
                if cell.control == "number" and cell.text:
                    columns.setdefault(cell.name.removeprefix(row.name), []).append(cell)
        for cells in columns.values():
            mark = typed.decimal_mark(cell.text for cell in cells)
            for cell in cells:
                cell.mark = cell.mark or mark

    def _entry(self, row: FormField, path: Path, faults: list[Fault]) -> Any:
        if row.control == "number" and not row.text:
            row.path = path
            if row.default == "0":
                return 0
            faults.append(Fault(path, "Fill this in, or remove its row."))
            return ""
        if row.control == "number" and "," in row.text and self._alone(row):
            try:
                typed.refuse_bare_commas(row.text)
            except Malformed as error:
                row.path = path
                faults.append(Fault(path, str(error)))
                return row.text
        return row.value(path, faults)

    def _alone(self, cell: FormField) -> bool:
        """Whether a cell may hold a whole list, as "0,1" might, and not one number."""
        several = len(typed.items(cell.text)) > 1
        return several or not (cell.default or any(r.text for r in self.parts if r is not cell))

    def _map(self, rows: list[FormField], path: Path, faults: list[Fault]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for n, row in enumerate(rows):
            key, entry = row["key"], row["value"]
            key.path = row.path = (*path, f"#{n}")
            if not key.text:
                faults.append(Fault(key.path, "Give this row a name."))
            elif key.text in found:
                faults.append(Fault(key.path, f"{quoted(key.text)} is here twice. Give it once."))
            else:
                found[key.text] = entry.value((*path, key.text), faults)
        return found


def _padded(row: list[Any], width: int) -> list[Any]:
    """An empty row stays empty, so that its model finds it missing."""
    return row + [0] * (width - len(row)) if row else row


@dataclass(eq=False, kw_only=True)
class Keyed(FormField):
    """A map whose keys are the names in another list, such as a health for each component.

    It has a part for each row of that list, so a value stays with a row that is renamed. Values
    under other keys, as a body from the API may have, are held in `text` until it names them.
    """

    names: Callable[[], list[FormField]]
    make_part: Callable[[str], FormField]

    def follow(self) -> None:
        """Have a part for each name, labelled by it."""
        for n, name in enumerate(self.names()):
            if n == len(self.parts):
                self.parts.append(self.make_part(f"{self.name}.{n}"))
            self.parts[n].label, self.parts[n].mirrors = name.text or f"no. {n + 1}", name.name

    def fill(self, value: Any) -> None:
        """Show a map from a body."""
        self.follow()
        self._deal_out(dict(value or {}))

    def _deal_out(self, values: dict[str, Any]) -> None:
        for part, name in zip(self.parts, self.names(), strict=True):
            if (value := values.pop(name.text, None)) is not None and not part.in_use:
                part.fill(value)
        self.text = json.dumps(values) if values else ""

    @property
    def held(self) -> dict[str, Any]:
        """The values whose keys have no row."""
        found = FormField(self.name, "", "held", text=self.text).value((), [])
        return found if isinstance(found, dict) else {}

    def take(self, texts: Mapping[str, str]) -> None:
        """Show what a browser sent."""
        self.parts = []
        self.follow()
        super().take(texts)
        self.text = texts.get(self.name, "")
        self._deal_out(self.held)

    def value(self, path: Path, faults: list[Fault]) -> Any:
        """The values that were given, by name."""
        self.path = path
        found = self.held
        for part, name in zip(self.parts, self.names(), strict=True):
            place = (*path, name.text or f"#{part.key}")
            if (value := part.value(place, faults)) is None:
                continue
            if name.text:
                found[name.text] = value
            else:
                faults.append(Fault(place, "This column has no name yet. Give it one above."))
        return found or ({} if self.required else None)


@dataclass(eq=False, kw_only=True)
class Variants(FormField):
    """One of several models. Its first part chooses which, and the others are that model's."""

    chooser: FormField
    variants: Mapping[str, Callable[[], FormField]] = field(default_factory=dict)
    """For each choice, what makes its group."""
    tagged: bool = True
    """Whether the choice is itself a field of the body."""

    def choose(self) -> None:
        """Have the parts of the model that is chosen."""
        choice = self.chooser.text or self.chooser.default
        group = self.variants.get(choice, next(iter(self.variants.values())))()
        self.chooser.help = group.help
        self.parts = [self.chooser, *(p for p in group.parts if p.key != self.chooser.key)]

    def fill(self, value: Any) -> None:
        """Show a value from a body, as the model that it is of."""
        if self.tagged:
            self.chooser.fill((value or {}).get(self.chooser.key))
        elif value:
            known = {
                key: {part.key for part in make().parts} for key, make in self.variants.items()
            }
            self.chooser.text = next((key for key in known if value.keys() <= known[key]), "")
        self.choose()
        super().fill(value)

    def take(self, texts: Mapping[str, str]) -> None:
        """Show what a browser sent, as the model that it chose."""
        self.chooser.take(texts)
        self.choose()
        super().take(texts)

    def value(self, path: Path, faults: list[Fault]) -> Any:
        """The chosen model's part of a body."""
        values = super().value(path, faults)
        if values and not self.tagged:
            values.pop(self.chooser.key, None)
        return values
