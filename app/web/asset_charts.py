"""An asset's figures and charts."""

from collections.abc import Sequence

import numpy as np

from app.core.arrays import Floats
from app.core.names import names_differ
from app.core.time import SECOND, local_zone
from app.core.wording import counted
from app.decisions.schemas import Decision, PastInspection
from app.policies.schemas import Policy
from app.records.service import Selection, StoredEvent
from app.records.traces import SignalTrace
from app.web import rounding
from app.web.axes import Axis
from app.web.charts import Bar, Bars, Chart, Level, Line, Mark, Markers, Tone, Uprights
from app.web.results.view import Figure, Panel, UnitLabels, risk
from app.web.rounding import rounded
from app.web.templating import day, days_away

_EVENTS: dict[str, tuple[str, Tone]] = {
    "installed": ("Installed", "third"),
    "replaced": ("Replaced", "fourth"),
    "failed_replaced": ("Failed, replaced", "limit"),
    "failed_repaired": ("Failed, repaired", "second"),
    "retired": ("Retired", "fifth"),
    "meter_changed": ("Meter changed", "sixth"),
}
_TREND_INSPECTIONS, _FEWEST_FOR_A_TREND = 6, 3
_MOST_IN_A_TREND = 200
_FLATTENING = 5
_LIFE = {"p10": "1 in 10 fail within", "p50": "Half fail within", "p90": "9 in 10 fail within"}


def figures(decision: Decision, policy: Policy | None, age_unit: str | None) -> list[Figure]:
    """The key figures of a decision, for the top of its asset's page."""
    units, found = UnitLabels(age_unit), []
    if decision.due_at:
        found.append(Figure("Due", day(decision.due_at), days_away(decision.due_at)))
    if decision.age is not None:
        found.append(Figure("Age", decision.age, age_unit or ""))
    # Past an age limit, the limit on the hazard is the hazard itself, which would say nothing.
    limit = ""
    if decision.control_limit is not None and decision.control_limit != decision.hazard:
        limit = f"limit {rounded(decision.control_limit)}"
    if decision.value is not None:
        found.append(Figure("Signal", decision.value, limit))
    elif decision.hazard is not None:
        found.append(Figure(f"Hazard {units.per_time}", decision.hazard, limit))
    if (failing := decision.failure_probability_next) is not None:
        span = f"{rounded(policy.interval)} {units.time}" if policy and policy.interval else ""
        found.append(Figure("Chance of failure", risk(failing), f"within {span or 'one interval'}"))
    if (life := (decision.remaining_life or {}).get("p50")) is not None:
        found.append(Figure("Remaining life", rounding.life(life), f"{units.time}, median"))
    if decision.reading_at:
        found.append(
            Figure("Last reading", day(decision.reading_at), days_away(decision.reading_at))
        )
    return found


def outlook(
    decision: Decision, inspections: Sequence[PastInspection], age_unit: str | None
) -> list[Panel]:
    """The charts of the unit in service: its risk so far, and its remaining life."""
    units = UnitLabels(age_unit)
    panels: list[Panel] = [_risk_chart(inspections, units)] if inspections else []
    life = decision.remaining_life or {}
    if any(life.get(name) for name in _LIFE):
        rough = {name: age and rounding.estimate(age, 2) for name, age in life.items()}
        bars = [Bar(words, rough.get(name), name == "p50") for name, words in _LIFE.items()]
        note = "Of units like this one, if they are left in."
        panels.append(Bars("Remaining life", f"Further age ({units.time})", bars, note))
    return panels


def _risk_chart(inspections: Sequence[PastInspection], units: UnitLabels) -> Chart:
    by_signal = any(each.value is not None for each in inspections)
    ages = [each.age for each in inspections]
    found = [each.value if by_signal else each.hazard for each in inspections]
    limits = [each.control_limit for each in inspections]
    marks: list[Mark] = [Line("Found at the inspection", ages, found, dots=True)]
    if len(set(limits)) == 1 and limits[0] is not None:
        marks.append(Level(f"Limit {rounded(limits[0])}", limits[0]))
    elif any(limit is not None for limit in limits):
        marks.append(Line("Limit", ages, limits, "limit"))
    if over := [n for n, each in enumerate(inspections) if each.over]:
        marks.append(
            Markers("Over the limit", [ages[n] for n in over], [found[n] for n in over], "limit")
        )
    drawn = [value for value in (*found, *limits) if value]
    y = Axis("Signal (in the signal's unit)")
    if not by_signal:
        wide = bool(drawn) and max(drawn) > 100 * min(drawn)
        y = Axis(units.hazard, form="log") if wide else Axis(units.hazard, 0)
    note = "The unit in service, by the policy that applies now."
    return Chart("Risk against the limit", Axis(units.age), y, marks, note)


def signal_chart(
    trace: SignalTrace,
    events: Sequence[StoredEvent],
    chosen: Selection,
    inspections: Sequence[PastInspection],
    policy: Policy | None,
) -> Chart:
    """One signal over the chosen period, with the asset's events, its limit and its trend."""
    marks: list[Mark] = [Line("", [at.timestamp() for at in trace.times], trace.values, dots=True)]
    first, last = (microseconds / SECOND for microseconds in chosen.span)
    for event_type, (label, tone) in _EVENTS.items():
        times = [event.time.timestamp() for event in events if event.type == event_type]
        if times := [at for at in times if first <= at <= last]:
            marks.append(Uprights(label, times, tone))
    watched = policy is not None and trace.signal in policy.signals
    if inspections and not names_differ(inspections[-1].signal, trace.signal):
        marks += _limit_and_trend(trace, inspections)
    days = dict.fromkeys(map(day, (*trace.times[:1], *trace.times[-1:])))
    note = ", ".join(filter(None, (counted(trace.count, "reading"), " to ".join(days))))
    note += ". The policy uses this signal." if watched else "."
    if len(trace.values) < trace.count:
        note += " The line is thinned, and keeps every stretch's highest and lowest."
    y = Axis(f"{trace.signal} (as recorded)")
    limits = [mark.y for mark in marks if isinstance(mark, Level)]
    if span := _span_without_slips(np.array(trace.values), limits):
        y = Axis(y.label, *span)
        furthest = max(trace.values, key=lambda value: abs(value - span[0]))
        note += f" Lone values run off the chart, as far as {rounded(furthest)}."
    return Chart(trace.signal, Axis(f"Time ({local_zone()})", form="time"), y, marks, note)


def _steadied(values: Floats) -> Floats:
    """Each value as the median of itself and its neighbours, so that a lone spike is gone."""
    if len(values) < _FEWEST_FOR_A_TREND:
        return values
    inner = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    return np.concatenate([values[:1], inner, values[-1:]])


def _span_without_slips(values: Floats, limits: Sequence[float]) -> tuple[float, float] | None:
    """The range to draw, if lone values lie so far out that they would flatten the rest."""
    usual = np.append(_steadied(values), limits)
    if not len(values) or not 0 < _FLATTENING * (width := float(np.ptp(usual))) < np.ptp(values):
        return None
    return float(usual.min()) - width / 5, float(usual.max()) + width / 5


def _trend(x: Floats, y: Floats) -> tuple[float, float]:
    """A line's slope and its height at 0, by Theil and Sen, which a mistyped value cannot tilt."""
    every = len(x) // _MOST_IN_A_TREND + 1
    early, late = (every * each for each in np.triu_indices(len(x[::every]), 1))
    slope = float(np.median((y[late] - y[early]) / (x[late] - x[early])))
    return slope, float(np.median(y - slope * x))


def _limit_and_trend(trace: SignalTrace, inspections: Sequence[PastInspection]) -> list[Mark]:
    """The signal's limit at the last inspection, and its recent trend carried on towards that."""
    limit = inspections[-1].signal_limit
    marks: list[Mark] = [] if limit is None else [Level(f"Replace at {rounded(limit)}", limit)]
    times, first = np.unique([at.timestamp() for at in trace.times], return_index=True)
    values = np.array(trace.values)[first]
    recent = times >= inspections[-_TREND_INSPECTIONS:][0].time.timestamp()
    if recent.sum() < _FEWEST_FOR_A_TREND or trace.times[-1] < inspections[-1].time:
        return marks
    ahead = times[-1] - times[recent][0]
    change, now = _trend((times[recent] - times[-1]) / ahead, values[recent])
    share = 1.0
    if limit is not None and change and (limit - now) / change > 0:
        share = min((limit - now) / change, 1.0)
    onward = [times[-1], times[-1] + share * ahead], [now, now + share * change]
    return [*marks, Line("Heading, at its recent trend", *onward, "second")]
