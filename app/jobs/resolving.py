"""A type's stored records as the numbers of a definition: `lives` or `history`."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats
from app.core.wording import counted, figure, quoted, suggestion
from app.history.clock import when
from app.history.columns import slices_of, take
from app.history.doubts import Doubt
from app.history.evidence import settled
from app.history.findings import FINDINGS
from app.history.inspections import LAST, inspections_of
from app.history.lives import Life, ObservedType
from app.history.settings import Ageing, ageing_of, same_unit
from app.history.signals import sizes_to_fit
from app.jobs import failure_details, pooling, taking
from app.jobs.mixed_paths import one_unit_each
from app.jobs.pooling import Definition
from app.solvers.degradation_threshold.definition import DegradationThresholdOnRecords
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import (
    MOST_READINGS,
    MOST_VALUES,
    FitTaken,
    HazardFitOnRecords,
)
from app.solvers.hazard_fit.records import inspections
from app.solvers.screening import set_aside_warning
from app.store import assets, past_lives
from app.store.past_lives import LifeRow

OnType = HazardFitOnRecords | DegradationThresholdOnRecords


def in_unit(connection: Connection, name: str, ageing: Ageing, unit: str | None) -> Ageing:
    """How a type ages for a job in this unit, which a type that has none takes from the job."""
    own = ageing.settings.age_unit
    if unit is None or same_unit(own, unit):
        return ageing
    if own is not None:
        detail = f"The records count age in {quoted(own)}, not {quoted(unit)}."
        raise InvalidInput(f"{detail} Use one unit for both.", "definition", "age_unit")
    settings = ageing.settings.model_copy(update={"age_unit": unit})
    return Ageing(settings, settled(settings, assets.evidence_counts(connection, name))[0])


def check_type(
    connection: Connection, form: OnType, *, selects: bool = False
) -> tuple[Ageing, int]:
    """How the type ages, and how many values it has of the signals that are asked for."""
    name = form.asset_type
    if (ageing := ageing_of(connection, [name]).get(name)) is None:
        known = [row.name for row in assets.types_from(connection)]
        remedy = suggestion(name, known) if known else "Load its records first."
        detail = f"There is no asset type {quoted(name)}. {remedy}"
        raise InvalidInput(detail, "definition", "asset_type")
    ageing = in_unit(connection, name, ageing, form.age_unit)
    sizes = sizes_to_fit(connection, name)
    if isinstance(form, HazardFitOnRecords):
        signals = taking.signals_of(connection, form, ageing) if selects else form.signals
        return ageing, sum(sizes.get(signal, 0) for signal in signals)
    if form.signal not in sizes:
        hint = suggestion(form.signal, sorted(sizes)) if sizes else "Load its readings first."
        detail = f"This type has no reading of {quoted(form.signal)}. {hint}"
        raise InvalidInput(detail, "definition", "signal")
    return ageing, sizes[form.signal]


def take_from_type(
    connection: Connection,
    form: OnType,
    definition: Definition,
    warnings: list[str],
    *,
    selects: bool,
) -> None:
    """Put `lives` or `history` in place of the fields that name records."""
    ageing, _ = check_type(connection, form)
    span = form.observed_from, form.observed_until
    observed = ObservedType(connection, form.asset_type, ageing, *span)
    if selects and isinstance(form, HazardFitOnRecords):
        form, observed = _with_defaults(connection, form, observed, definition)
    for name in ("asset_type", "signal", "window", "observed_from", "observed_until"):
        definition.pop(name, None)
    if ageing.settings.age_unit:
        definition["age_unit"] = ageing.settings.age_unit
    groups = _lives_with_warnings(observed, warnings)
    past = past_lives.counted(connection, form.asset_type)
    pooling.check_age_unit(past, definition, with_dated=bool(observed.assets))
    if isinstance(form, DegradationThresholdOnRecords):
        definition["history"] = _paths(connection, form, observed, groups, warnings, past)
        return
    definition["lives"] = _lives(connection, form, observed, groups, warnings, selects)
    definition["lives"] += pooling.fit_lives(past, form.signals)
    if not definition["lives"]:
        detail = " ".join(["This type has no life of known age in the observed span.", *warnings])
        raise InvalidInput(f"{detail} See /v1/data-quality.", "definition", "asset_type")
    if not selects or (form.costs and form.costs.modes):
        warnings += failure_details.pool_modes(form, definition["lives"])
    if not selects and form.observed_from is None and observed.failures_begin_late():
        first, failure = when(observed.since), when(observed.failure_times[0])
        detail = FINDINGS["late_failures"][1]
        warnings.append(f"{detail} They begin on {first}, and it is on {failure}.")


def _with_defaults(
    connection: Connection, form: HazardFitOnRecords, observed: ObservedType, definition: Definition
) -> tuple[HazardFitOnRecords, ObservedType]:
    """Fill in what a contest takes from the records, and note it in the definition."""
    ageing, since = observed.ageing, form.observed_from
    if since is None and (since := taking.logging_began(observed)):
        observed = ObservedType(connection, form.asset_type, ageing, since, form.observed_until)
    signals = taking.signals_of(connection, form, ageing)
    interval = form.interval or taking.interval_of(connection, observed, signals)
    static = [name for name in signals if observed.is_static(name)]
    taken = FitTaken(static_signals=static, observed_from=since)
    definition |= {"signals": signals, "taken": taken.model_dump(mode="json")}
    if interval:
        definition["interval"] = interval
    return form.model_copy(update={"signals": signals, "interval": interval}), observed


def _lives_with_warnings(observed: ObservedType, warnings: list[str]) -> Iterator[list[Life]]:
    """The lives in groups. After the last, `warnings` has one for each sort of finding."""
    counts, firsts = Counter[str](), dict[str, str]()
    for group in observed.groups():
        for own in group:
            for finding in own.findings:
                counts[finding.code] += 1
                if finding.code not in firsts:
                    firsts[finding.code] = (
                        f"{quoted(own.history.asset.tag)} on {when(finding.time)}"
                    )
        if lives := [life for own in group for life in own.lives]:
            yield lives
    settings, ages_by = observed.ageing.settings, observed.ageing.ages_by
    if ages_by == "calendar" and settings.age_unit is None and observed.assets:
        warnings.append("The type has no `age_unit`, so calendar ages are counted in days.")
    if ages_by == "running_total" and settings.age_source == "auto":
        warnings.append(FINDINGS["running_total"][1])
    lapses = observed.unlogged.lapses
    warnings += [f"{when(lapse.after)}: {FINDINGS['log_lapsed'][1]}" for lapse in lapses]
    for code, (_, detail) in FINDINGS.items():
        if counts[code] and code != "merged":
            more = f", and {counts[code] - 1:,} more like it" if counts[code] > 1 else ""
            warnings.append(f"{firsts[code]}{more}: {detail}")


def _lives(
    connection: Connection,
    form: HazardFitOnRecords,
    observed: ObservedType,
    groups: Iterator[list[Life]],
    warnings: list[str],
    selects: bool,
) -> list[Definition]:
    signals = [name for name in form.signals if observed.has_signal(name)]
    found, room = [], min(MOST_READINGS, MOST_VALUES // max(len(signals), 1))
    for lives in groups:
        life_of, ages, values = _inspected(
            connection, lives, signals, form.interval, warnings, selects
        )
        if (room := room - len(ages)) < 0:
            detail = "The records hold too many inspections to fit. Give a longer `interval`."
            raise InvalidInput(detail, "definition", "interval")
        details = failure_details.details_of(connection, lives, form.interval)
        for life, own, more in zip(lives, slices_of(life_of, len(lives)), details, strict=True):
            rows = zip(ages[own].tolist(), values[own].tolist(), strict=True)
            found.append(
                {
                    "asset": life.asset.tag,
                    "entry_age": life.entry_age,
                    "end_age": life.end_age,
                    "failed": life.failed,
                    "repairs": life.repairs,
                    **more,
                    "readings": [
                        {"age": age, "values": taking.measured(signals, row)} for age, row in rows
                    ],
                }
            )
    return found


def _inspected(
    connection: Connection,
    lives: Sequence[Life],
    signals: list[str],
    interval: float | None,
    warnings: list[str],
    selects: bool,
) -> tuple[np.ndarray, Floats, Floats]:
    """The life, age and values of each reading that the fit would keep, by its own rule."""
    if not signals:
        return np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))
    units = [life.unit for life in lives]
    seen = inspections_of(connection, units, signals, interval, in_hindsight=True)
    warnings += _set_aside(lives, seen.doubts)
    if selects:
        return taking.inspected(seen.rows)
    rows = take(seen.rows, seen.rows.role != LAST)
    entry, end = np.array([(life.entry_age, life.end_age) for life in lives]).T
    failed = np.array([life.failed for life in lives])
    life_of, ages, values = inspections(
        rows.unit, rows.age, rows.values.T, entry, end, failed, interval
    )
    return life_of, ages, values.T


def _set_aside(lives: Sequence[Life], doubts: Sequence[Doubt]) -> list[str]:
    """A warning that names the first few values that screening has set aside, if it has any."""
    places = [
        (each.signal, each.value, f"of {quoted(lives[each.unit].asset.tag)} on {when(each.time)}")
        for each in doubts
    ]
    return set_aside_warning(places)


def _paths(
    connection: Connection,
    form: DegradationThresholdOnRecords,
    observed: ObservedType,
    groups: Iterator[list[Life]],
    warnings: list[str],
    past: Sequence[LifeRow],
) -> list[Definition]:
    """Each unit's signal: the mean of each complete window, or else the last value at each age."""
    paths, short = pooling.paths(past, form.signal, form.window), 0
    for lives in groups:
        units = [
            life.unit._replace(after=max(life.unit.after, observed.since - 1)) for life in lives
        ]
        seen = inspections_of(
            connection, units, [form.signal], None, window=form.window, in_hindsight=True
        )
        warnings += _set_aside(lives, seen.doubts)
        rows = take(seen.rows, seen.rows.role != LAST)
        for life, own in zip(lives, slices_of(rows.unit, len(lives)), strict=True):
            last_at_its_age = np.diff(rows.age[own], append=np.inf) > 0
            ages, values = rows.age[own][last_at_its_age], rows.values[own, 0][last_at_its_age]
            low = np.flatnonzero(values <= form.offset)
            if len(low) and "offset" in form.model_fields_set and form.offset < form.failure_level:
                raise InvalidInput(
                    f"{quoted(form.signal)} of {quoted(life.asset.tag)} is "
                    f"{values[low[0]]:.12g} at age {figure(ages[low[0]])}, which is not above the "
                    "offset. Lower `offset`, give a `window`, or correct the reading.",
                    *("definition", "offset"),
                )
            if len(ages) >= 2:
                paths.append(pooling.past_unit(ages, values, life.end_age, life.failed))
            short += len(ages) == 1
    paths = one_unit_each(paths, warnings)
    if len(paths) < 2:
        detail = "Fewer than two units of known age have two readings, or two complete windows."
        raise InvalidInput(f"{detail} See /v1/data-quality.", "definition", "asset_type")
    if short:
        warnings.append(f"Left out for having only one reading: {counted(short, 'unit')}.")
    return paths
