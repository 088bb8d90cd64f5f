import re

import pytest

from app.operations import keys
from app.store.tables import sessions
from app.web import site
from tests.harness.jobs import quick_job
from tests.web.pages import Page, post, sign_in

both_databases = pytest.mark.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)

OPEN = {"/sign-in", "/sign-out"}
NOT_READ = {
    "GET /jobs/new": "solve",
    "POST /jobs/new": "solve",
    "POST /jobs/{id}/cancel": "solve",
    "POST /jobs/{id}/policy": "solve",
    "POST /policies/new": "solve",
    "POST /policies/{id}/withdraw": "solve",
    "GET /import": "ingest",
    "POST /import": "ingest",
    "POST /imports/{id}/undo": "admin",
    "POST /asset": "ingest",
    "POST /asset/register": "ingest",
    "POST /asset/repair": "solve",
    "POST /asset-type": "ingest",
    "POST /asset-type/remove": "admin",
    "POST /asset/event": "ingest",
    "POST /asset/reading": "ingest",
    "POST /asset/correct": "ingest",
    "POST /asset/corrections/{id}/undo": "ingest",
    "POST /recommendations/{id}": "ingest",
    "POST /policies/{id}/refit": "solve",
    "POST /proposals/{id}": "solve",
    "POST /plan": "solve",
    "POST /plan/change": "solve",
    "POST /forecast": "solve",
}
ALSO_READ = {"POST /plan", "POST /plan/change", "POST /forecast"}  # They show stored things.
ROUTES = [
    (verb, route.path)
    for router in site.ROUTERS
    for route in router.routes
    for verb in route.methods
]


def visit(api, verb, path, **headers):
    address = re.sub(r"\{\w+\}", "x", path)
    return api.client.request(verb, address, headers={"Origin": api.url} | headers)


def test_every_page_needs_a_session_with_the_scope_of_its_api_route(api):
    guarded = [(verb, path) for verb, path in ROUTES if path not in OPEN]
    keys.create(api.context, "cmms", ["read"])
    for verb, path in guarded:
        assert visit(api, verb, path).headers["location"].startswith("/sign-in"), path

    for scope in keys.SCOPES:
        sign_in(api, scope)
        for verb, path in guarded:
            needed = NOT_READ.get(f"{verb} {path}", "read")
            assert verb == "GET" or needed != "read", path
            status = visit(api, verb, path).status_code
            enough = ("admin",) if f"{verb} {path}" in ALSO_READ else (needed, "admin")
            assert (status == 403) == (scope not in enough), (verb, path, scope)
            assert status < 500, path


@both_databases
def test_the_cookie_is_hidden_from_scripts_and_neither_holds_the_key_nor_is_stored(api):
    _, token = keys.create(api.context, "engineer", ["read"])

    cookie = post(api, "/sign-in", {"key": f" {token}\n"}).headers["set-cookie"]

    assert {"HttpOnly", "SameSite=lax", "Max-Age=43200"} <= set(cookie.split("; "))
    assert token[3:] not in cookie
    session = api.client.cookies["wearplan_session"]
    with api.context.database.reading() as connection:
        assert session not in str(connection.execute(sessions.select()).one())
    assert api.client.get("/v1/jobs").status_code == 401
    bearer = {"Authorization": f"Bearer {session}"}
    assert api.client.get("/v1/jobs", headers=bearer).status_code == 401


def test_the_cookie_is_secure_where_the_browser_uses_https(api):
    _, token = keys.create(api.context, "engineer", ["read"])
    behind_a_proxy = {"Host": "plant.example", "Origin": "https://plant.example"}

    reply = api.client.post("/sign-in", data={"key": token}, headers=behind_a_proxy)

    assert "Secure" in reply.headers["set-cookie"]


@both_databases
@pytest.mark.parametrize("end", ["revoked", "signed out"])
def test_a_session_holds_on_every_copy_until_it_is_ended(open_api, end):
    first, second = open_api(), open_api()
    key, _ = sign_in(first, "read")
    second.client.cookies.update(first.client.cookies)
    assert second.client.get("/jobs").status_code == 200

    if end == "revoked":
        keys.revoke(first.context, key.id)
    else:
        post(first, "/sign-out")

    assert second.client.get("/jobs").status_code == 303


@both_databases
def test_a_session_expires_and_is_then_forgotten(api, monkeypatch):
    _, token = keys.create(api.context, "engineer", ["read"])
    monkeypatch.setattr(keys, "SESSION_SECONDS", -1)
    api.client.cookies["wearplan_session"] = keys.sign_in(api.context, token)

    assert api.client.get("/jobs").status_code == 303
    keys.sign_in(api.context, token)
    with api.context.database.reading() as connection:
        assert len(connection.execute(sessions.select()).all()) == 1


def test_a_wrong_key_is_told_so_and_not_echoed(api):
    keys.create(api.context, "engineer", ["read"])

    reply = post(api, "/sign-in", {"key": "wp_mistyped"})

    assert reply.status_code == 403
    assert "unknown or revoked" in reply.text
    assert "mistyped" not in reply.text
    assert "set-cookie" not in reply.headers


def test_signing_in_leads_back_to_the_page_asked_for_and_never_to_another_site(api):
    _, token = keys.create(api.context, "engineer", ["read"])
    asked = api.client.get("/jobs?status=failed").headers["location"]
    assert asked == "/sign-in?next=%2Fjobs%3Fstatus%3Dfailed"

    def onward(path):
        return post(api, "/sign-in", {"key": token, "next": path}).headers["location"]

    assert onward("/jobs?status=failed") == "/jobs?status=failed"
    for path in ("//plant.example", "/\\plant.example", "/\t/plant.example", "https://a.example"):
        assert onward(path) == "/"


@pytest.mark.parametrize("keys_on", [False, True])
def test_no_form_is_taken_from_another_site(api, keys_on):
    job_id = api.submit(quick_job())
    if keys_on:
        sign_in(api, "admin")
    elsewhere = [
        {"Origin": "https://plant.example"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
        {"Origin": api.url, "Sec-Fetch-Site": "same-site"},
        {},
    ]

    for path in (path for verb, path in ROUTES if verb == "POST"):
        for headers in elsewhere:
            reply = api.client.post(path.format(id=job_id), headers=headers)
            assert reply.status_code == 403, (path, headers)
    assert "Queued" in api.client.get(f"/jobs/{job_id}").text


def test_behind_a_proxy_that_changes_the_host_forms_come_from_the_public_url(open_api):
    api = open_api(public_url="http://plant.example:8080/")
    sign_in(api, "read")

    reply = api.client.post("/sign-out", headers={"Origin": "http://plant.example:8080"})

    assert reply.status_code == 303


def test_with_no_key_pages_refuse_a_foreign_host(api):
    for verb, path in ROUTES:
        if path not in OPEN:
            foreign = {"Host": "plant.example", "Origin": "http://plant.example"}
            assert visit(api, verb, path, **foreign).status_code == 403, path
    assert api.client.get("/sign-in").headers["location"] == "/"


def test_a_form_over_the_size_limit_is_refused(open_api):
    api = open_api(max_body_mb=2)

    assert post(api, "/sign-in", {"key": "x" * 1_100_000}).status_code == 413
    assert post(api, "/jobs/new", {"kind": "x" * 2_100_000}).status_code == 413


@pytest.mark.parametrize("scope", ["ingest", "solve", "read"])
def test_a_key_lands_on_a_page_that_it_may_open_and_sees_no_link_that_it_may_not(api, scope):
    job = api.solve(quick_job())
    _, token = keys.create(api.context, "engineer", [scope])

    first = post(api, "/sign-in", {"key": token}).headers["location"]

    assert api.client.get(first).status_code == 200
    for address in {first, "/", "/jobs", "/policies", f"/jobs/{job['id']}"}:
        page = Page(api.client.get(address).text)
        for link in {each["href"] for each in page.having("href")} - {"/docs"}:
            assert api.client.get(link).status_code != 403, (address, link)
