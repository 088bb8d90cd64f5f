"""Choosing a control for each type in a model."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, create_model
from pydantic.fields import FieldInfo
from typing_extensions import is_typeddict

from app.core.errors import Malformed, TooLarge
from app.core.time import local_zone
from app.web.forms import hints, typed
from app.web.forms.fields import FormField
from app.web.forms.hints import Hint
from app.web.forms.rows import Keyed, ListField, Variants
from app.web.money import currency
from app.web.templating import heading

TIME_SPELLING = "YYYY-MM-DD HH:MM"
_MOST_FIELDS = 60_000


def _members(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without their constraints."""
    annotation = getattr(annotation, "__value__", annotation)  # A type alias stands for its value.
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for each in get_args(annotation) for member in _members(each)]
    return [_as_a_model(annotation) if is_typeddict(annotation) else annotation]


@cache
def _as_a_model(typed_dict: Any) -> type[BaseModel]:
    fields: dict[str, Any] = {
        key: (annotation, ...)
        for key, annotation in get_type_hints(typed_dict, include_extras=True).items()
    }
    return create_model(typed_dict.__name__, __doc__=typed_dict.__doc__, **fields)


def _ceilings(node: Any) -> Iterator[float]:
    """Every upper bound on a number, wherever among its constraints it stands."""
    yield from (bound for name in ("le", "lt") if (bound := getattr(node, name, None)) is not None)
    for inner in node.metadata if isinstance(node, FieldInfo) else get_args(node):
        yield from _ceilings(inner)


def _is_model(member: Any) -> bool:
    return isinstance(member, type) and issubclass(member, BaseModel)


def _literals(annotation: Any) -> list[Any]:
    members = _members(annotation)
    return [value for each in members if get_origin(each) is Literal for value in get_args(each)]


def _is_single(annotation: Any) -> bool:
    """Whether a type is one value, which one box can hold."""
    return not any(
        _is_model(each) or get_origin(each) in (list, dict) for each in _members(annotation)
    )


@cache
def _annotation(model: type[BaseModel], key: str) -> Any:
    info = model.model_fields[key]
    return Annotated[(info.annotation, *info.metadata)] if info.metadata else info.annotation


@dataclass
class Builder:
    """Makes the fields of one form, at first and as its lists grow."""

    editable: bool = False
    """Whether the form's page adds and removes rows. If not, a list of values is one line."""
    made: dict[str, FormField] = field(default_factory=dict)
    """Each field by its name, for those that depend on another."""

    def group(
        self, model: type[BaseModel], name: str, label: str = "", in_a_row: bool = False
    ) -> FormField:
        """A group with a field for each of a model's."""
        parts = [self.field(model, key, name, in_a_row) for key in model.model_fields]
        help = " ".join((model.__doc__ or "").split())
        return FormField(name, label, "group", help, required=True, parts=parts, model=model)

    def field(
        self, model: type[BaseModel], key: str, within: str, in_a_row: bool = False
    ) -> FormField:
        """The control for one field of a model, in the group of the name `within`."""
        info, hint = model.model_fields[key], hints.hint_of(model, key)
        if hint.tied:
            hint = replace(hint, tie=within)
        name = f"{within}.{info.alias or key}".removeprefix(".")
        made = self._control(name, _annotation(model, key), hint, in_a_row, info.is_required())
        made.label = (hint.label or heading(key)) + made.label
        made.help = hint.help or " ".join((info.description or made.help).split())
        made.prominent = hint.prominent and self.editable
        made.measure, made.rare = hint.measure, hint.rare or made.control in ("group", "rows")
        if made.measure == "money" and made.control == "number":
            made.unit = currency()
        _show_default(made, info.default)
        if made.control == "choice" and len(made.choices) == 1 and made.default:
            made.control = "held"
        self.made[name] = made
        return made

    def _control(
        self, name: str, annotation: Any, hint: Hint, in_a_row: bool, required: bool = True
    ) -> FormField:
        if len(self.made) > _MOST_FIELDS:
            raise TooLarge("The tables would be too large for a page. Give fewer rows.")
        members = [each for each in _members(annotation) if each is not NoneType]
        nullable = NoneType in _members(annotation)
        by_origin = {get_origin(each): each for each in members}
        models = [each for each in members if _is_model(each)]
        if hint.held:
            made = FormField(name, "", "held")
        elif len(models) > 1:
            made = self._variants(name, models)
        elif models:
            made = self.group(models[0], name, in_a_row=in_a_row)
            made.switch = nullable and not any(part.required for part in made.parts)
        elif dict in by_origin:
            made = self._map(name, get_args(by_origin[dict])[1], hint)
        elif list in by_origin:
            on_a_line = not self.editable or hint.line or (in_a_row and not required)
            made = self._list(name, get_args(by_origin[list])[0], hint, on_a_line and not hint.tie)
            if isinstance(made, ListField) and len(members) > 1:
                made.form = "one_or_list"
        else:
            made = self._single(name, annotation, members, hint)
            made.may_be_never = nullable and required and made.control == "number"
        made.required = required
        self.made[name] = made
        return made

    def _single(self, name: str, annotation: Any, members: list[Any], hint: Hint) -> FormField:
        made = FormField(name, "", measure=hint.measure)
        made.choices = {str(each): each for each in _literals(annotation)}
        made.wording = {text: hint.wording.get(text) or heading(text) for text in made.choices}
        if bool in members:
            made.control, made.choices = "choice", {"true": True, "false": False}
            made.wording = {"true": "Yes", "false": "No"}
        elif int in members and datetime in members:
            made.control = "when"
        elif int in members or float in members:
            made.control, made.most = "number", min(_ceilings(annotation), default=made.most)
            made.may_be_text = str in members
            if hint.measure == "day":
                made.control, made.day_zero = "day", self._day_zero
        elif made.choices:
            made.control = "choice"
        elif datetime in members:
            made.label, made.default = f" ({local_zone()})", TIME_SPELLING
        elif date in members:
            made.control = "date"
        elif timedelta in members:
            made.control = "duration"
        elif hint.names:
            made.suggestions = lambda: [each.text for each in self._names(hint.names) if each.text]
        return made

    def _list(self, name: str, item: Any, hint: Hint, on_a_line: bool) -> FormField:
        if _is_single(item):
            entry = self._control(f"{name}.0", item, hint, in_a_row=True)
            if entry.control == "choice":
                return FormField(name, "", "ticks", choices=entry.choices, wording=entry.wording)
            if on_a_line:
                return FormField(name, "", "line", item=entry)
        inner = replace(hint, tie=hint.tie or f"{name}.*")

        def make_row(row_name: str) -> FormField:
            row = self._control(row_name, item, inner, in_a_row=True)
            if hint.square and row.control == "number":
                row.default = "0"
            return row

        made = self._rows(name, make_row, hint)
        entries = [get_args(each)[0] for each in _members(item) if get_origin(each) is list]
        if hint.square and entries and _is_single(entries[0]):
            made.form = "square"
        return made

    def _rows(self, name: str, make_row: Callable[[str], FormField], hint: Hint) -> ListField:
        return ListField(
            name,
            "",
            "rows",
            make_row=make_row,
            tie=hint.tie or name,
            noun=hint.noun,
            first_number=hint.first_number,
            editable=self.editable,
            may_be_empty=hint.may_be_empty,
            day_zero=self._day_zero,
        )

    def _map(self, name: str, item: Any, hint: Hint) -> FormField:
        of_values = Hint(measure=hint.measure, names=hint.names)
        if isinstance(source := self.made.get(f"definition.{hint.columns}"), ListField):
            return Keyed(
                name,
                "",
                "group",
                tie=source.tie,
                names=partial(self._names, hint.columns),
                make_part=lambda part: self._control(part, item, of_values, True, required=False),
            )

        def make_row(row_name: str) -> FormField:
            key = self._control(f"{row_name}.key", str, Hint(names=hint.keys), in_a_row=True)
            entry = self._control(f"{row_name}.value", item, of_values, in_a_row=True)
            key.label, entry.label = "Name", "" if entry.parts else "Value"
            return FormField(row_name, "", "group", required=True, parts=[key, entry])

        made = self._rows(name, make_row, hint)
        made.form = "map"
        return made

    def _variants(self, name: str, models: list[type[BaseModel]]) -> Variants:
        tags = [
            key
            for key in models[0].model_fields
            if all(key in m.model_fields and _literals(_annotation(m, key)) for m in models)
        ]
        tag = tags[0] if tags else "form"
        chooser = FormField(f"{name}.{tag}", heading(tag), "choice", prominent=True, redraws=True)
        variants: dict[str, Callable[[], FormField]] = {}
        wording = {}
        for model in models:
            for choice in _literals(_annotation(model, tag)) if tags else [model.__name__]:
                variants[choice] = partial(self.group, model, name)
                wording[choice] = heading(choice) if tags else model.__doc__ or choice
        chooser.offer(variants)
        chooser.wording = wording
        if not tags:
            chooser.default = models[0].__name__
        elif not models[0].model_fields[tag].is_required():
            chooser.default = models[0].model_fields[tag].default
        made = Variants(name, "", "group", chooser=chooser, variants=variants, tagged=bool(tags))
        made.choose()
        return made

    def _names(self, of: str) -> list[FormField]:
        """The controls that name the rows of one of the definition's lists."""
        rows = self.made.get(f"definition.{of}")
        return [name_of(row) or row for row in rows.parts] if rows else []

    def _day_zero(self) -> date | None:
        start = self.made.get("definition.start_date")
        with suppress(Malformed):
            return typed.calendar_date(start.text) if start else None
        return None


def name_of(row: FormField) -> FormField | None:
    """The control that holds a row's name, if it has one."""
    return row.find("key") or row.find("name") or row.find("asset")


def _show_default(made: FormField, default: object) -> None:
    if isinstance(default, list):
        made.default = "; ".join(map(str, default))
    elif isinstance(default, timedelta):
        made.default = typed.duration_as_typed(default)
    elif isinstance(default, bool):
        made.default = str(default).lower()
    elif isinstance(default, int | float):
        made.default = typed.as_typed(default)
    elif isinstance(default, str):
        made.default = default


def group_of(
    model: type[BaseModel], name: str = "", label: str = "", required: bool = True
) -> FormField:
    """A group with a field for each of a model's. With no `name`, the model is the whole body."""
    made = Builder().group(model, name, label)
    made.required = required
    return made
