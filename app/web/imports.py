"""Import: see how a file was read, answer what it asks, and confirm. And undo a past import.

Nothing is kept between the steps. The browser sends the file again with each answer.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, BinaryIO, cast

from fastapi import Query, Request, Response
from starlette.datastructures import UploadFile

from app.api.routing import Id, Services, needs
from app.assets import register
from app.assets.schemas import RegisterReceipt
from app.core.errors import BadFile, Conflict
from app.core.names import LONGEST_NAME, key
from app.core.paging import Paging
from app.core.validation import located_at
from app.core.wording import printable
from app.files.errors import listed
from app.files.options import ImportOptions
from app.files.questions import TableTop, questions, table_top
from app.files.read import contents_of, read
from app.files.records import AnyRecords, Contents, Register
from app.imports import profiles
from app.imports import service as imports
from app.imports.profiles import ImportProfileRequest
from app.records import ingest
from app.records.ingest import OnConflict
from app.records.provenance import Upload
from app.records.receipts import Receipt
from app.solvers.errors import InvalidInput
from app.store.context import Context
from app.web import import_words as words
from app.web.import_form import Answers, ImportForm
from app.web.import_outcome import ImportOutcome, outcome_of
from app.web.routing import Form, FormTexts, QueryText, may, page, page_router, redirect
from app.web.templating import link

router = page_router()

_LISTED_IMPORTS = 20
_Count = Annotated[int | None, Query(ge=0)]


@dataclass
class _Submission:
    """One sending of a file with its answers."""

    context: Context
    file: BinaryIO
    name: str
    texts: Mapping[str, str]
    answers: Answers
    holds: Contents | None = None
    seen: TableTop | None = None

    def run(self) -> tuple[ImportForm, ImportOutcome | None]:
        """Read the file, and store it if that is confirmed. Without an outcome, the form asks."""
        try:
            options = self._look()
        except InvalidInput as error:
            return self._asking(error), None
        form = ImportForm(self.answers, self.holds, self.seen)
        for role, headers in self.answers.twice_given():
            wrong = f"Only one column can be “{words.role_name(role)}”, but {listed(headers)} are."
            form.mark_column(headers[-1], wrong)
        if self.holds is None:
            form.mark("holds", "The headers do not tell what this file holds.")
        if self.holds is None or form.faults:
            return form, None
        return form, self._load(form, self.holds, options)

    def _asking(self, error: InvalidInput) -> ImportForm:
        form = ImportForm(self.answers, self.holds, self.seen)
        if isinstance(error, BadFile):
            form.ask(error)
        else:
            for fault in error.faults:
                form.mark(".".join(map(str, fault.path)), fault.detail)
        return form

    def _look(self) -> ImportOptions:
        """Find what the file holds and its columns, and fit the answers to them."""
        chosen = self.answers.single["holds"]
        self.holds = cast(Contents, chosen) if chosen in words.CONTENTS else None
        options = self.answers.options()
        if name := self.texts.get("profile"):
            profile = profiles.get(self.context, printable(name, LONGEST_NAME))
            options, self.holds = profile.beneath(options), profile.holds or self.holds
        limits = ingest.limits(self.context)
        self.holds = self.holds or contents_of(self.file, options, limits)
        self.seen = table_top(self.file, self.holds or "readings", options, limits)
        headers = self.seen.headers if self.seen else []
        if "new_file" in self.texts and self._is_another_file(headers):
            self.texts, self.answers = {}, Answers({})
            return self._look()
        if name:
            self.answers.take(options, headers)
        if self.seen and self.answers.fit_to(headers):
            self.seen = table_top(
                self.file, self.holds or "readings", self.answers.options(), limits
            )
        return self.answers.options()

    def _is_another_file(self, headers: list[str]) -> bool:
        """Whether a newly chosen file is no correction of the one that the answers are about."""
        old, new = set(map(key, self.answers.roles)), set(map(key, filter(None, headers)))
        if not new and self.answers.roles:
            return False  # It may only be broken.
        return 2 * len(old & new) <= max(len(old), len(new)) and bool(old or new)

    def _load(
        self, form: ImportForm, holds: Contents, options: ImportOptions
    ) -> ImportOutcome | None:
        limits = ingest.limits(self.context)
        zoned = options.with_plant_zone(self.context.settings.timezone)
        try:
            records = read(self.file, holds, zoned, limits)
        except BadFile as error:
            for question in questions(self.file, holds, zoned, limits, error):
                form.ask(question)
            self._ask_for_type_of_lives(form, options)
            return None
        form.show(records.description)
        try:
            profile = self._profile(options, records.description.heads)
            receipt = self._store(records)
        except BadFile as error:
            form.ask(error)
        except InvalidInput as error:
            form.mark(
                None, f"The answers cannot be saved under this name. {error.faults[0].detail}"
            )
        except Conflict as error:
            self._ask_about_conflict(form, str(error))
        else:
            if profile and not receipt.dry_run:
                profiles.save(self.context, profile)
            return outcome_of(holds, records, receipt)
        return None

    def _ask_for_type_of_lives(self, form: ImportForm, options: ImportOptions) -> None:
        roles = self.seen.roles.values() if self.seen else ()
        typed = options.constants.asset_type or any("asset_type" in each for each in roles)
        if self.holds == "lives" and self.seen and not typed:
            form.mark("constants.asset_type", "Lives are kept under an asset type. Give it.")

    def _ask_about_conflict(self, form: ImportForm, message: str) -> None:
        within_file = self.holds == "readings" and "earlier row" in message
        if within_file:
            message = f"{message.partition(' Nothing was stored.')[0]} Say which to keep."
        form.mark("repeats" if within_file else "on_conflict", message)

    def _profile(self, options: ImportOptions, headers: list[str]) -> ImportProfileRequest | None:
        if not (name := self.texts.get("save_as", "").strip()):
            return None
        with located_at():
            return ImportProfileRequest(
                name=name, options=options, holds=self.holds, headers=headers
            )

    def _store(self, records: AnyRecords) -> Receipt | RegisterReceipt:
        replace, dry_run = (
            self.answers.single["on_conflict"] == "replace",
            "confirm" not in self.texts,
        )
        if isinstance(records, Register):
            return register.store(
                self.context, records, replace=replace, dry_run=dry_run, name=self.name
            )
        on_conflict: OnConflict = "replace" if replace else "error"
        return ingest.store(self.context, records, on_conflict, dry_run, upload=Upload(self.name))


def _page(request: Request, context: Context, cursor: str = "", **values: object) -> Response:
    paging = Paging(cursor or None, _LISTED_IMPORTS)
    past = imports.listing(context, paging, posts=False) if may(request, "read") else None
    given = {"form": None, "outcome": None, "undone": None} | values
    return page(request, "import.html", past=past, contents=words.CONTENTS, **given)


@router.get("/import", **needs("ingest"))
def import_page(
    request: Request,
    context: Services,
    cursor: QueryText = "",
    removed: _Count = None,
    restored: _Count = None,
) -> Response:
    """Show the form that takes a file, and the past imports. The counts are those of an undo."""
    undone = None if removed is None else {"removed": removed, "restored": restored or 0}
    return _page(request, context, cursor, undone=undone)


@router.post("/import", **needs("ingest"))
def import_form(request: Request, context: Services, form: Form, texts: FormTexts) -> Response:
    """Preview a file, or store it once it is confirmed.

    A file that raises a question is a step of this dialogue, and so no HTTP error.
    """
    upload = form.get("file")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InvalidInput("Choose a file first.")
    name = printable(upload.filename, LONGEST_NAME)[:LONGEST_NAME]
    submission = _Submission(context, upload.file, name, texts, Answers(texts))
    fields, outcome = submission.run()
    offered = profiles.offered(context, submission.seen.headers) if submission.seen else []
    return _page(
        request,
        context,
        form=fields,
        outcome=outcome,
        profiles=[each.name for each in offered],
        applied=submission.texts.get("profile") or submission.texts.get("applied", ""),
        save_as=submission.texts.get("save_as", ""),
    )


@router.post("/imports/{id}/undo", **needs("admin"))
def undo_import(id: Id, context: Services) -> Response:
    """Undo an import, and go back to the list."""
    undone = imports.undo(context, id)
    return redirect(link("/import", removed=undone.removed, restored=undone.restored))
