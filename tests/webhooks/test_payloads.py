import json
from typing import get_args

import pytest
from jsonschema_rs import Draft202012Validator

from app.webhooks.service import EventType
from tests.harness.plant import event, on_sqlite, reading
from tests.harness.servers import until


@on_sqlite
@pytest.mark.slow
def test_messages_are_as_the_openapi_document_declares_them(plant, clock, receiver):
    clock.day = 31
    plant.post("webhooks", {"url": receiver.url, "events": get_args(EventType)})
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(20, 7.4), reading(30, 7.5))
    plant.watch_vibration()
    path = f"recommendations/{plant.decision()['recommendation_id']}"
    plant.send("PATCH", path, {"work_order": "007", "note": "<b>=1</b>"})
    until(lambda: len(receiver.calls) == 4)

    document = plant.client.get("/openapi.json").json()

    assert tuple(document["webhooks"]) == get_args(EventType)
    for message in (json.loads(call.body) for call in receiver.calls):
        body = document["webhooks"][message["type"]]["post"]["requestBody"]
        schema = body["content"]["application/json"]["schema"]
        Draft202012Validator(schema | {"components": document["components"]}).validate(message)
    [edited] = [call.data for call in receiver.calls if call.data.get("version") == 2]
    assert (edited["work_order"], edited["note"]) == ("007", "<b>=1</b>")
