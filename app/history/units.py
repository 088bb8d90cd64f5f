"""The one rule for age: how a stay, its meter and its type's ageing give a unit's track."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from app.core.time import DAY
from app.history.attributes import attribute_value
from app.history.blips import screen
from app.history.findings import Finding
from app.history.meters import METER_POINT, MeterLog, good_points
from app.history.outlines import StoredMeter
from app.history.settings import Ageing, TypeSettings, calendar_length
from app.history.stays import Stay
from app.history.tracks import CalendarTrack, MeterTrack, Track
from app.store.readings import Series

Lack = Literal["installation", "meter_value", "value_to_count_from"]

_STILL_THE_OLD_METER = 1.1


class Unit(NamedTuple):
    """A stay with its age, as far as the records go up to some time."""

    stay: Stay
    track: Track | None
    """None if its age was never known."""
    lacks: Lack | None
    """Why not."""
    series: dict[str, Series]
    """Its asset's, by signal."""
    settings: TypeSettings
    """Its type's."""
    attributes: Mapping[str, float | str]
    """Its asset's."""
    after: int
    until: int
    """Its readings are those after `after`, up to and with this time."""
    age: float
    """The last age that is known, or NaN."""

    def attribute(self, signal: str) -> float | None:
        """The value that its asset's attributes give a signal of which there is no reading."""
        if not self.attributes or signal in self.series:
            return None
        return attribute_value(self.attributes, signal)

    def is_static(self, signal: str) -> bool:
        """Whether a signal describes the position, and so never grows old."""
        return self.settings.is_static(signal) or self.attribute(signal) is not None

    @property
    def fell_at(self) -> int | None:
        """When its meter fell, after which its age is unknown."""
        return self.track.fell_at if isinstance(self.track, MeterTrack) else None


def calendar_track(stay: Stay, ageing: Ageing) -> CalendarTrack | Lack:
    """The time since installation, in days if the type names no unit."""
    if stay.start is None:
        return "installation"
    return CalendarTrack(stay.start, calendar_length(ageing.settings.age_unit) or DAY)


def meter_track(
    stay: Stay, log: MeterLog, before: MeterLog, ageing: Ageing, stored: StoredMeter | None
) -> tuple[MeterTrack | Lack, list[Finding]]:
    """The meter less the value that the unit counts from, and what that shows to be wrong."""
    points, fell_at = log.points, log.fell_at
    if not len(points):
        return "meter_value" if log.last is None else "value_to_count_from", []
    if stay.start is None:
        own_age = ageing.ages_by == "meter"
        return MeterTrack(points.copy(), fell_at, stored) if own_age else "installation", []

    findings: list[Finding] = []
    if points["time"][0] > stay.start:
        if ageing.ages_by == "meter" and _may_be_the_old_meter(stay, log, before):
            return "meter_value", []
        if (start_value := _start_value(stay, log, before, ageing)) is None:
            return "value_to_count_from", []
        if stored and points["value"][0] < start_value:
            # How the meter comes back to that value tells a blip from a fall.
            level = np.array([start_value])
            gap = (points["value"] + points["shift"]).searchsorted(level) - 1
            points = stored.at_levels(points, gap, level)
        start = np.array([(stay.start, start_value, False, 0.0)], METER_POINT)
        points = np.concatenate([start, points])
        if points["value"][1] < start_value:
            screened = screen(points["time"], points["value"] + points["shift"])
            if screened.fall is not None:
                fell_at = int(points["time"][screened.fall])
            points, findings = good_points(points, screened)
    points = points.copy()
    # Only where the type is said to show each unit's own age can a used unit be put in.
    if ageing.settings.age_source != "meter":
        points["shift"] -= points["value"][0]
    return MeterTrack(points, fell_at, stored), findings


def _start_value(stay: Stay, log: MeterLog, before: MeterLog, ageing: Ageing) -> float | None:
    """What the meter showed as the unit was put in, where no record says."""
    if ageing.ages_by == "meter":
        return 0.0
    if before.last is not None:
        return before.last
    if ageing.settings.age_source == "auto" and stay.first_in_asset:
        # The total may have begun with the machine, unless it shows more time than has passed.
        length, first = calendar_length(ageing.settings.age_unit), log.points[0]
        if length is None or first["value"] * length <= first["time"] - (stay.start or 0):
            return 0.0
    return None


def _may_be_the_old_meter(stay: Stay, log: MeterLog, before: MeterLog) -> bool:
    """Whether a meter that should restart has so far only gone on a little, in the first hours."""
    first, last = log.points[0], log.points[-1]
    if not before.last or last["time"] >= stay.first_hours_end:
        return False
    return bool(
        before.last <= first["value"] and last["value"] <= _STILL_THE_OLD_METER * before.last
    )
