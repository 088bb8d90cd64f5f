"""The payload of every webhook, as the OpenAPI document declares it."""

from datetime import datetime
from typing import Any, Literal, get_args

from pydantic import BaseModel, Field, create_model

from app.core.fields import NO_SOURCE, Output
from app.decisions.schemas import DecisionChange
from app.recommendations.schemas import RecommendationChange
from app.watching.schemas import Proposal, Watch
from app.webhooks.service import EventType

_HEADERS = {
    "webhook-id": "The message's id. It is the same on each attempt.",
    "webhook-timestamp": "When this attempt was made, in seconds since 1970.",
    "webhook-signature": "By the Standard Webhooks scheme.",
}


class _Message(Output):
    model_config = NO_SOURCE


def message_models(finished_job: Any) -> dict[EventType, type[BaseModel]]:
    """The body of each sort of message. `finished_job` is the type of a job's."""
    payloads: dict[EventType, tuple[Any, str]] = {
        "job.finished": (finished_job, "A job has succeeded, failed or been cancelled."),
        "decision.changed": (DecisionChange, "An asset's action has changed."),
        "recommendation.changed": (RecommendationChange, "A recommendation is new or has changed."),
        "policy.drifted": (Watch, "The records no longer agree with a policy's model."),
        "proposal.changed": (Proposal, "A refit is proposed, accepted or rejected, or has lapsed."),
    }
    return {event: _message(event, *payloads[event]) for event in get_args(EventType)}


def _message(event: str, payload: Any, summary: str) -> type[BaseModel]:
    exactly: Any = Literal[event]
    return create_model(
        f"{event.title().replace('.', '')}Message",
        __base__=_Message,
        __doc__=summary,
        type=(exactly, Field(description="What it tells of.")),
        timestamp=(datetime, Field(description="When its cause happened.")),
        data=(payload, Field(description="The news.")),
    )


def declared(model: type[BaseModel]) -> dict[str, Any]:
    """The entry under `webhooks` for one sort of message."""
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {
        "post": {
            "summary": model.__doc__,
            "parameters": [
                {
                    "name": name,
                    "in": "header",
                    "required": True,
                    "description": about,
                    "schema": {"type": "string"},
                }
                for name, about in _HEADERS.items()
            ],
            "requestBody": {"required": True, "content": {"application/json": {"schema": schema}}},
            "responses": {
                "2XX": {"description": "Received. Any other answer has it sent again."},
                "410": {"description": "End the subscription."},
            },
        }
    }
