"""Import: see how a file was read, resolve what is ambiguous, and confirm.

Nothing is kept between the steps. The browser sends the file again with each answer.
"""

from collections.abc import Mapping
from typing import Any, BinaryIO, get_args

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from app.api.routing import Services, needs
from app.core.errors import BadFile, Conflict
from app.core.time import local_zone
from app.core.validation import located_at
from app.core.wording import counted
from app.files.options import ImportOptions, OrderState
from app.files.records import Holds
from app.records import ingest
from app.records.ingest import OnConflict
from app.records.receipts import Receipt
from app.solvers.errors import InvalidInput
from app.store.context import Context
from app.web.forms import FormField, group_of, place_faults
from app.web.routing import Form, FormTexts, page, page_router

router = page_router()

_MAPS = {
    "types": "What each code means",
    "statuses": "What each status means",
    "tags": "Where each tag's values go",
}
_EVENT_TYPES = {
    "installed": "Installed",
    "replaced": "Replaced as planned",
    "failed_replaced": "Failed, and replaced",
    "failed_repaired": "Failed, and repaired",
    "retired": "Retired",
    "meter_changed": "Meter changed",
    "ignore": "None of these: skip it",
}
_WORDING = {
    "date_order": {"dmy": "Day first", "mdy": "Month first"},
    "decimal": {".": "Point: 1,250.5", ",": "Comma: 1.250,5"},
    "quality": {"ua": "OPC UA", "da": "OPC DA", "ignition": "Ignition"},
    "on_conflict": {"error": "Refuse the file", "replace": "Replace the stored value"},
    "constants.type": _EVENT_TYPES,
}


class _Options(ImportOptions):
    holds: Holds | None = None
    """Left empty, the file's headers decide."""
    on_conflict: OnConflict = "error"
    """What to do if a record is stored already, with another value."""


class _Answers:
    """The form beneath the file. A map such as `types` has a field for each of its keys."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts
        self.form = form = group_of(_Options)
        constants = form["constants"].parts
        first = [form["holds"], constants[0], form["timezone"]]
        for each in first:
            each.prominent = True
        rest = [p for p in form.parts if p not in first and p.key not in (*_MAPS, "constants")]
        self.shown = FormField("", "", "group", parts=[*first, *constants[1:], *rest])
        form["holds"].label, form["timezone"].label = "The file holds", "Time zone"
        form["timezone"].default = str(local_zone())
        form["ignore_columns"].control = "ticks"
        for each in form.walk():
            each.wording = _WORDING.get(each.name, {})
        self.maps = {name: FormField(name, label, "group") for name, label in _MAPS.items()}
        for name, group in self.maps.items():
            group.help = form[name].help
            while (key := texts.get(f"{name}.{len(group.parts)}.key")) is not None:
                self._add_key(name, key).read(texts)

    def _add_key(self, name: str, key: str) -> FormField:
        group = self.maps[name]
        entry = FormField(f"{name}.{len(group.parts)}", key, wording=_EVENT_TYPES)
        if name == "tags":
            entry.default = "asset/signal"
        else:
            entry.offer(_EVENT_TYPES if name == "types" else get_args(OrderState))
        group.parts.append(entry)
        return entry

    def options(self) -> _Options:
        given: dict[str, Any] = self.form.read(self._texts)
        for name, group in self.maps.items():
            given[name] = {entry.label: entry.text for entry in group.parts if entry.text}
        with located_at():
            return _Options.model_validate(given)

    def ask(self, error: BadFile) -> None:
        """Bring up the fields that would resolve it."""
        if error.option in self.maps:
            group = self.maps[error.option]
            entries = {entry.label: entry for entry in group.parts}
            for key, rows in error.unmapped.items():
                entry = entries.get(key) or self._add_key(group.name, key)
                entry.help = counted(rows, "row")
        for each in self.form.walk():
            if each.name == error.option and each.name not in self.maps:
                each.faults.append("Give this to resolve it.")
                if error.choices:
                    each.offer(error.choices, "ticks" if each.control == "ticks" else "choice")
        if error.option in ("columns.asset", "tags"):
            self.form["asset"].prominent = self.form["columns"].prominent = True
        if error.option == "columns.type":
            self.form["constants"]["type"].prominent = True


def _load(
    context: Context, file: BinaryIO, options: _Options, confirmed: bool
) -> tuple[Holds, Receipt]:
    holds = options.holds or ingest.holds_of(context, file, options)
    if holds is None:
        raise InvalidInput("The headers do not tell whether these are events or readings.", "holds")
    on_conflict, dry_run = options.on_conflict, not confirmed
    return holds, ingest.load(
        context, holds, file, options, on_conflict=on_conflict, dry_run=dry_run
    )


@router.get("/import", **needs("ingest"))
def import_page(request: Request) -> Response:
    """Show the form that takes a file."""
    return page(request, "import.html", answers=None)


@router.post("/import", **needs("ingest"))
def import_form(request: Request, context: Services, form: Form, texts: FormTexts) -> Response:
    """Preview a file, or store it once it is confirmed.

    A file that raises a question is a step of this dialogue, and so no HTTP error.
    """
    upload = form.get("file")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InvalidInput("Choose a file first.")
    answers, holds, receipt = _Answers(texts), None, None
    faults: list[tuple[FormField | None, str]] = []
    try:
        holds, receipt = _load(context, upload.file, answers.options(), "confirm" in texts)
    except BadFile as error:
        answers.ask(error)
        faults = [(None, str(fault)) for fault in error.faults]
    except InvalidInput as error:
        faults = place_faults([answers.shown, *answers.maps.values()], error)
    except Conflict as error:
        faults = place_faults([answers.shown], InvalidInput(str(error), "on_conflict"))
    else:
        answers.form["ignore_columns"].offer(
            filter(None, receipt.file.heads if receipt.file else ()), "ticks"
        )
    return page(
        request, "import.html", answers=answers, holds=holds, receipt=receipt, faults=faults
    )
