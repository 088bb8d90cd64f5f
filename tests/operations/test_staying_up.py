"""Reads and health checks go on, whatever writers do and when nothing can be written."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from sqlalchemy import event as sql_event

from app.decisions import current, reviews
from app.decisions import service as decisions
from app.history import service as histories
from app.history import settling
from app.jobs import running, sweeper
from app.store import assets
from tests.harness.jobs import quick_job
from tests.harness.plant import event, on_sqlite, reading
from tests.harness.servers import until

on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


@pytest.fixture
def two_pumps(plant, clock):
    """P-1 goes unread from day 10, and P-2 from day 50."""
    clock.day = 11
    plant.pumps()
    plant.events(event(0, "installed"), event(0, "installed", "P-2"))
    plant.readings(reading(10, 1), *(reading(day, 1, "P-2") for day in range(10, 60, 10)))
    plant.watch_vibration()
    return plant


@contextmanager
def an_import_of(api, tag):
    with api.context.database.writing() as connection:
        assets.lock_plant(connection)
        assets.tagged(connection, [tag], lock=True)
        yield


@contextmanager
def no_writes(request, api, database_url):
    """A read-only PostgreSQL, or a SQLite that has no room to grow."""
    database = api.context.database
    if database.file:

        def cap(connection, *_):
            connection.execute("PRAGMA max_page_count=1")  # It stops at the present size.

        sql_event.listen(database.engine, "checkout", cap)
        yield "disk is full"
        sql_event.remove(database.engine, "checkout", cap)
    else:
        server, name = request.getfixturevalue("postgres"), database_url.rpartition("/")[2]
        server.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        others = f"FROM pg_stat_activity WHERE datname = '{name}'"
        server.execute(f"SELECT pg_terminate_backend(pid, 5000) {others}")
        yield "read-only"
        server.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    database.close()


def test_reads_are_right_while_a_crowd_of_writers_waits(two_pumps, clock):
    api = two_pumps.api
    with ThreadPoolExecutor(60) as crowd, an_import_of(api, "P-1"):
        late = [[reading(day / 100, heat=1)] for day in range(60)]
        writes = [crowd.submit(api.client.post, "/v1/readings", json=each) for each in late]
        until(lambda: api._server.config.app.state.intake.lane_for(0).locked())
        clock.day = 55

        found = two_pumps.items("decisions", limit=1)
        assert [(each["asset"], each["action"]) for each in found] == [
            ("P-1", "unknown"),
            ("P-2", "continue"),
        ]
        assert decisions.counts(api.context)["unknown"] == 1
        assert api.client.get("/readyz").is_success
        assert not any(each.done() for each in writes)

    assert {each.result().status_code for each in writes} == {200}
    assert [each["reason"] for each in two_pumps.items("decisions")] == [e["reason"] for e in found]


@on_postgresql
def test_during_an_import_other_assets_are_made_written_and_reviewed(two_pumps, clock):
    api = two_pumps.api
    with ThreadPoolExecutor(1) as admin, an_import_of(api, "P-1"):
        setting = admin.submit(two_pumps.send, "PATCH", "asset-types", {"name": "pump"})
        two_pumps.post("assets", {"asset": "P-3", "asset_type": "pump"})
        for day in range(8):
            two_pumps.readings(reading(day, 1, "P-3"))
        clock.day = 80
        until(lambda: two_pumps.announced("P-2")[-1] == "unknown")
        assert not setting.done()

    assert setting.result()["assets"] == 3


def test_a_database_that_takes_no_writes_says_so_and_is_still_read(
    request, two_pumps, clock, database_url
):
    api, many = two_pumps.api, [reading(day / 1000, heat=1) for day in range(5000)]

    with no_writes(request, api, database_url) as cause:
        for reply in (api.client.post("/v1/readings", json=many), api.client.get("/readyz")):
            assert reply.status_code == 503 and cause in reply.json()["detail"]
        clock.day = 55
        assert two_pumps.action() == "unknown"
        assert api.client.get("/").is_success

    until(lambda: api.client.get("/readyz").is_success)
    assert two_pumps.readings(*many)["accepted"] == 5000


@on_postgresql
def test_a_job_that_ends_while_nothing_can_be_written_is_kept(
    request, open_api, database_url, monkeypatch
):
    api, solved, go_on = open_api(lease_seconds=0.5), threading.Event(), threading.Event()
    solve = running._Attempt._solve

    def solve_and_wait(attempt):
        result = solve(attempt)
        solved.set()
        go_on.wait()
        return result

    monkeypatch.setattr(running._Attempt, "_solve", solve_and_wait)
    with ThreadPoolExecutor(1) as worker:
        job = worker.submit(api.solve, quick_job())
        assert solved.wait(180)
        with no_writes(request, api, database_url):
            go_on.set()
            until(lambda: api.context.database.unwritable)
            sweeper.sweep(api.context)

        assert job.result()["attempts"] == 1


@on_sqlite
def test_a_large_type_is_settled_a_few_assets_at_a_time(plant, clock, monkeypatch):
    clock.day, tags, sizes, survey = 100, [f"P-{n}" for n in range(7)], [], settling.survey
    plant.pumps("hours", age_source="calendar")
    plant.events(*(event(0, "installed", tag) for tag in tags))
    plant.readings(*(reading(day, 1, tag, age=day * 5) for tag in tags for day in (10, 20)))
    monkeypatch.setattr(histories, "_VALUES_AT_ONCE", 8)
    monkeypatch.setattr(
        settling,
        "survey",
        lambda connection, some: sizes.append(len(some)) or survey(connection, some),
    )

    changed = plant.send("PATCH", "asset-types", {"name": "pump", "age_source": "auto"})

    assert changed["ages_by"] == "meter" and max(sizes) == 2
    assert {each["age"] for each in plant.items("decisions")} == {100}


@on_sqlite
def test_the_worklist_does_not_wait_for_a_policy_on_many_assets(two_pumps, monkeypatch):
    monkeypatch.setattr(current, "ASSETS_AT_ONCE", 2)
    before, began, go_on = two_pumps.items("decisions"), threading.Event(), threading.Event()
    monkeypatch.setattr(
        reviews, "settle_types", lambda _, waits=None: waits or began.set() or go_on.wait()
    )
    with ThreadPoolExecutor(1) as engineer:
        policy = engineer.submit(two_pumps.watch_threshold)
        assert began.wait(180)
        assert len(two_pumps.items("decisions")) == 2
        go_on.set()
        policy.result()

    policies = {each["policy_id"] for each in two_pumps.items("decisions")}
    assert len(policies) == 1 and before[0]["policy_id"] not in policies
