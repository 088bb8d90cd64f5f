"""The pages that start a study: the questions, the form, and the same form filled from a job."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response

from app.api.routing import Id, Services, needs
from app.core.errors import Forbidden, TooLarge
from app.jobs import posted
from app.jobs import service as jobs
from app.solvers.errors import InvalidInput
from app.solvers.registry import find_kind
from app.store.context import Context
from app.web.forms import place_faults, sheets
from app.web.once import submit_once
from app.web.routing import FormTexts, QueryText, may, page, page_router, redirect
from app.web.studies.form import StudyForm, can_be_varied
from app.web.studies.questions import WHAT_IF, questions
from app.web.studies.stored import StoredChoices

router = page_router()


def _stored(request: Request, context: Context) -> StoredChoices | None:
    return StoredChoices(context) if may(request, "read") else None


def _form_page(
    request: Request,
    study: StudyForm,
    texts: Mapping[str, str],
    error: InvalidInput | None = None,
    focus: str = "",
    said: str = "",
) -> Response:
    return page(
        request,
        "job_form.html",
        422 if error else 200,
        study=study,
        faults=place_faults([study.asked, study.whole], error),
        carried=study.set_aside(texts) | {"example": texts.get("example", "")},
        focus=focus,
        said=said,
    )


@router.get("/jobs/new", **needs("solve"))
def new_job_page(
    request: Request,
    context: Services,
    kind: QueryText = "",
    method: QueryText = "",
    example: QueryText = "",
) -> Response:
    """Show the questions or, for one of them, an empty form. The example comes on request."""
    if not kind:
        return page(request, "job_kinds.html", questions=questions)
    chosen = find_kind(kind)
    body: dict[str, Any] = {"method": method or None}
    if example:
        body = chosen.example_job(method or None) | {"name": f"Example: {chosen.title}"}
    study = StudyForm.of_body(chosen, body, _stored(request, context))
    first = next((each.name for each in study.opening.parts if each.control == "number"), "")
    return _form_page(request, study, {"example": example}, focus=first)


@router.post("/jobs/new", **needs("solve"))
def submit_job_form(request: Request, context: Services, texts: FormTexts) -> Response:
    """Queue the job in the form. With `do`, or with faults, show the form again instead."""
    kind, stored = find_kind(texts.get("kind", "")), _stored(request, context)
    study = StudyForm.of_texts(kind, texts, stored)
    if "do" in texts:
        return _changed_form(request, study, texts)
    try:
        job = submit_once(context, study.request(), texts)
    except InvalidInput as error:
        return _form_page(request, study, texts, error)
    return redirect(f"/jobs/{job.about.id}")


def _changed_form(request: Request, study: StudyForm, texts: dict[str, str]) -> Response:
    """The form once a row is added or removed, cells are pasted, or a held value is dropped."""
    action, _, name = texts["do"].partition(" ")
    focus, said = "", ""
    if action == "add" and (cell := sheets.add_row(study.whole, name)):
        focus = cell.name
    elif action == "paste":
        focus, said = name, sheets.paste(study.whole, name, texts.get("pasted", ""))
    elif action == "remove":
        texts = sheets.without_row(study.whole, texts, name)
        study = StudyForm.of_texts(study.kind, texts, study.stored)
        focus, said = f"{name.rpartition('.')[0]}-add", "The row was removed."
    elif action == "clear":
        texts = texts | {name: ""}
        study = StudyForm.of_texts(study.kind, texts, study.stored)
    study.refresh()
    return _form_page(request, study, texts, focus=focus, said=said)


@router.get("/jobs/{id}/edit", **needs("read"))
def edit_job_page(id: Id, request: Request, context: Services, what_if: bool = False) -> Response:
    """Show the form for a new job, filled in with an earlier job's input, or a what-if on it."""
    body, name = posted.job_body(context, id), jobs.get(context, id).about.name
    if not may(request, "solve"):
        raise Forbidden("This key may look at jobs, but not start them.")
    if body is None:
        raise TooLarge(
            "This job's input is too large for a form. Import its records, and choose their asset "
            "type in a new study."
        )
    kind = find_kind(body["kind"])
    if what_if and can_be_varied(kind, body["method"]):
        options = {"method": body["method"], "method_options": body["options"]}
        body |= {"method": WHAT_IF, "options": options}
        name = name and f"{name[:180]}: what if"
    study = StudyForm.of_body(kind, body | {"name": name}, StoredChoices(context))
    return _form_page(request, study, {})
