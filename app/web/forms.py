"""Forms made from the models that the API takes, with each fault put at its field."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from app.core.documents import parse_json
from app.core.errors import Malformed
from app.core.time import local_zone
from app.solvers.errors import Fault, InvalidInput
from app.web.templating import heading

Control = Literal["group", "number", "text", "choice", "ticks", "json"]

_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,3})?", re.ASCII)


@dataclass(eq=False)
class FormField:
    """One control of a form, or a group of them, with what was typed and its faults."""

    name: str
    """Its path in the body, with dots."""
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
    wording: Mapping[str, str] = field(default_factory=dict)
    """For choices that do not explain themselves."""
    ticked: list[str] = field(default_factory=list)
    parts: list["FormField"] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def in_use(self) -> bool:
        """Whether it or one of its parts is filled in or has a fault."""
        return bool(self.text or self.ticked or self.faults) or any(p.in_use for p in self.parts)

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
            for part in self.parts:
                part.fill((value or {}).get(part.key))
        elif self.control == "ticks":
            self.ticked = list(value or ())
        elif isinstance(value, str) and self.control != "json":
            self.text = value
        elif value is not None:
            self.text = _json_text(value)

    def read(self, texts: Mapping[str, str]) -> Any:
        """Take what was typed, and return it as part of a body: None if it was left empty."""
        faults: list[Fault] = []
        value = self._read(texts, faults)
        if faults:
            raise InvalidInput.of(faults)
        return value

    def _read(self, texts: Mapping[str, str], faults: list[Fault]) -> Any:
        if self.control == "group":
            values = {part.key: part._read(texts, faults) for part in self.parts}
            given = {name: value for name, value in values.items() if value is not None}
            return given if self.in_use or self.required else None
        if self.control == "ticks":
            self.ticked = [text for name, text in texts.items() if name.startswith(f"{self.name}:")]
            return self.ticked or None
        self.text = texts.get(self.name, "").strip()
        try:
            return self._parsed() if self.text else None
        except Malformed as error:
            faults.append(Fault(tuple(self.name.split(".")), str(error)))
            return None

    def _parsed(self) -> object:
        if self.control == "json":
            return parse_json(self.text)
        if self.control != "number":
            return self.choices.get(self.text, self.text)
        if not _NUMBER.fullmatch(self.text):
            raise Malformed("Give a number such as 1250.5, with no commas or units.")
        return int(self.text) if self.text.lstrip("+-").isdigit() else float(self.text)


def _json_text(value: object) -> str:
    """On one line if it is short, and otherwise an item a line."""
    text = json.dumps(value, ensure_ascii=False)
    if len(text) > 60 and isinstance(value, list) and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(f" {json.dumps(v, ensure_ascii=False)}" for v in value) + "\n]"
    return text


def _bare(annotation: Any) -> Any:
    """A type without its constraints, and without None."""
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        others = [each for each in get_args(annotation) if each is not NoneType]
        return _bare(others[0]) if len(others) == 1 else annotation
    return annotation


def group_of(
    model: type[BaseModel], name: str = "", label: str = "", required: bool = True
) -> FormField:
    """A group with a field for each of a model's. With no `name`, the model is the whole body."""
    prefix = f"{name}." if name else ""
    parts = [
        _field_of(prefix + (info.alias or part), info) for part, info in model.model_fields.items()
    ]
    help = " ".join((model.__doc__ or "").split())
    return FormField(name, label, "group", help, required=required, parts=parts)


def _alternatives(annotation: Any) -> list[type[BaseModel]]:
    """The models of a union that has nothing else."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else ()
    models = [each for each in members if isinstance(each, type) and issubclass(each, BaseModel)]
    return models if len(models) == len(members) else []


def _group_of_any(
    models: Sequence[type[BaseModel]], name: str, label: str, info: FieldInfo
) -> FormField:
    """The first model's group, with the others' choices, and their other fields under "More"."""
    made = group_of(models[0], name, label, info.is_required())
    for model in models[1:]:
        known = {part.key: part for part in made.parts}
        for part in group_of(model, name).parts:
            if part.key in known:
                known[part.key].choices = {**known[part.key].choices, **part.choices}
            else:
                made.parts.append(part)
    for part in made.parts:
        part.prominent = part.key in models[0].model_fields
        part.required = False
    return made


def _field_of(name: str, info: FieldInfo) -> FormField:
    label, annotation = heading(name.rpartition(".")[2]), _bare(info.annotation)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        made = group_of(annotation, name, label, info.is_required())
        made.help = info.description or made.help
        return made
    if models := _alternatives(annotation):
        return _group_of_any(models, name, label, info)
    made = FormField(name, label, help=info.description or "", required=info.is_required())
    if isinstance(info.default, str | int | float | list):
        made.default = info.default if isinstance(info.default, str) else json.dumps(info.default)
    if annotation is bool:
        made.control, made.choices = "choice", {"true": True, "false": False}
    elif get_origin(annotation) is Literal:
        made.control, made.choices = "choice", {str(each): each for each in get_args(annotation)}
    elif annotation in (int, float):
        made.control = "number"
    elif annotation is datetime:
        made.label += f" ({local_zone()})"
        made.default = "YYYY-MM-DD HH:MM"
    elif get_origin(annotation) is not None:
        made.control = "json"
    return made


def place_faults(
    fields: Sequence[FormField], error: InvalidInput | None
) -> list[tuple[FormField | None, str]]:
    """Give each fault to the nearest field on its path. Returns them all, for a list at the top."""
    by_path = {tuple(each.name.split(".")): each for top in fields for each in top.walk()}
    placed = []
    for fault in error.faults if error else ():
        steps = tuple(map(str, fault.path))
        depth = next((n for n in range(len(steps), 0, -1) if steps[:n] in by_path), 0)
        nearest, rest = by_path.get(steps[:depth]), ".".join(steps[depth:])
        words = f"At `{rest}`: {fault.detail}" if rest else fault.detail
        if nearest:
            nearest.faults.append(words)
        placed.append((nearest, words))
    return placed
