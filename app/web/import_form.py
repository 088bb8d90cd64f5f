"""The answers about a file, between the fields of the import page and the reader's options."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, permutations
from typing import Any

from app.core.errors import MOST_LISTED, BadFile
from app.core.names import key
from app.core.time import local_zone
from app.core.validation import located_at
from app.core.wording import counted
from app.files.options import IGNORE, JOINED_FIELDS, METER, ImportColumns, ImportOptions
from app.files.questions import TableTop
from app.files.records import Contents, FileDescription
from app.files.shapes import FIELDS as FIELDS_OF
from app.web import import_words as words
from app.web.forms import FormField
from app.web.import_words import SIGNAL_COLUMN, UNREAD, role_name

_APPLY_ONLY_TO = {
    "asset": ("events", "readings"),
    "constants.type": ("events", "lives"),
    "constants.signal": ("readings",),
    "timezone": ("events", "readings"),
    "date_order": ("events", "readings"),
    "quality": ("readings",),
    "ages": ("lives",),
    "repeats": ("readings", "lives"),
}
_ALWAYS_SHOWN = ("constants.asset_type", "timezone")
_MOST_PARTS_TO_ORDER = 3


@dataclass(frozen=True)
class TagRow:
    """The fields that say where one tag's values go."""

    tag: str
    help: str
    use: FormField
    asset: FormField
    signal: FormField


def _entries(texts: Mapping[str, str], name: str) -> Iterator[tuple[str, str]]:
    """Each key of a map in the form, after the name of its field."""
    for number in count():
        if (entry := texts.get(f"{name}.{number}.key")) is None:
            return
        yield f"{name}.{number}", entry


class Answers:
    """What the user has said. A column's role is kept by its header, so it outlives the file."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.single = {name: texts.get(name, "").strip() for name in words.FIELDS}
        self.roles = {header: texts.get(at, "") for at, header in _entries(texts, "role")}
        self.named = {
            name: header
            for name in ImportColumns.model_fields
            if (header := texts.get(f"columns.{name}"))
        }
        """A header that was chosen for a field, or the order in which several are joined."""
        self.maps = {
            name: {code: texts.get(at, "") for at, code in _entries(texts, name)}
            for name in ("types", "statuses")
        }
        self.tags = {
            tag: (
                texts.get(f"{at}.asset", "").strip(),
                texts.get(f"{at}.use") or texts.get(f"{at}.signal", "").strip(),
            )
            for at, tag in _entries(texts, "tags")
        }
        """Each tag's asset and signal, where given."""
        for name, header in self.named.items():
            if self.roles.get(header) == "" and not self._headers_of(name):
                self.roles[header] = name

    def _headers_of(self, role: str) -> list[str]:
        return [header for header, roles in self.roles.items() if role in roles.split("+")]

    def orders_of(self, name: str) -> list[str]:
        """The ways to join the columns that have a role, with the chosen one first."""
        headers = self._headers_of(name)
        ways = permutations(headers) if len(headers) <= _MOST_PARTS_TO_ORDER else [tuple(headers)]
        joined, chosen = ["/".join(way) for way in ways], self.named.get(name, "")
        if sorted(chosen.split("/")) == sorted(joined[0].split("/")):
            return list(dict.fromkeys([chosen, *joined]))
        return joined

    def twice_given(self) -> list[tuple[str, list[str]]]:
        """Each role that only one column can have but several were given, with their headers."""
        single = (name for name in ImportColumns.model_fields if name not in JOINED_FIELDS)
        return [(name, own) for name in single if len(own := self._headers_of(name)) > 1]

    def options(self) -> ImportOptions:
        """The reader's options. Raises `InvalidInput` at an answer that cannot be one."""
        given: dict[str, Any] = defaultdict(dict)
        for name, text in self.single.items():
            if text and name.startswith("constants."):
                given["constants"][name.removeprefix("constants.")] = text
            elif text and name in ImportOptions.model_fields:
                given[name] = text
        for name in ImportColumns.model_fields:
            if headers := self._headers_of(name):
                joins = name in JOINED_FIELDS
                given["columns"][name] = self.orders_of(name)[0] if joins else headers[0]
        given["ignore_columns"] = self._headers_of(UNREAD)
        for name, meanings in self.maps.items():
            given[name] = {code: meaning for code, meaning in meanings.items() if meaning}
        given["tags"] = {header: {"signal": header} for header in self._headers_of(SIGNAL_COLUMN)}
        for tag, (asset, signal) in self.tags.items():
            if asset or signal:
                given["tags"][tag] = {"asset": asset or None, "signal": signal or tag}
        with located_at():
            return ImportOptions.model_validate(dict(given))

    def take(self, options: ImportOptions, headers: Sequence[str]) -> None:
        """Make these options the answers, for a file with these headers."""
        flat = dict(options) | {f"constants.{name}": text for name, text in options.constants}
        self.single |= {name: flat[name] or "" for name in self.single if name in flat}
        own = {key(header): header for header in headers} | {header: header for header in headers}
        roles: dict[str, list[str]] = {header: [] for header in headers}
        self.named = {}
        for name, text in options.columns.named().items():
            parts = [text] if text in own or name not in JOINED_FIELDS else text.split("/")
            found = [own.get(part) or own.get(key(part)) or part for part in parts]
            self.named[name] = "/".join(found)
            for header in found:
                roles.setdefault(header, []).append(name)
        for header in options.ignore_columns:
            roles[own.get(header) or own.get(key(header)) or header] = [UNREAD]
        self.roles = {header: "+".join(names) for header, names in roles.items()}
        self.maps = {"types": dict(options.types), "statuses": dict(options.statuses)}
        self.tags = {tag: (each.asset or "", each.signal) for tag, each in options.tags.items()}

    def fit_to(self, headers: Sequence[str]) -> bool:
        """Forget the roles of columns that the file lacks. Returns whether any were given."""
        lost = any(role and header not in headers for header, role in self.roles.items())
        self.roles = {header: self.roles.get(header, "") for header in headers if header}
        return lost


class ImportForm:
    """The page's fields, filled in with the answers, and marked where the file asks."""

    def __init__(self, answers: Answers, holds: Contents | None, seen: TableTop | None) -> None:
        self.answers, self.holds, self.seen = answers, holds, seen
        self.meanings = words.ENDINGS if holds == "lives" else words.EVENT_TYPES
        self.fields = {name: self._single(name) for name in words.FIELDS}
        self.roles = {header: self._role(n, header) for n, header in enumerate(answers.roles)}
        self.maps = {name: FormField(name, label, "group") for name, label in words.MAPS.items()}
        self.tags: dict[str, TagRow] = {}
        for name, meanings in answers.maps.items():
            for code in meanings:
                self._meaning(name, code)
        for tag in answers.tags:
            self._tag(tag)
        for name in JOINED_FIELDS:
            if len(orders := answers.orders_of(name)) > 1 or orders[0] not in ("", *answers.roles):
                label = f"Order of the parts of “{role_name(name)}”"
                field = FormField(f"columns.{name}", label, text=orders[0], required=True)
                field.offer(orders)
                self.fields[field.name] = field
        self.faults: list[tuple[FormField | None, str]] = []

    @property
    def asked(self) -> list[FormField]:
        """The single fields that the file asks about."""
        return [field for field in self.fields.values() if field.faults]

    @property
    def settings(self) -> FormField:
        """The other single fields that apply to what the file holds."""
        rest = [
            field
            for field in self.fields.values()
            if not field.faults
            and field.name != "holds"
            and (field.text or self.holds in _APPLY_ONLY_TO.get(field.name, (self.holds,)))
        ]
        return FormField("", "", "group", parts=rest)

    def _single(self, name: str) -> FormField:
        label, help = words.FIELDS[name]
        field = FormField(name, label, help=help, text=self.answers.single[name])
        field.prominent = name in _ALWAYS_SHOWN
        if name in words.CHOICES:
            field.wording = self.meanings if name == "constants.type" else words.CHOICES[name]
            field.offer(field.wording)
        if name == "holds":
            field.text, field.required = self.holds or "", True
        field.default = {"timezone": str(local_zone()), "on_conflict": "Refuse the file"}.get(
            name, ""
        )
        return field

    def _role(self, number: int, header: str) -> FormField:
        """The list above a column. Its empty choice is the role that the reader found."""
        field = FormField(f"role.{number}", header, text=self.answers.roles[header])
        if self.holds is None:
            return field
        roles = list(FIELDS_OF[self.holds])
        roles.insert(roles.index("asset_type") + 1, "asset+asset_type")
        own = [] if self.holds == "events" else [SIGNAL_COLUMN]
        field.offer(filter(None, dict.fromkeys([*own, *roles, UNREAD, field.text])))
        field.wording = {role: role_name(role, self.holds) for role in field.choices}
        found = self.seen.roles.get(header) if self.seen else None
        field.default = role_name("+".join(found), self.holds) if found else "Not read"
        if field.text:
            field.default = "Let the file decide"
        return field

    def _meaning(self, name: str, code: str) -> FormField:
        group = self.maps[name]
        if known := next((part for part in group.parts if part.label == code), None):
            return known
        field = FormField(f"{name}.{len(group.parts)}", code)
        field.text = self.answers.maps[name].get(code, "")
        field.wording = self.meanings | words.SKIP if name == "types" else words.STATES
        field.offer(field.wording)
        group.parts.append(field)
        return field

    def _tag(self, tag: str, help: str = "") -> None:
        at = (
            self.tags[tag].use.name[: -len(".use")]
            if tag in self.tags
            else f"tags.{len(self.tags)}"
        )
        asset, signal = self.answers.tags.get(tag, ("", ""))
        special = signal in (METER, IGNORE)
        use = FormField(f"{at}.use", f"Use of {tag}", text=signal if special else "")
        use.wording, use.default = words.TAG_USES, "A signal"
        use.offer(words.TAG_USES)
        self.tags[tag] = TagRow(
            tag,
            help,
            use,
            FormField(f"{at}.asset", f"Asset of {tag}", text=asset),
            FormField(f"{at}.signal", f"Signal of {tag}", text="" if special else signal),
        )

    def show(self, description: FileDescription) -> None:
        """Offer the statuses and tags of a file that was read, so that each can be changed."""
        for status, meaning in description.statuses.items():
            self._meaning("statuses", status).default = meaning
        for tag in description.signal_names:
            if tag not in self.tags and len(self.tags) < MOST_LISTED:
                self._tag(tag)

    def mark(self, name: str | None, message: str) -> None:
        """List a fault, and mark the field that would answer it, if there is one."""
        field = self.fields.get(name or "") or self.maps.get(name or "")
        self._list(field, message)

    def _list(self, field: FormField | None, message: str) -> None:
        if field:
            field.faults.append("This needs an answer.")
        self.faults.append((field, words.in_page_words(message)))

    def mark_column(self, header: str, message: str) -> None:
        """List a fault, and mark the role above a column."""
        self._list(self.roles.get(header), message)

    def ask(self, error: BadFile) -> None:
        """List a question of the reader's, and bring up the fields that would answer it."""
        option = error.option or ""
        if option == "ignore_columns":
            self.mark_column(next(iter(error.choices), error.column or ""), str(error))
            return
        for code, rows in error.unmapped.items():
            if option == "tags":
                self._tag(code, counted(rows, "row"))
            else:
                self._meaning(option, code).help = counted(rows, "row")
        if option.startswith("columns."):
            role = role_name(option.removeprefix("columns."))
            self.fields.setdefault(option, FormField(option, f"The column for “{role}”"))
        if option in self.fields and error.choices and option not in words.CHOICES:
            self.fields[option].offer(error.choices)
        instead = {"columns.asset": "asset", "tags": "asset", "columns.type": "constants.type"}
        if option in instead:
            self.fields[instead[option]].prominent = True
        for fault in error.faults:
            self.mark(option, str(fault))
