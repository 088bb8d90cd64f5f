"""Thinning changes nothing that a policy in force, a stored fit or a chart shows."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from app.core.time import DAY, to_microseconds
from app.decisions import service as decisions
from app.feeds.batches import store
from app.feeds.messages import Content, FeedValue
from app.records.traces import traces
from app.retention import service as retention
from app.store.readings import METER
from tests.harness.plant import BANDS, THRESHOLD, WEAR, day, event, on_sqlite, stamp

DAYS, SPACING = 12, 40_000_000
QUICK = WEAR | {"interval": 1.3, "hazard": {"shape": 2.5, "scale": 40}}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(retention, "_VALUES_AT_ONCE", 7001)
    monkeypatch.setattr(retention, "_PAUSE_SECONDS", 0)


def feed(plant, first=0, last=DAYS, **columns):
    """A value of each signal every 40 seconds. A column is a function of the day."""
    times = np.arange(first * DAY + 7, last * DAY, SPACING)
    start, columns = to_microseconds(day(0)), {n: each(times / DAY) for n, each in columns.items()}
    values = [
        FeedValue("P-1", METER if name == "age" else name, start + time, value)
        for name, own in columns.items()
        for time, value in zip(times.tolist(), own.tolist(), strict=True)
    ]
    store(plant.api.context, [Content(values)])


def thin(plant):
    context = plant.api.context
    settings = context.settings.model_copy(update={"raw_readings_days": 1})
    retention.thin_old_readings(replace(context, settings=settings), threading.Event())


def stored(plant, signal):
    return plant.items("readings", signal=signal, limit=1000)


def wear(days):
    noise = np.random.default_rng(0).normal(0, 0.1, len(days))
    return np.exp(0.5 + (days % 5) / 2.5 + noise)


def meter(days):
    """It stands still at times, and has a blip."""
    total = 500 + np.cumsum(np.random.default_rng(1).choice([0, 0, 0.0005, 0.001], len(days)))
    total[4000:4003] = 0
    return total


def approximately(answer):
    if isinstance(answer, dict):
        return {name: approximately(each) for name, each in answer.items()}
    if isinstance(answer, list):
        return [approximately(each) for each in answer]
    return pytest.approx(answer, rel=1e-9) if isinstance(answer, float) else answer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database_url", "policy", "by_meter"),
    [
        ("sqlite", "limits", True),
        ("sqlite", "limits", False),
        ("sqlite", "stages", True),
        ("sqlite", "means", False),
        ("postgresql", "means", True),
    ],
    indirect=["database_url"],
)
def test_orders_ages_fits_and_charts_stay_as_they_were(plant, clock, policy, by_meter):
    clock.day = DAYS
    plant.pumps(age_source="running_total" if by_meter else "calendar")
    plant.events(event(0, "installed", age=500), event(5.03, "failed_replaced"))
    feed(plant, vibration=wear, **({"age": meter} if by_meter else {}))
    if policy == "means":
        plant.watch_threshold(5, THRESHOLD | {"interval": 1}, window=0.7, starts_at=stamp(0))
    else:
        staged = {"horizon": 26} if policy == "stages" else {"replace_at": "inspections"}
        job = plant.solve(
            "control_limits" if policy == "stages" else "long_run_limit", QUICK | staged
        )
        plant.enforce(job, bands=BANDS, starts_at=stamp(2.2))

    def answers():
        [trace] = traces(plant.api.context, "P-1", buckets=20)
        return {
            "decision": plant.decision(as_of=stamp(DAYS)),
            "inspections": [vars(each) for each in decisions.inspections(plant.api.context, "P-1")],
            "lives": plant.lives(signals=["vibration"], interval=1 if policy == "means" else 1.3),
            "chart": [trace.count, min(trace.values), max(trace.values)],
            "findings": plant.findings(),
        }

    before = answers()
    thin(plant)

    assert before["decision"]["action"] == "replace"
    assert answers() == approximately(before)
    assert len(stored(plant, "vibration")) < 0.3 * before["chart"][0]


@on_sqlite
def test_a_later_policy_sees_usual_values_and_true_means(plant, clock):
    clock.day = DAYS
    plant.pumps()
    plant.events(event(0, "installed"))
    # One value in 15 is high, and never the one that begins five minutes or ends an hour.
    feed(plant, vibration=lambda days: np.where(np.arange(len(days)) % 15 == 11, 8.0, 2.0))

    thin(plant)

    old = [
        each["values"]["vibration"]
        for each in stored(plant, "vibration")
        if each["time"] < stamp(10)
    ]
    assert np.mean(old) < 2.05
    plant.watch_threshold(window=2, starts_at=stamp(0))
    means = [each.value for each in decisions.inspections(plant.api.context, "P-1")]
    assert means and means == pytest.approx([2.4] * len(means), rel=1e-3)


@on_sqlite
def test_it_is_off_by_default_and_follows_late_and_deleted_values(plant, clock):
    def count():
        return traces(plant.api.context, "P-1")[0].count

    clock.day, a_day = 6, DAY // SPACING
    feed(plant, 2, 4, heat=wear)
    retention.thin_old_readings(plant.api.context, threading.Event())
    assert len(stored(plant, "heat")) == 2 * a_day

    thin(plant)
    feed(plant, 0, 2, heat=wear)
    thin(plant)

    assert count() == 4 * a_day and len(stored(plant, "heat")) < 4 * 24 * 15
    plant.send("DELETE", "readings", asset="P-1", until=stamp(1))
    assert count() == 3 * a_day


def post_import(plant, offset, value, **query):
    """Two days of one value, every 40 seconds."""
    times = (stamp((offset + 40 * number) / 86_400) for number in range(2 * 2160))
    text = "\n".join(["asset,time,vibration", *(f"P-1,{time},{value}" for time in times)])
    reply = plant.client.post("/v1/readings", content=text, params=query)
    return reply.raise_for_status().json()["import_id"]


@pytest.mark.parametrize(("offset", "manner"), [(10, "error"), (20, "replace")])
def test_an_undone_import_leaves_nothing_in_what_was_thinned(plant, clock, offset, manner):
    clock.day = 4
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.watch_threshold(window=1)
    right = post_import(plant, 20, 2.0)
    wrong = post_import(plant, offset, 6.0, on_conflict=manner)
    thin(plant)

    plant.send("DELETE", f"imports/{wrong}")

    [chart] = traces(plant.api.context, "P-1")
    assert plant.decision()["value"] == 2.0 and set(chart.values) == {2.0}
    assert 0 < len(stored(plant, "vibration")) < 1000  # Of 4,320.

    plant.send("DELETE", f"imports/{right}")
    assert traces(plant.api.context, "P-1") == []
