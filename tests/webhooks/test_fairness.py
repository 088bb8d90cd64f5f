import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from app.webhooks.service import announce
from tests.harness.plant import event, on_sqlite, reading
from tests.harness.receiver import Receiver
from tests.harness.servers import until


def queue(api, urls, subject="job"):
    with api.context.database.writing() as connection:
        for number, url in enumerate(urls):
            announce(connection, "job.finished", [(f"{subject}-{number}", "{}")], url)


def test_a_hung_host_with_a_backlog_holds_up_no_other(open_api, receiver):
    api, release = open_api(callback_timeout_seconds=600), threading.Event()
    with closing(Receiver()) as hung:
        hung.answer = lambda call: release.wait(90) and 204

        queue(api, [*(f"{hung.url}/{number}" for number in range(300)), receiver.url])

        until(lambda: receiver.accepted)
        assert len(hung.calls) <= 16
        release.set()


@on_sqlite
def test_a_hung_url_with_a_backlog_holds_up_no_later_message_to_its_host(open_api, receiver):
    api, release = open_api(callback_timeout_seconds=600), threading.Event()
    receiver.answer = lambda call: (call.path == "/sound" or release.wait(90)) and 204
    queue(api, [f"{receiver.url}/hung"] * 100)
    until(lambda: len(receiver.calls) == 8)

    queue(api, [f"{receiver.url}/sound"], subject="later")

    assert [call.path for call in until(lambda: receiver.accepted)] == ["/sound"]
    release.set()
    until(lambda: len(receiver.accepted) == 101)


def test_an_order_goes_before_a_backlog_and_after_its_assets_earlier_news(plant, clock, receiver):
    clock.day, release = 11, threading.Event()
    receiver.answer = lambda call: release.wait(60) and 204
    plant.pumps()
    plant.watch_vibration()
    plant.post("webhooks", {"url": receiver.url, "events": ["decision.changed"]})
    tags = [f"P-{number}" for number in range(200)]
    plant.events(*(event(0, "installed", tag) for tag in tags))
    plant.readings(*(reading(10, 3, tag) for tag in tags))
    clock.day = 21

    plant.readings(reading(20, 9, tags[-1]))
    release.set()

    until(lambda: "replace" in [call.data["action"] for call in receiver.calls])
    news = [(call.data["asset"], call.data["action"]) for call in receiver.calls]
    assert news.index((tags[-1], "continue")) < news.index((tags[-1], "replace")) < 100


@on_sqlite
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_puts_off_the_message_and_its_host(open_api, receiver, as_date):
    api, in_an_hour = open_api(callback_retry_seconds=0.01), datetime.now(UTC) + timedelta(hours=1)
    receiver.answer = lambda call: 429
    receiver.headers["Retry-After"] = format_datetime(in_an_hour, True) if as_date else "3600"

    queue(api, [receiver.url])
    [first] = until(
        lambda: [e for e in api.client.get("/v1/deliveries").json()["items"] if e["attempts"]]
    )
    with closing(Receiver()) as other:
        queue(api, [f"{receiver.url}/later", other.url])
        until(lambda: other.accepted)

    assert abs(datetime.fromisoformat(first["next_attempt_at"]) - in_an_hour) < timedelta(minutes=2)
    assert len(receiver.calls) == 1
