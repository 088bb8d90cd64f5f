"""What one asset's records show of how its type ages, and what those of all its assets settle."""

from collections.abc import Mapping, Sequence
from typing import Literal

from app.core.time import DAY
from app.core.wording import counted, quoted
from app.history.meters import MeterLog, MeterPoints
from app.history.settings import TypeSettings, calendar_length
from app.history.stays import Stay
from app.store.assets import AgesBy, Evidence
from app.store.events import Event
from app.store.readings import Series

Renewal = Literal["restarts", "runs_on", "unclear"]

# Where running totals are kept, a meter goes back only when it is changed or rolls over.
_MOST_RESTARTS_OF_A_TOTAL = 0.1
# A machine that runs less than this share of the time is rarer than a mistyped age.
_LEAST_USE = 0.05
# A first value within this share of what the usual rate of use gives is what a restart would show.
_AS_IF_RESTARTED = 0.25


def renewal(stay: Stay, log: MeterLog, before: MeterLog) -> Renewal | None:
    """What the meter did as this unit was put in, if the records tell."""
    if stay.start is None or stay.new_meter or not len(log.points):
        return None
    time, value = int(log.points["time"][0]), float(log.points["value"][0])
    if not before.last:
        return "unclear" if time == stay.start and value > 0 else None
    if value < before.last:
        return "restarts"
    if (pace := before.pace or log.pace) is None:
        return "unclear"
    if_restarted = pace * (time - stay.start)
    if value - if_restarted > before.last / 2:
        return "runs_on"
    # Read late, a restarted meter has passed the old unit's value. That is no sign of a total.
    return None if abs(value - if_restarted) < _AS_IF_RESTARTED * value else "unclear"


def evidence_of(
    settings: TypeSettings,
    stays: Sequence[Stay],
    logs: Sequence[tuple[MeterLog, MeterLog]],
    events: Sequence[Event],
    meter: MeterPoints,
    series: Sequence[Series],
) -> Evidence:
    """The evidence of an asset's last stays. `series` are those that have a value by now."""
    on_events = {event.age: event.time for event in events if event.age}
    meter = meter[meter["time"] > stays[0].after] if len(meter) else meter
    read = meter[meter["value"] > 0] if len(meter) else meter
    if not on_events and not len(read):
        return Evidence("no_meter" if series or len(events) > 1 else "nothing")

    ends = [read["value"].argmin(), read["value"].argmax()] if len(read) else []
    values = {float(read["value"][end]): int(read["time"][end]) for end in ends} | on_events
    is_meter = len(values) > 1
    if not is_meter:
        [(value, time)] = values.items()
        read_at_other_times = any(each.size > 1 or each.first_time != time for each in series)
        alone = on_events or not read_at_other_times
        is_meter = bool(alone) and _is_plausible(value, time, stays, settings)
    # The first stay is there only for the next to follow.
    renewals = [renewal(stay, *pair) for stay, pair in zip(stays[1:], logs[1:], strict=True)]
    counts = renewals.count("restarts"), renewals.count("runs_on"), renewals.count("unclear")
    return Evidence("meter" if is_meter else "lone_value", *counts)


def _is_plausible(value: float, time: int, stays: Sequence[Stay], settings: TypeSettings) -> bool:
    """Whether an asset's only age is likelier a meter's first value than a slip."""
    length = calendar_length(settings.age_unit)
    starts = [stay.start for stay in stays if stay.start is not None and stay.start < time]
    if length is None or not starts:
        return True
    # Meters count hours. Days are the calendar's, unless there are more than it has had.
    least_share = _LEAST_USE if length < DAY else 1.0
    return value * length > least_share * (time - starts[-1])


def settled(settings: TypeSettings, counts: Mapping[Evidence, int]) -> tuple[AgesBy, str]:
    """How a type ages and why, from its settings and how many of its assets give each evidence."""
    if settings.age_source != "auto":
        return settings.age_source, "Its `age_source` says so."
    metered, why = _metered(settings, counts)
    if not metered:
        return "calendar", f"{why}."
    restarts, runs_on, unclear = (
        sum(getattr(evidence, name) * count for evidence, count in counts.items())
        for name in ("restarts", "runs_on", "unclear")
    )
    if not (total := restarts + runs_on + unclear):
        return "meter", f"{why}, and no meter has been seen to run on into a new unit."
    went_back = f"{why}, and the meter went back for {restarts:,} of {counted(total, 'new unit')}."
    if restarts >= runs_on and restarts > _MOST_RESTARTS_OF_A_TOTAL * total:
        return "meter", went_back
    return "running_total", went_back


def _metered(settings: TypeSettings, counts: Mapping[Evidence, int]) -> tuple[bool, str]:
    if settings.meter_signal:
        return True, f"{quoted(settings.meter_signal)} is named as its meter"
    length = calendar_length(settings.age_unit)
    if settings.age_unit and not length:
        return True, f"{quoted(settings.age_unit)} is not a unit of time"
    meters, lone, without, nothing = (
        sum(count for evidence, count in counts.items() if evidence.shows == shows)
        for shows in ("meter", "lone_value", "no_meter", "nothing")
    )
    assets = meters + lone + without + nothing
    if meters + lone > 1:  # One odd age is a slip, but not one on each of several assets.
        meters += lone
    why = f"The records of {meters:,} of its {counted(assets, 'asset')} show a meter"
    if length and length >= DAY:
        return 2 * meters > assets, why
    return meters >= max(without, 1), why
