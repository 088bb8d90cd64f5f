"""A meter that is read in outline gives the ages and findings that reading it whole would."""

from contextlib import closing

import numpy as np
import pytest

from app.core.settings import Settings
from app.core.time import DAY, EARLIEST
from app.history import outlines
from app.history.service import histories_of
from app.history.settings import Ageing, TypeSettings
from app.operations.runtime import open_migrated
from app.records.series_edits import Keys, stored_values, write_values
from app.store import assets, events, readings, rollups
from app.store.events import Event


@pytest.fixture
def connection(database_url):
    database = open_migrated(Settings(database_url=database_url)).database
    with closing(database), database.writing() as connection:
        assets.put_types(connection, {"pump": "{}"}, overwrite=False)
        yield connection


def new_asset(connection, tag, logged):
    assets.add_missing(connection, {tag: "pump"})
    asset = assets.find(connection, tag)
    events.put(connection, [(asset.serial, event) for event in logged])
    readings.add_series(connection, [(asset.serial, readings.METER)])
    return asset


def write(connection, asset, times, values):
    [series] = readings.series_of(connection, [asset.serial])[asset.serial].values()
    keys = Keys([series], [slice(0, len(times))], times)
    write_values(connection, keys, stored_values(connection, keys), values)


def history_of(connection, asset, ages_by, until=101 * DAY):
    types = {"pump": Ageing(TypeSettings(age_unit="hours"), ages_by)}
    return histories_of(connection, [asset], until, {asset.serial: EARLIEST}, types)[0]


def messy_meter(random):
    """It idles, restarts or runs on, blips, rolls over, and is contradicted by its events."""
    times = np.sort(random.choice(np.arange(1, 9600), 1200, replace=False)) * (DAY // 96)
    runs = np.repeat(random.random(30) < 0.7, 40)
    values = np.cumsum(random.choice([0, 0.25, 1], 1200) * runs) + random.choice([0, 500])
    logged = [Event(0, "installed", random.choice([None, 0.0, 500.0]))]
    for place in np.sort(random.choice(np.arange(50, 1150, 30), random.integers(8), replace=False)):
        what = random.choice(["replaced", "failed_replaced", "failed_repaired", "meter_changed"])
        age = random.choice([None, None, float(values[place] + random.choice([-90, 0, 70]))])
        time, date_only = int(times[place]), bool(random.integers(2))
        time = time // DAY * DAY if date_only else time
        logged.append(Event(time, str(what), age and abs(age), date_only=date_only))
        if what != "failed_repaired" and random.integers(2):
            values[place:] -= values[place]
        elif random.integers(2):
            values[place : place + 60] = 0
    for start in random.choice(1150, random.integers(10)):
        wrong = random.choice([0, 9999, values[start] + 40, values[start] / 2])
        values[start : start + random.choice([1, 2, 45])] = wrong
    return times, values, logged


def told_by(history, random):
    found = [history.findings, history.evidence, history.longest_silence]
    for unit in history.units:
        found += [unit.lacks, unit.fell_at]
        if track := unit.track:
            times = random.integers(track.begins, track.read_at + 1, 5)
            ages = random.uniform(track.first_age, track.last_age, 5).round()
            found += [track.begins, track.read_at, unit.age, track.shown(ages[0])]
            found += [track.known_at(int(times[0])), *track.reaches(ages), *track.at(times)]
    return found


# In each, a running total starts below the value that it counts from, and then climbs past it.
FALLS_AT_A_RENEWAL = (1620, 3495, 10507, 19756)


@pytest.mark.parametrize("seeds", [range(20), range(20, 40), FALLS_AT_A_RENEWAL], ids=str)
def test_an_outline_changes_no_age_and_no_finding(connection, monkeypatch, seeds):
    monkeypatch.setattr(rollups, "ROLLED", 4)
    for number in seeds:
        random = np.random.default_rng(number)
        times, values, logged = messy_meter(random)
        asset = new_asset(connection, f"P-{number}", logged)
        # Out of order, and with a deletion, so that falls come to lie between rollups.
        parts = np.split(np.arange(1200), np.sort(random.choice(np.arange(1, 1200), 4, False)))
        for place in random.permutation(5):
            write(connection, asset, times[parts[place]], values[parts[place]])
        gone = times[random.integers(1100) :][: random.integers(1, 60)]
        write(connection, asset, gone, np.full(len(gone), np.nan))
        manner = random.choice(["meter", "running_total"]), random.choice([70, 101]) * DAY

        told = []
        for most in (10**6, 20):
            monkeypatch.setattr(outlines, "READ_WHOLE", most)
            history = history_of(connection, asset, str(manner[0]), int(manner[1]))
            told.append(told_by(history, np.random.default_rng(number)))

        assert told[1] == told[0], number


def test_ten_times_the_values_make_no_longer_an_outline(connection):
    sizes = []
    for count in (6000, 60_000):
        asset = new_asset(connection, f"P-{count}", [Event(0, "installed")])
        times = np.linspace(DAY, 100 * DAY, count).astype(np.int64)
        write(connection, asset, times, times / DAY * 24)
        track = history_of(connection, asset, "meter").units[-1].track

        assert track.reaches(np.array([240.0, 1200.0])) == pytest.approx([10 * DAY, 50 * DAY])
        sizes.append(len(track._points))

    assert max(sizes) < 2 * rollups.ROLLED + 50
