"""The OpenAPI document as the page at `/docs` reads it.

Swagger UI resolves every schema of an operation as it opens, which takes many seconds for a union
of all kinds. So the page gets a section for each kind, and plain objects in the shared routes.
"""

from copy import deepcopy

from app.api.openapi import Json, schema_name
from app.solvers.kind import Kind
from app.solvers.registry import KINDS

PATH = "/docs/openapi.json"
_TYPED = "Its fields depend on the kind: see that kind's own section."


def _section(submit: Json, kind: Kind) -> Json:
    """The operation that submits a job, narrowed to one kind."""
    operation: Json = deepcopy(submit) | {
        "operationId": f"submit_{kind.name}",
        "tags": [kind.name],
        "summary": kind.question,
        "description": "The reply's `result` is filled in once the job has succeeded.",
    }
    body = operation["requestBody"]["content"]["application/json"]
    reply = operation["responses"]["202"]["content"]["application/json"]
    for content, role in ((body, "request"), (reply, "job")):
        names = [schema_name(kind.name, method.name, role) for method in kind.methods]
        content["schema"] = {"anyOf": [{"$ref": f"#/components/schemas/{n}"} for n in names]}
    body["examples"] = {
        name: example
        for name, example in body["examples"].items()
        if example["value"]["kind"] == kind.name
    }
    return operation


def for_the_page(document: Json) -> Json:
    """A copy of the OpenAPI document with a section for each kind, and no large unions."""
    page = deepcopy(document)
    schemas, submit = page["components"]["schemas"], page["paths"]["/v1/jobs"]["post"]
    # A browser drops the fragment, so each section posts to the one real route.
    sections = {
        f"/v1/jobs#{name}": {"post": _section(submit, kind)} for name, kind in KINDS.items()
    }
    page["paths"] = sections | page["paths"]
    untyped = {"type": "object", "description": _TYPED}
    schemas |= dict.fromkeys(("JobRequest", "JobResult", "InstanceRequest"), untyped)
    schemas["FinishedJob"]["properties"]["result"] = untyped
    for name, field in (("Job", "result"), ("Instance", "definition")):
        summary = schemas[f"{name}Summary"]
        schemas[name] = {"type": "object", "properties": summary["properties"] | {field: untyped}}
    return page
