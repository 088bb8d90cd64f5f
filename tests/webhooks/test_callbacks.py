import base64
import hmac
import threading

import pytest

from app.jobs import announcing
from app.webhooks import sender
from tests.harness.jobs import quick_job
from tests.harness.receiver import SECRET
from tests.harness.servers import until


def deliveries(api, **query):
    return api.client.get("/v1/deliveries", params=query).json()["items"]


def subscribe(api, url, **more):
    return api.client.post("/v1/webhooks", json={"url": url, **more}).raise_for_status().json()


def test_the_signature_is_the_hmac_that_the_standard_defines(api, receiver):
    api.client.post(f"/v1/jobs/{api.submit(quick_job(callback_url=receiver.url))}/cancel")

    [call] = until(lambda: receiver.accepted)

    signed = f"{call.headers['webhook-id']}.{call.headers['webhook-timestamp']}.".encode()
    key = base64.b64decode(SECRET.removeprefix("whsec_"))
    digest = hmac.digest(key, signed + call.body, "sha256")
    assert call.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"


def test_a_callback_carries_the_finished_job_signed(api, receiver):
    job = api.solve(quick_job(callback_url=f"{receiver.url}/done?plant=1"))

    [call] = until(lambda: receiver.accepted)

    assert call.path == "/done?plant=1"
    assert call.verified()["type"] == "job.finished"
    assert call.data == job
    [delivery] = until(lambda: deliveries(api, subject=job["id"], status="delivered"))
    assert delivery["id"] == call.headers["webhook-id"]


def test_a_subscriber_hears_of_its_events_alone_under_its_own_secret(api, receiver):
    hook = subscribe(api, f"{receiver.url}/jobs", events=["job.finished"])
    other = subscribe(api, f"{receiver.url}/decisions", events=["decision.changed"])

    api.client.post(f"/v1/jobs/{api.submit(quick_job())}/cancel")

    [call] = until(lambda: receiver.accepted)
    assert call.verified(hook["secret"])["data"]["status"] == "cancelled"
    assert deliveries(api, webhook_id=other["id"]) == []
    assert hook["secret"] not in api.client.get("/v1/webhooks").text
    assert api.client.delete(f"/v1/webhooks/{hook['id']}").status_code == 204
    api.solve(quick_job())
    assert deliveries(api) == []


def test_failures_and_redirects_are_retried_under_one_id_and_listed(open_api, receiver):
    api = open_api(callback_retry_seconds=0.01)
    receiver.answer = lambda call: [500, 307, 200][len(receiver.calls) - 1]

    api.solve(quick_job(callback_url=f"{receiver.url}/done"))

    [delivery] = until(lambda: deliveries(api, status="delivered"))
    assert [attempt["status_code"] for attempt in delivery["attempts"]] == [500, 307, 200]
    assert {(c.path, c.headers["webhook-id"]) for c in receiver.calls} == {
        ("/done", delivery["id"])
    }


def test_a_delivery_is_given_up_after_its_last_attempt(open_api, receiver):
    api = open_api(callback_retry_seconds=1e-9)
    receiver.answer = lambda call: 500

    api.solve(quick_job(callback_url=receiver.url))

    [delivery] = until(lambda: deliveries(api, status="failed"))
    assert len(delivery["attempts"]) == len(receiver.calls) == sender.MOST_ATTEMPTS


def test_gone_ends_the_subscription(api, receiver):
    receiver.answer = lambda call: 410
    hook = subscribe(api, receiver.url)

    api.solve(quick_job())

    until(lambda: api.client.get(f"/v1/webhooks/{hook['id']}").json()["ended_at"])
    api.solve(quick_job())
    assert [delivery["status"] for delivery in deliveries(api)] == ["failed"]


def test_a_receiver_that_hangs_delays_no_job_and_no_other_receiver(api, receiver):
    release = threading.Event()
    receiver.answer = lambda call: (call.path == "/quick" or release.wait(60)) and 204

    for _ in range(12):
        api.solve(quick_job(callback_url=f"{receiver.url}/hangs"))
    api.solve(quick_job(callback_url=f"{receiver.url}/quick"))

    assert [call.path for call in until(lambda: receiver.accepted)] == ["/quick"]
    release.set()
    until(lambda: len(receiver.accepted) == 13)


def test_an_attempt_that_gets_no_answer_times_out(open_api, receiver):
    api, release = open_api(callback_timeout_seconds=0.2), threading.Event()
    receiver.answer = lambda call: release.wait(60) and 204

    api.solve(quick_job(callback_url=receiver.url))

    assert "No answer" in until(lambda: deliveries(api)[0]["attempts"])[0]["error"]
    release.set()


def test_a_large_result_is_linked_not_sent(open_api, receiver, monkeypatch):
    monkeypatch.setattr(announcing, "LARGEST_INLINE_RESULT", 100)
    api = open_api(public_url="https://wearplan.example/")

    job = api.solve(quick_job(callback_url=receiver.url))

    [call] = until(lambda: receiver.accepted)
    assert call.data["result"] is None
    assert (
        api.client.get(call.data["result_url"].removeprefix("https://wearplan.example")).json()
        == job["result"]
    )


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_url_outside_the_allowed_hosts_is_refused(open_api):
    api = open_api(callback_hosts="cmms.example:8443, [::1]")  # No job ends, so nothing is sent.

    def refusal(url):
        job = api.client.post("/v1/jobs", json=quick_job(callback_url=url))
        hook = api.client.post("/v1/webhooks", json={"url": url})
        assert job.is_success == hook.is_success
        return None if job.is_success else job.json()["detail"]

    assert refusal("https://CMMS.example:8443/a") is refusal("http://[::1]:9/") is None
    for url in ("https://cmms.example/a", "https://cmms.example.other.example:8443/"):
        assert "WEARPLAN_CALLBACK_HOSTS" in refusal(url)
    for url in ("ftp://cmms.example:8443", "http://a:b@cmms.example:8443", "", "http://[", "a\0"):
        assert refusal(url)


def test_a_callback_url_needs_a_secret_to_sign_with(open_api, receiver):
    api = open_api(callback_secret=None)

    reply = api.client.post("/v1/jobs", json=quick_job(callback_url=receiver.url))

    assert "WEARPLAN_CALLBACK_SECRET" in reply.json()["detail"]
