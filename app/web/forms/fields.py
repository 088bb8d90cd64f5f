"""One control of a form, or a group of them.

`fill` shows a body, `take` shows what a browser sent, and `value` makes a body of what is shown.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Literal

from pydantic import BaseModel

from app.core.documents import parse_json
from app.core.errors import Malformed
from app.core.validation import located_at
from app.solvers.errors import Fault, InvalidInput, Path
from app.web.forms import typed

Control = Literal[
    "group",
    "rows",
    "number",
    "day",
    "text",
    "date",
    "when",
    "duration",
    "choice",
    "ticks",
    "line",
    "held",
]
"""A `line` is a list in one box, and `when` a period's number or a date. A `held` value has no
control: it passes through as it came."""

NEVER = "never"


def _no_date() -> date | None:
    return None


@dataclass(eq=False)
class FormField:
    """One control of a form, or a group of them, with what was typed and its faults."""

    name: str
    """What the browser sends it as: the steps to it, with dots."""
    label: str
    control: Control = "text"
    help: str = ""
    text: str = ""
    required: bool = False
    prominent: bool = False
    """Shown at once, although it may be left empty."""
    default: str = ""
    choices: Mapping[str, object] = field(default_factory=dict)
    """Each as the form sends it, and as a body holds it."""
    empty_choice: str = ""
    """What choosing nothing means, where there is no default."""
    wording: Mapping[str, str] = field(default_factory=dict)
    """For choices that do not explain themselves."""
    ticked: list[str] = field(default_factory=list)
    parts: list["FormField"] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    title: str = ""
    """Its label with those of all that it lies within, where the label alone would not do."""
    needed: bool = False
    """Whether it and all that it lies within are required."""
    rare: bool = False
    """Folded away while it is empty, even in a group that is shown whole."""
    measure: str = ""
    """What it measures, such as `time` or `money`."""
    unit: str = ""
    suggestions: Callable[[], Iterable[str]] | None = None
    redraws: bool = False
    """Whether the rest of the form depends on it."""
    mirrors: str = ""
    """The name of a control whose text is this one's label."""
    tie: str = ""
    """Lists with the same tie have the same rows: one for each state, say."""
    model: type[BaseModel] | None = None
    """What a group is made from."""
    switch: bool = False
    """Whether a group can be asked for with all its parts left empty. `text` is then yes or no."""
    item: "FormField | None" = None
    """What each entry of a line is."""
    may_be_never: bool = False
    may_be_text: bool = False
    """Whether a box for a number also takes a name."""
    most: float = float("inf")
    mark: str = ""
    """The decimal mark that the numbers beside it show."""
    day_zero: Callable[[], date | None] = _no_date
    path: Path | None = None
    """Where its value lies in the body, once that is made."""

    @property
    def in_use(self) -> bool:
        """Whether it or one of its parts is filled in or has a fault."""
        if self.switch and self.text:
            return self.text == "yes"
        if self.control == "ticks":
            return bool(self.faults) or self.ticked != typed.items(self.default)
        return bool(self.text or self.faults) or any(p.in_use for p in self.parts)

    @property
    def has_faults(self) -> bool:
        """Whether it or one of its parts has a fault."""
        return any(each.faults for each in self.walk())

    @property
    def in_view(self) -> bool:
        """Whether it is shown at once, not folded away under "More"."""
        return self.in_use or self.required or self.prominent

    @property
    def key(self) -> str:
        """The last step of its name."""
        return self.name.rpartition(".")[2]

    def __getitem__(self, key: str) -> "FormField":
        return {part.key: part for part in self.parts}[key]

    def find(self, key: str) -> "FormField | None":
        """The part of this key, if it has one."""
        return next((part for part in self.parts if part.key == key), None)

    def keep(self, *keys: str) -> None:
        """Drop all parts but these, and put them in this order."""
        self.parts = [self[key] for key in keys]

    def offer(self, choices: Iterable[str], control: Control = "choice") -> None:
        """Make it a list to choose from, or with `ticks` a set of boxes."""
        self.control, self.choices = control, {choice: choice for choice in choices}

    def walk(self) -> Iterator["FormField"]:
        """Yield this field and every field within it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def fill(self, value: Any) -> None:
        """Show a value from a body."""
        if self.control == "group":
            given = value or {}
            self.text = ("no" if value is None else "yes") if self.switch else ""
            for part in self.parts:
                part.fill(given.get(part.key))
                if part.may_be_never and part.key in given and given[part.key] is None:
                    part.text = NEVER
        elif self.control == "ticks":
            self.ticked = typed.items(self.default) if value is None else list(value)
        elif value is not None:
            self.text = self._text_of(value)

    def _text_of(self, value: Any) -> str:
        if self.control == "held":
            return json.dumps(value, ensure_ascii=False)
        if self.control == "line" and self.item:
            return "; ".join(map(self.item._text_of, value if isinstance(value, list) else [value]))
        if self.control == "duration":
            return typed.duration_as_typed(value)
        if self.control == "day" and isinstance(value, int) and (start := self.day_zero()):
            return str(start + timedelta(days=value))
        if value is None:
            return NEVER
        if isinstance(value, bool):
            return str(value).lower()
        return typed.as_typed(value) if isinstance(value, float) else str(value)

    def take(self, texts: Mapping[str, str]) -> None:
        """Show what a browser sent."""
        if self.control == "ticks":
            sent = [text for name, text in texts.items() if name.startswith(f"{self.name}:")]
            was_on_show = sent or f"{self.name}#" in texts
            self.ticked = sent if was_on_show else self.ticked or typed.items(self.default)
        elif self.control != "group" or self.switch:
            self.text = texts.get(self.name, "").strip()
        for part in self.parts:
            part.take(texts)

    def read(self, texts: Mapping[str, str]) -> Any:
        """Take what was typed, and return it as part of a body: None if it was left empty."""
        self.take(texts)
        faults: list[Fault] = []
        value = self.value(tuple(self.name.split(".")) if self.name else (), faults)
        if faults:
            raise InvalidInput.of(faults + self.faults_of(value, besides=faults))
        return value

    def value(self, path: Path, faults: list[Fault]) -> Any:
        """What is shown, as the part of a body at `path`. Adds to `faults` what it cannot read."""
        self.path = path
        if self.control == "group":
            return self._values(path, faults) if self.text != "no" else None
        if self.control == "ticks":
            return self.ticked or ([] if self.default else None)
        try:
            return self._parsed(self.text) if self.text else None
        except Malformed as error:
            faults.append(Fault(path, str(error)))
            return self.text  # Its model refuses it too, and so checks nothing that rests on it.

    def _values(self, path: Path, faults: list[Fault]) -> dict[str, Any] | None:
        values = {part: part.value((*path, part.key), faults) for part in self.parts}
        given = {
            part.key: value
            for part, value in values.items()
            if value is not None or (part.may_be_never and part.text)
        }
        return given if self.in_use or self.required else None

    def _parsed(self, text: str) -> object:
        if self.may_be_never and text.casefold() == NEVER:
            return None
        if self.control == "line" and self.item:
            return self.item._parsed_list(text)
        readers: dict[Control, Callable[[str], object]] = {
            "held": parse_json,
            "number": self._number,
            "day": self._day,
            "date": lambda text: typed.calendar_date(text).isoformat(),
            "when": typed.period_or_date,
            "duration": typed.duration,
        }
        if text in self.choices or self.control not in readers:
            return self.choices.get(text, text)
        return readers[self.control](text)

    def _parsed_list(self, text: str) -> list[object]:
        entries = typed.items(text)
        if self.control == "number":
            typed.refuse_bare_commas(text)
            self.mark = typed.decimal_mark(entries)
        return [self._parsed(entry) for entry in entries]

    def _number(self, text: str) -> float | str:
        if self.may_be_text and not typed.is_a_quantity(text):
            return text
        return typed.number(text, self.mark, self.most)

    def _day(self, text: str) -> int:
        if text.isascii() and text.isdecimal() and len(text) < 10:
            return int(text)
        day, start = typed.calendar_date(text), self.day_zero()
        if start is None:
            raise Malformed("Give the start date too, or count the days from 0 for today.")
        if day < start:
            raise Malformed(f"{day} is before the start date. Remove it.")
        return (day - start).days

    def faults_of(self, value: Any, besides: Iterable[Fault] = ()) -> list[Fault]:
        """What a group's model finds wrong with the parts on show, apart from known faults."""
        if self.model is None:
            return []
        path, known = self.path or (), [fault.path for fault in besides]
        try:
            with located_at(*path):
                self.model.model_validate(value)
        except InvalidInput as error:
            shown = {(*path, part.key) for part in self.parts} | {path}
            return [
                fault
                for fault in error.faults
                if fault.path[: len(path) + 1] in shown
                and not any(_passes_through(fault.path, place) for place in known)
            ]
        return []


def _passes_through(path: Path, place: Path) -> bool:
    """Whether `path` has all the steps of `place`, in order. A union adds steps of its own."""
    steps = iter(path)
    return all(step in steps for step in place)
