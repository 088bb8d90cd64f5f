"""Stored records as the numbers of a definition: `lives`, `history` and `start`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats
from app.core.wording import counted, figure, quoted, suggestion
from app.decisions.deciding import decide
from app.decisions.reviews import render
from app.decisions.verdict import when
from app.decisions.walk import ROUNDING
from app.history import settings as ageing
from app.history.lives import History, Life, TypeRecords
from app.history.quality import FINDINGS
from app.history.settings import TypeSettings
from app.solvers.degradation_threshold.definition import DegradationThresholdOnRecords
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import MOST_READINGS, MOST_VALUES, HazardFitOnRecords
from app.solvers.hazard_fit.records import inspections
from app.solvers.policy import Grading, Rule
from app.store import assets, readings

OnType = HazardFitOnRecords | DegradationThresholdOnRecords
Definition = dict[str, Any]


def _in_unit(settings: TypeSettings, unit: str | None) -> TypeSettings:
    if unit is not None and settings.age_unit not in (None, unit):
        detail = f"The records count age in {quoted(settings.age_unit or '')}, not {quoted(unit)}."
        raise InvalidInput(f"{detail} Use one unit for both.", "definition", "age_unit")
    return settings.model_copy(update={"age_unit": settings.age_unit or unit})


def check_type(connection: Connection, form: OnType) -> tuple[TypeSettings, int]:
    """The type's settings, and how many values it has of the signals that are asked for."""
    settings = ageing.settings_of(connection, [form.asset_type]).get(form.asset_type)
    if settings is None:
        hint = suggestion(form.asset_type, [row.name for row in assets.types_from(connection)])
        detail = f"There is no asset type {quoted(form.asset_type)}."
        fix = "Load its records first." if hint == "Leave it out." else hint
        raise InvalidInput(f"{detail} {fix}", "definition", "asset_type")
    sizes = readings.sizes_by_signal(connection, form.asset_type)
    if isinstance(form, HazardFitOnRecords):
        return _in_unit(settings, form.age_unit), sum(sizes.get(name, 0) for name in form.signals)
    if form.signal not in sizes:
        hint = suggestion(form.signal, sorted(sizes)) if sizes else "Load its readings first."
        detail = f"This type has no reading of {quoted(form.signal)}. {hint}"
        raise InvalidInput(detail, "definition", "signal")
    return _in_unit(settings, form.age_unit), sizes[form.signal]


def take_from_type(
    connection: Connection, form: OnType, definition: Definition, warnings: list[str]
) -> None:
    """Put `lives` or `history` in place of the fields that name records."""
    settings, _ = check_type(connection, form)
    span = form.observed_from, form.observed_until
    records = TypeRecords(connection, form.asset_type, settings, *span)
    for name in ("asset_type", "signal", "window", "observed_from", "observed_until"):
        definition.pop(name, None)
    if settings.age_unit:
        definition["age_unit"] = settings.age_unit
    histories = _with_warnings(records, warnings)
    if isinstance(form, DegradationThresholdOnRecords):
        definition["history"] = _history(form, records, histories, warnings)
        return
    definition["lives"] = _lives(form, records, histories)
    if not definition["lives"]:
        detail = " ".join(["This type has no life of known age in the observed span.", *warnings])
        raise InvalidInput(f"{detail} See /v1/data-quality.", "definition", "asset_type")
    if form.observed_from is None and records.failures_begin_late():
        dates = (
            f"They begin on {when(records.since)}, and it is on {when(records.failure_times[0])}."
        )
        warnings.append(f"{FINDINGS['late_failures'][1]} {dates}")


def _with_warnings(records: TypeRecords, warnings: list[str]) -> Iterator[History]:
    counts, firsts, by_calendar = Counter[str](), dict[str, str](), []
    for history in records.histories():
        tag = quoted(history.asset.tag)
        for code, time in history.timeline.doubts + history.doubts:
            counts[code] += 1
            firsts.setdefault(code, f"{tag} on {when(time)}")
        by_calendar += [tag] if history.lives and not history.metered else []
        yield history
        counts["metered"] += history.metered
    if counts.pop("metered", 0) and by_calendar:
        counts["mixed_ages"], firsts["mixed_ages"] = len(by_calendar), by_calendar[0]
    if by_calendar and records.settings.age_unit is None:
        warnings.append("The type has no `age_unit`, so calendar ages are counted in days.")
    for code, (_, detail) in FINDINGS.items():
        if counts[code] and code != "merged":
            more = f", and {counts[code] - 1:,} more like it" if counts[code] > 1 else ""
            warnings.append(f"{firsts[code]}{more}: {detail}")


def _lives(
    form: HazardFitOnRecords, records: TypeRecords, histories: Iterator[History]
) -> list[Definition]:
    signals = [name for name in form.signals if records.has_signal(name)]
    static = [name in records.settings.static_signals for name in signals]
    lives, room = [], min(MOST_READINGS, MOST_VALUES // max(len(signals), 1))
    for history in histories:
        series = records.points(history.asset, signals) if history.lives else []
        for life in history.lives:
            ages, values = life.readings(series, static)
            if len(ages):
                ages, values = _thinned(life, ages, values, form.interval)
            if (room := room - len(ages)) < 0:
                detail = "The records hold too many inspections to fit. Give a longer `interval`."
                raise InvalidInput(detail, "definition", "interval")
            lives.append(
                {
                    "asset": history.asset.tag,
                    "entry_age": life.entry_age,
                    "end_age": life.end_age,
                    "failed": life.failed,
                    "repairs": life.repairs,
                    "readings": [
                        {"age": age, "values": dict(zip(signals, row, strict=True))}
                        for age, row in zip(ages.tolist(), values.tolist(), strict=True)
                    ],
                }
            )
    return lives


def _thinned(
    life: Life, ages: Floats, values: Floats, interval: float | None
) -> tuple[Floats, Floats]:
    """The readings that the fit would keep, by its own rule."""
    entry, end, failed = (np.array([each]) for each in (life.entry_age, life.end_age, life.failed))
    _, kept, carried = inspections(
        np.zeros(len(ages), np.int64), ages, values.T, entry, end, failed, interval
    )
    return kept, carried.T


def _history(
    form: DegradationThresholdOnRecords,
    records: TypeRecords,
    histories: Iterator[History],
    warnings: list[str],
) -> list[Definition]:
    units, short = [], 0
    for history in histories:
        [points] = records.points(history.asset, [form.signal])
        points = points[points["time"] >= records.since]
        for life in history.lives:
            ages, table = life.readings([points], [False])
            ages, values = _averaged(ages, table[:, 0], form.window, life.end_age)
            if len(low := np.flatnonzero(values <= form.offset)):
                raise InvalidInput(
                    f"{quoted(form.signal)} of {quoted(history.asset.tag)} is "
                    f"{values[low[0]]:.12g} at age {figure(ages[low[0]])}, which is not above the "
                    "offset. Lower `offset`, give a `window`, or correct the reading.",
                    *("definition", "offset"),
                )
            if len(ages) >= 2:
                units.append({"times": ages.tolist(), "values": values.tolist()})
            short += len(ages) == 1
    if len(units) < 2:
        detail = "Fewer than two units of known age have two readings, or two complete windows."
        raise InvalidInput(f"{detail} See /v1/data-quality.", "definition", "asset_type")
    if short:
        warnings.append(f"Left out for having only one reading: {counted(short, 'unit')}.")
    return units


def _averaged(
    ages: Floats, values: Floats, width: float | None, end_age: float
) -> tuple[Floats, Floats]:
    """The mean of each complete window, dated at its end. With no window, the last at each age."""
    if width is None:
        last = np.diff(ages, append=np.inf) > 0
        return ages[last], values[last]
    windows, member = np.unique(
        np.maximum(np.ceil(ages / width - ROUNDING), 1), return_inverse=True
    )
    means = np.bincount(member, values) / np.bincount(member)
    complete = (windows - ROUNDING) * width <= end_age
    return windows[complete] * width, means[complete]


def take_start(
    connection: Connection,
    tag: str,
    grading: Grading | None,
    definition: Definition,
    warnings: list[str],
) -> None:
    """Put the age and state of an asset's unit in place of its tag.

    With no `grading` from a fit, the state is read as the asset's policy reads it.
    """
    if "start" in definition:
        raise InvalidInput("`asset` gives this. Leave out one of the two.", "definition", "start")
    if (asset := assets.find(connection, tag)) is None:
        raise InvalidInput(f"There is no asset {quoted(tag)}.", "definition", "asset")
    now = ageing.now(connection)
    [case] = decide(connection, [asset], now)
    unit = _in_unit(case.settings, definition.get("age_unit")).age_unit
    states = len(definition.get("condition", {}).get("transition", [()]))
    own = case.walk.rule.grading if case.walk else None
    if grading is None and own and len(own.edges) + 1 == states:
        grading = own
        warnings.append(f"The state of {quoted(tag)} was read by the bands of its policy.")
    probe = Rule(age_unit=unit, interval=definition.get("interval"), grading=grading)
    [case] = decide(connection, [asset], now, probe=probe)
    age = render(connection, [(asset, case.verdict, now)])[0].age
    if case.walk is None or age is None:
        raise InvalidInput(
            f"The age of {quoted(tag)} is unknown. Give its type an `age_unit` and post its "
            "installation or its meter, or give `start`.",
            *("definition", "asset"),
        )
    definition |= {"start": {"age": age}} | ({"age_unit": unit} if unit else {})
    state = case.walk.state
    if grading and state.level is not None:
        definition["start"]["state"] = int(state.level)
        if probe.interval and probe.signals and age - state.seen_age > 2 * probe.interval:
            warnings.append(f"The last reading of {quoted(tag)} is older than two intervals.")
    elif states > 1:
        lacks = (
            "has no complete reading" if grading else "has no fit or policy to read its state by"
        )
        warnings.append(f"{quoted(tag)} {lacks}, so its state is drawn as a new unit's is.")
