import socket

import pytest

from app.operations import keys
from app.store.tables import api_keys
from tests.harness.jobs import quick_job

PREVIEWS = {"/v1/policies/preview", "/v1/asset-types/preview"}
"""They are posted a change, and only tell what it would do."""


def bearer(api, *scopes):
    return {"Authorization": f"Bearer {keys.create(api.context, 'test', scopes)[1]}"}


@pytest.mark.slow
def test_every_route_but_health_refuses_a_missing_key_and_every_wrong_scope(api):
    paths = api.client.get("/openapi.json").json()["paths"]
    only = {scope: bearer(api, scope) for scope in keys.SCOPES}
    unguarded = set()

    for path, operations in paths.items():
        for verb, operation in operations.items():

            def status(headers, verb=verb, path=path):
                return api.client.request(verb, path.format(id="x"), headers=headers).status_code

            if not operation["security"]:
                unguarded.add(path)
                assert status({}) == 200
                continue
            [needed] = operation["security"][0]["key"]
            assert verb == "get" or needed != "read" or path in PREVIEWS, path
            assert status({}) == status({"Authorization": "Bearer wp_wrong"}) == 401, path
            for scope, headers in only.items():
                assert (status(headers) == 403) == (scope not in (needed, "admin")), (path, scope)

    assert unguarded == {"/healthz", "/readyz"}
    assert api.client.get("/docs").status_code == 200


def test_revoking_the_last_key_refuses_it_and_does_not_open_the_service(api):
    key, token = keys.create(api.context, "cmms", ["read"])
    headers = {"Authorization": f"Bearer {token}"}
    assert api.client.get("/v1/jobs", headers=headers).status_code == 200

    keys.revoke(api.context, key.id)

    assert api.client.get("/v1/jobs", headers=headers).status_code == 401
    assert api.client.get("/v1/jobs").headers["www-authenticate"] == "Bearer"


def test_a_token_is_not_stored(api):
    _, token = keys.create(api.context, "cmms", ["read"])

    with api.context.database.reading() as connection:
        assert token[3:] not in str(connection.execute(api_keys.select()).one()._asdict())


def test_with_no_key_a_foreign_host_or_origin_is_refused(api):
    def status(**headers):
        return api.client.get("/v1/jobs", headers=headers).status_code

    for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        assert status(host=host) == status(host=host, origin=f"http://{host}") == 200
    for host in ("plant.example", "127.0.0.1.plant.example", "[", ""):
        assert status(host=host) == 403
    for origin in ("https://plant.example", "null", "http://127.0.0.1:9"):
        assert status(origin=origin) == 403
    assert status(host="plant.example", **bearer(api, "read")) == 200


def test_two_callers_may_choose_the_same_idempotency_key(api):
    replies = [
        api.client.post(
            "/v1/jobs", json=quick_job(n), headers=bearer(api, "solve") | {"Idempotency-Key": "1"}
        )
        for n in (1, 2)
    ]

    assert len({reply.json()["id"] for reply in replies}) == 2


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_with_no_key_nothing_is_done_for_a_proxy(api):
    api.client.post("/v1/assets", json={"asset": "P-1"})

    for name in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via"):
        forwarded = {name: "192.0.2.7"}
        assert api.client.delete("/v1/assets?asset=P-1", headers=forwarded).status_code == 403
        assert api.client.get("/", headers=forwarded).status_code == 403
        assert api.client.get("/readyz", headers=forwarded).status_code == 200
    with socket.create_connection(("127.0.0.1", api.client.base_url.port)) as nginx:
        nginx.sendall(b"DELETE /v1/assets?asset=P-1 HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")
        assert b" 403 " in nginx.recv(100)

    assert len(api.client.get("/v1/assets").json()["items"]) == 1
