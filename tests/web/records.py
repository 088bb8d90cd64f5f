"""A small plant's files, ending today, with two worn pumps whose tags could do harm."""

import csv
import io
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.web.pages import HOSTILE

WORN = [HOSTILE, "=1+1"]
TAGS = [*WORN, *(f"PLT-1/P-{number} A&B" for number in range(101, 109))]
CODES = {"NEW": "installed", "BRK": "failed_replaced", "PM": "replaced"}
WEEKS = 120


def _csv(headers, rows):
    text = io.StringIO()
    csv.writer(text).writerows([headers, *rows])
    return text.getvalue().encode()


def plant_files():
    """Events under the site's own codes, and weekly vibration. A pump fails when that is high."""
    rng, events, readings = np.random.default_rng(3), [], []
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(weeks=WEEKS, hours=1)
    for tag in TAGS:
        events.append([tag, start.isoformat(), "NEW"])
        vibration = 2.0
        for week in range(1, WEEKS + 1):
            now = start + timedelta(weeks=week)
            vibration += rng.exponential(0.2)
            if week == WEEKS and tag in WORN:
                vibration = 12.0
            readings.append([tag, now.isoformat(), round(vibration, 2)])
            overhaul = week == WEEKS - 3  # So that no other pump is worn today.
            if overhaul or (week < WEEKS - 3 and rng.random() < np.exp(1.2 * (vibration - 9))):
                then = now + timedelta(weeks=1, hours=-2)
                events.append([tag, then.isoformat(), "PM" if overhaul else "BRK"])
                vibration = 2.0
    return _csv(["asset", "time", "type"], events), _csv(["asset", "time", "vibration"], readings)
