import socket
import threading
from concurrent.futures import ThreadPoolExecutor

from app.api import connections, intake
from app.imports import loading
from tests.harness.jobs import quick_job
from tests.harness.plant import on_sqlite
from tests.harness.servers import until

pytestmark = on_sqlite

HEAD = b"POST /v1/readings HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\n"


def connect(api):
    return socket.create_connection(("127.0.0.1", api.client.base_url.port), timeout=60)


def test_a_small_route_takes_a_small_body(api):
    body, headers = b"[" + b"[]," * 400_000 + b"[]]", {"Content-Type": "application/json"}

    for path in ("/v1/policies", "/v1/asset-types", "/v1/webhooks"):
        for content in (body, iter([body])):
            reply = api.client.post(path, content=content, headers=headers)
            assert reply.status_code == 413 and "1 MB for this route" in reply.text
    assert api.client.post("/v1/jobs", content=body, headers=headers).status_code == 422


def test_a_body_that_stalls_is_given_up(api, monkeypatch):
    monkeypatch.setattr(intake, "STALL_SECONDS", 0.1)

    with connect(api) as client:
        client.sendall(HEAD + b"asset,time")
        assert client.makefile("rb").read().startswith(b"HTTP/1.1 408 ")


def test_a_connection_with_no_whole_request_is_closed(api, monkeypatch):
    monkeypatch.setattr(connections, "QUIET_SECONDS", 0.3)
    answered = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"

    for sent in (b"", HEAD[:30], answered + HEAD[:30]):
        with connect(api) as client:
            client.sendall(sent)
            assert client.makefile("rb").read().count(b"200 OK") == sent.count(b"healthz")


def test_a_slow_route_keeps_its_connection(api, monkeypatch):
    monkeypatch.setattr(connections, "QUIET_SECONDS", 0.5)
    job = api.client.post("/v1/jobs", json=quick_job()).json()

    assert api.job(job["id"], wait=0.8)["status"] == "queued"


def test_large_uploads_are_read_one_at_a_time_and_small_ones_pass(api, monkeypatch):
    under_way, go_on, load = [], threading.Event(), loading.load
    small = b"asset,time,heat\nP-1,2024-01-01T00:00:00Z,1\n"
    lanes = api._server.config.app.state.intake

    def held_load(context, holds, file, *options, **more):
        if file.seek(0, 2) > len(small):
            under_way.append(file)
            go_on.wait(60)
            file.truncate(len(small))
        return load(context, holds, file, *options, **more)

    monkeypatch.setattr(loading, "load", held_load)
    with ThreadPoolExecutor(5) as clients:
        large = small.ljust(8_500_000, b"\n")
        posts = [clients.submit(api.client.post, "/v1/readings", content=large) for _ in range(5)]
        until(lambda: under_way and lanes.large_uploads.locked())

        assert api.client.post("/v1/readings", content=small).is_success
        assert len(under_way) == 1
        go_on.set()

    assert [each.result().status_code for each in posts] == [200] * 5
