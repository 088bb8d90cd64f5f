"""The forecast's speed beside ReLife's, and one forecast beside what happened.

The transformers are those still in service in ReLife's example data, replaced at 60 years. ReLife
gets the same Weibull, and gives its yearly failures and replacements. It gives a date on an edge to
the earlier year, so every age is moved a little off the edges; and it never replaces a unit that is
overdue, so the answers are compared on the others.

The drives are Backblaze's ST31500541AS, from 10 April to 19 May 2013. A Weibull is fitted to the
first 20 days, by each drive's hour meter, and the drives then in service are run to failure.
"""

import csv
import gzip
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.arrays import Floats
from app.planning.evidence import records_in
from app.solvers.kind import Problem
from app.solvers.registry import parse_problem, solve
from benchmarks.measure import Row, cpu_seconds, in_time, in_turns, public_data, within
from benchmarks.public_lives import grid_assets

_SHAPE, _SCALE, _LIMIT, _YEARS = 3.46597, 81.4432, 60.0, 30
_LAST_DAY_FITTED = "2013-04-29"


def _transformers(ages: Floats, samples: int) -> Problem:
    model = {
        "hazard": {"shape": _SHAPE, "scale": _SCALE},
        "costs": {"replacement": 3, "failure": 11},
        "replacement_age_by_state": [_LIMIT],
    }
    units = [{"asset": f"T{n}", "model": "t", "age": age} for n, age in enumerate(ages.tolist())]
    plant = {"models": {"t": model}, "units": units, "horizon": _YEARS, "period": 1}
    return parse_problem("forecast", plant, options={"samples": samples})


def _by_relife(ages: Floats) -> Floats:
    """Each year's failures, and its replacements of both sorts."""
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    policy = AgeReplacementPolicy(Weibull(_SHAPE, 1 / _SCALE))
    with warnings.catch_warnings(action="ignore"):
        failures = policy.annual_number_of_failures(_YEARS, ar=_LIMIT, a0=ages)[1]
        replacements = policy.annual_number_of_replacements(_YEARS, ar=_LIMIT, a0=ages)[1]
    return np.array([failures.sum(axis=1), replacements.sum(axis=1)])


def _speed() -> Iterator[Row]:
    lives = grid_assets("power_transformer")
    ages = np.array([life["end_age"] for life in lives if not life["failed"]], dtype=float) + 0.003
    periods = _transformers(ages[ages < _LIMIT], 0).solve().model_dump()["periods"]
    failures, planned = np.array([[p["failures"]["mean"], p["planned"]["mean"]] for p in periods]).T
    agree = np.allclose([failures, failures + planned], _by_relife(ages[ages < _LIMIT]), rtol=0.005)

    work = f"forecast, {len(ages):,} transformers over 30 years"
    ours, theirs = in_turns(_transformers(ages, 0).solve, lambda: _by_relife(ages))
    yield within(f"{work}, means alone", ours, "ReLife", theirs, 1, agree)
    yield in_time(f"{work}, with bands", cpu_seconds(_transformers(ages, 4000).solve, 2), 2)


def _drives() -> Iterator[Row]:
    days: dict[str, list[tuple[str, float, bool]]] = defaultdict(list)
    with gzip.open(public_data("backblaze_ST31500541AS_2013.csv.gz"), "rt", newline="") as file:
        for row in csv.DictReader(file):
            day = row["date"], float(row["smart_9_raw"]), row["failure"] == "1"
            days[row["serial_number"]].append(day)
    lives: list[dict[str, Any]] = []
    units, happened = [], 0
    for drive, own in days.items():
        if not (known := sorted(day for day in own if day[0] <= _LAST_DAY_FITTED)):
            continue
        (_, entry, _), (date, age, failed) = known[0], known[-1]
        lives.append({"entry_age": entry, "end_age": max(age, entry + 1), "failed": failed})
        if date == _LAST_DAY_FITTED and not failed:
            units.append({"asset": drive, "model": "drive", "age": age, "use_rate": 24})
            happened += any(day[2] for day in own)

    fit = solve("hazard_fit", {"lives": lives}, "likelihood").model_dump()
    records = records_in({"lives": lives})
    assert records is not None
    model = {"hazard": fit["hazard"], "costs": {"replacement": 1, "failure": 1}}
    model |= {"replacement_age_by_state": [None], "fitted_to": records.model_dump()}
    plant = {"models": {"drive": model}, "units": units, "horizon": 20, "period": 20}
    band = solve("forecast", plant).model_dump()["total"]["failures"]
    yield Row(
        f"forecast, failures of {len(units):,} drives in 20 days, fitted on {records.count} before",
        f"{band['mean']:.1f} ({band['p10']:.0f} to {band['p90']:.0f})",
        f"{happened} happened",
        "inside the band" if band["p10"] <= happened <= band["p90"] else "outside the band",
        "none: it is reported",
        True,
        None,
    )


def run() -> Iterator[Row]:
    """Time the transformers, and forecast the drives."""
    yield from _speed()
    yield from _drives()
