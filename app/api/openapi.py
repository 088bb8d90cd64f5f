"""The OpenAPI document: FastAPI's own, with a typed body for each kind and method.

The routes check a job body in two steps (its envelope, then its kind's models), which gives
plainer errors than one union would. The unions that describe it are built here, from the registry.
"""

from collections.abc import Iterable
from functools import cache, reduce
from itertools import chain
from operator import or_
from typing import Any, Literal

from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict, Field, create_model
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from app.api.messages import declared, message_models
from app.api.problems import MEDIA_TYPE
from app.core.errors import ProblemDocument
from app.jobs.instances import InstanceRequest, InstanceSummary
from app.jobs.schemas import JobSummary
from app.jobs.service import JobRequest
from app.solvers.kind import Kind, Method
from app.solvers.registry import KINDS

Json = dict[str, Any]
Model = type[BaseModel]

_CLOSED = ConfigDict(extra="forbid")
_METHODS = [(kind, method) for kind in KINDS.values() for method in kind.methods]


def schema_name(*names: str) -> str:
    """Join names into a schema's name: `hazard_fit` and `job` give `HazardFitJob`."""
    return "".join(word.capitalize() for name in names for word in name.split("_"))


def _union(models: Iterable[Model | None]) -> Any:
    return reduce(or_, dict.fromkeys(model for model in models if model))


def _optional(model: Model) -> Any:
    return model | None


def _exactly(name: str) -> Any:
    return Literal[name]


def _borrowed(model: Model, *names: str) -> Json:
    """Some of a model's fields, as arguments for `create_model`."""
    return {name: (model.model_fields[name].annotation, model.model_fields[name]) for name in names}


def _problem_fields(kind: Kind) -> Json:
    return {
        "kind": (_exactly(kind.name), Field(description=kind.question)),
        "definition": (_union([kind.definition, kind.on_records]), ...),
    }


def _job_request(kind: Kind, method: Method) -> Model:
    default: Any = method.name if method is kind.methods[0] else ...
    return create_model(
        schema_name(kind.name, method.name, "request"),
        __config__=_CLOSED,
        __doc__=method.summary,
        **_problem_fields(kind),
        method=(_exactly(method.name), default),
        options=(_optional(method.options), None),
        **_borrowed(JobRequest, "name", "callback_url"),
    )


def _stored_job_request() -> Model:
    return create_model(
        "InstanceJobRequest",
        __config__=_CLOSED,
        __doc__="Solve a stored definition.",
        instance_id=(str, ...),
        options=(_union(method.options for _, method in _METHODS) | None, None),
        **_borrowed(JobRequest, "name", "method", "callback_url"),
    )


def _job(kind: Kind, method: Method) -> Model:
    return create_model(
        schema_name(kind.name, method.name, "job"),
        __base__=JobSummary,
        __doc__=method.summary,
        kind=(_exactly(kind.name), ...),
        method=(_exactly(method.name), ...),
        result=(_optional(method.result), ...),
    )


def _instance_request(kind: Kind) -> Model:
    fields = _problem_fields(kind) | _borrowed(InstanceRequest, "name")
    return create_model(schema_name(kind.name, "instance_request"), __config__=_CLOSED, **fields)


def _instance(kind: Kind) -> Model:
    name = schema_name(kind.name, "instance")
    return create_model(name, __base__=InstanceSummary, **_problem_fields(kind))


def _finished_job() -> Model:
    """A job as its message gives it. Its result is a `JobResult`, whatever the kind."""
    return create_model(
        "FinishedJob",
        __base__=JobSummary,
        __doc__="A job that has ended.",
        result=(_union(method.result for _, method in _METHODS) | None, ...),
        result_url=(str | None, Field(None, description="Only for a result of over 1 MB.")),
    )


def _typed_schemas(messages: Iterable[Model]) -> Json:
    unions: dict[str, list[Model]] = {
        "JobRequest": [*(_job_request(*each) for each in _METHODS), _stored_job_request()],
        "Job": [_job(*each) for each in _METHODS],
        "JobResult": list(dict.fromkeys(method.result for _, method in _METHODS)),
        "InstanceRequest": [_instance_request(kind) for kind in KINDS.values()],
        "Instance": [_instance(kind) for kind in KINDS.values()],
    }
    # One mode for all, so that a model has one name whether it is sent or returned.
    mode: JsonSchemaMode = "serialization"
    models: list[Model] = [ProblemDocument, *messages, *chain.from_iterable(unions.values())]
    references, found = models_json_schema(
        [(model, mode) for model in models], ref_template="#/components/schemas/{model}"
    )
    schemas: Json = found["$defs"]
    for name, members in unions.items():
        schemas[name] = {"anyOf": [references[model, mode] for model in members]}
    return schemas


def _content(schema: str, media_type: str = "application/json") -> Json:
    return {media_type: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}


_REPLIES = {
    "submit_job": "Job",
    "get_job": "Job",
    "cancel_job": "Job",
    "get_job_result": "JobResult",
    "get_job_input": "JobRequest",
    "create_instance": "Instance",
    "get_instance": "Instance",
}


def _examples() -> dict[str, Json]:
    jobs = {
        f"{kind.name}: {method.name}": {
            "description": f"{kind.question} {method.summary}",
            "value": kind.example_job(method.name),
        }
        for kind, method in _METHODS
    }
    instances = {
        name: {"value": {"kind": name, "definition": dict(kind.example)}}
        for name, kind in KINDS.items()
    }
    return {"submit_job": jobs, "create_instance": instances}


def complete(document: Json) -> Json:
    """Add to FastAPI's document the typed bodies, examples, keys and error replies."""
    components = document["components"]
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    messages = message_models(_finished_job())
    schemas = components["schemas"] | _typed_schemas(messages.values())
    schemas["FinishedJob"]["required"].remove("result_url")
    components["schemas"] = dict(sorted(schemas.items()))
    document["webhooks"] = {event: declared(model) for event, model in messages.items()}
    components["securitySchemes"] = {
        "key": {
            "type": "http",
            "scheme": "bearer",
            "description": "From `wearplan keys create`. None is needed until the first is made.",
        }
    }
    examples = _examples()
    problem = _content(ProblemDocument.__name__, MEDIA_TYPE)
    for operation in (each for path in document["paths"].values() for each in path.values()):
        name, replies = operation["operationId"], operation["responses"]
        replies.pop("422", None)
        if name in _REPLIES:
            next(iter(replies.values()))["content"] = _content(_REPLIES[name])
        if name in examples:
            operation["requestBody"]["content"]["application/json"]["examples"] = examples[name]
        replies["4XX"] = {"description": "Refused, with the cause and the fix.", "content": problem}
        replies["503"] = {"description": "The database is down: retry.", "content": problem}
    return document


def describe_kinds(app: FastAPI) -> None:
    """Make the app serve the completed document. That takes a second, so it waits until asked."""
    stock = app.openapi
    app.openapi = cache(lambda: complete(stock()))  # type: ignore[method-assign]
