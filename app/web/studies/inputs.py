"""What a job was given, to read beside its result or to hold against another job's."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from app.core.wording import per
from app.web.forms import FormField
from app.web.forms.building import TIME_SPELLING
from app.web.forms.rows import ListField
from app.web.forms.sheets import Sheet, sheets_of
from app.web.results.view import Listing
from app.web.studies.form import StudyForm
from app.web.templating import shown

_MOST_ROWS = 60


@dataclass
class Inputs:
    """A job's inputs: single values under their titles, and tables."""

    facts: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: {"": []})
    """Under the title of the row that they belong to, such as a component's, or under none."""
    tables: list[Listing] = field(default_factory=list)


@dataclass(frozen=True)
class Pair:
    """One thing, as two jobs have it."""

    title: str
    first: str
    second: str
    differs: bool


class _Input(NamedTuple):
    """One input of a job, to hold against another job's."""

    words: str = ""
    compared: str = ""
    is_given: bool = False


def _words(each: FormField, text: str) -> str:
    """A value as it was given, with no rounding."""
    if each.control == "ticks":
        return ", ".join(each.wording.get(tick, tick) for tick in each.ticked) or "none"
    if each.control == "number" and text.isdecimal():
        return shown(int(text))
    if each.control == "number" and "." in text and "e" not in text:
        return text.rstrip("0")
    return each.wording.get(text, text)


def _fact(each: FormField, with_defaults: bool = False) -> str:
    """What a field holds, with its unit. Empty if there is nothing to say."""
    if isinstance(each, ListField):
        return each.held_words if each.text else ""
    if each.control == "group":
        return "Yes" if each.switch and each.in_use else ""
    if each.control == "held":
        return "Given" if each.text and not each.default else ""
    text = each.text or (each.default if with_defaults and each.default != TIME_SPELLING else "")
    if not text and each.control != "ticks":
        return ""
    unit = per(each.unit).removeprefix("per ") if text == "1" and each.unit else each.unit
    return f"{_words(each, text)} {unit if text != 'never' else ''}".strip()


def inputs_of(study: StudyForm) -> Inputs:
    """All that was given, in the order of the form. Only the main fields' defaults are listed."""
    found = Inputs()
    sources = [each for each in study.sources if each.in_use]
    for section in (study.opening.parts, sources, study.problem.parts, study.settings.parts):
        _gather(section, found)
    return found


def _gather(fields: list[FormField], found: Inputs, row: str = "") -> None:
    sheets = sheets_of(fields)
    for each in fields:
        if each.name in sheets and not each.text:
            _gather_sheet(sheets[each.name], found)
        elif (each.in_use or each.prominent) and (words := _fact(each, each.key != "age_unit")):
            title = each.title.removeprefix(f"{row}, ") if row else each.title
            fact = title[:1].upper() + title[1:], words if each.in_use else f"{words} (default)"
            if not (row and title == "name"):  # The row's own title has that.
                found.facts.setdefault(row, []).append(fact)
        if each.control == "group" and (each.in_use or (each.prominent and each.key == "start")):
            _gather(each.parts, found, row)


def _gather_sheet(sheet: Sheet, found: Inputs) -> None:
    rows = [row for row in sheet.rows if any(each.in_use for each in row.fields)]
    if sheet.as_cards:
        for row in rows[:_MOST_ROWS]:
            _gather(row.fields, found, row.fields[0].title)
        return
    if not rows:
        return
    used = [n for n in range(len(sheet.columns)) if any(row.cells[n].text for row in rows)]
    deep = [n for n in range(len(rows[0].deep)) if any(row.deep[n].in_use for row in rows)]
    columns = [
        "",
        *(sheet.columns[n].heading for n in used),
        *(rows[0].deep[n].label for n in deep),
    ]
    cells = [
        [
            row.fields[0].label,
            *(_words(row.cells[n], row.cells[n].text) for n in used),
            *(_in_brief(row.deep[n]) for n in deep),
        ]
        for row in rows[:_MOST_ROWS]
    ]
    title = sheet.first.title
    if len(sheet.lists) > 1:
        title = title.rpartition(", ")[0] or title
    note = f"The first {_MOST_ROWS} of {len(rows):,} rows." if len(rows) > _MOST_ROWS else ""
    found.tables.append(Listing(title, columns, cells, note))


def _in_brief(each: FormField) -> str:
    if isinstance(each, ListField) and each.in_use:
        return _fact(each) or f"{sum(row.in_use for row in each.parts):,} given"
    return "Given" if each.in_use else ""


def _flat(each: FormField) -> Iterator[FormField]:
    """Every field in force: an empty row or group has no defaults to speak of."""
    yield each
    for part in each.parts:
        unused = isinstance(each, ListField) or (part.parts and (part.switch or not part.prominent))
        if part.in_use or not unused:
            yield from _flat(part)


def _by_title(study: StudyForm) -> dict[str, _Input]:
    """A job's inputs, each under its title."""
    found, seen = {}, Counter[str]()
    for each in (study.asked, *_flat(study.definition), *_flat(study.options)):
        if words := _fact(each, with_defaults=True):
            title = each.title or each.label
            seen[title] += 1
            title += f" ({seen[title]})" if seen[title] > 1 else ""
            is_held = each.control in ("held", "rows")
            found[title] = _Input(words, each.text if is_held else words, each.in_use)
    return found


def paired(first: Mapping[str, str], second: Mapping[str, str]) -> list[Pair]:
    """Two jobs' figures, side by side."""
    return [
        Pair(
            title,
            first.get(title, ""),
            second.get(title, ""),
            first.get(title) != second.get(title),
        )
        for title in {**first, **second}
    ]


def paired_inputs(first: StudyForm, second: StudyForm) -> list[Pair]:
    """Every input that either job was given, side by side. A default counts as its value."""
    ours, theirs, pairs = _by_title(first), _by_title(second), []
    for title in ours | theirs:
        one, other = ours.get(title, _Input()), theirs.get(title, _Input())
        if one.is_given or other.is_given:
            pairs.append(Pair(title, one.words, other.words, one.compared != other.compared))
    return pairs
