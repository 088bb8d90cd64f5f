"""The failures that a rule expects of the lives on record, stretch by stretch, and those that came.

A *stretch* is the part of a life in which one inspection's level is the last that was seen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.decisions.memory import recalled
from app.history.columns import slices_of, take
from app.history.inspections import INSPECTION, Inspections
from app.history.lives import Life
from app.solvers.lifetime.baseline import expected_failures
from app.solvers.policy import HazardRule, Rule, Snapshot

_MOST_CHANCE = 0.999


class Stretches(NamedTuple):
    """The stretches of one life, in order."""

    read_age: Floats
    level: Floats
    """NaN before the first inspection."""
    slot: Integers
    start: Floats
    end: Floats


@dataclass
class FailureExposure:
    """What a rule makes of some lives from a time on."""

    rule: Rule
    since: int
    starts: list[Integers] = field(default_factory=list)
    ends: list[Integers] = field(default_factory=list)
    expected: list[Floats] = field(default_factory=list)
    """By life, as `starts` and `ends` are: the failures expected in each stretch."""
    failure_times: list[int] = field(default_factory=list)
    failure_rates: list[float] = field(default_factory=list)
    """The hazard that the rule gave each of those failures."""

    def add(self, lives: Sequence[Life], seen: Inspections) -> None:
        """Take in some lives, with their inspections as the rule reads them."""
        levels = self.rule.levels(recalled(self.rule, seen).values)
        counts = (seen.rows.role == INSPECTION) & ~np.isnan(levels)
        rows, levels = take(seen.rows, counts), levels[counts]
        for life, own in zip(lives, slices_of(rows.unit, len(lives)), strict=True):
            if min(life.unit.stay.end, life.unit.until + 1) > self.since:
                self._add_life(life, rows.age[own], levels[own], rows.slot[own])

    def _add_life(self, life: Life, ages: Floats, levels: Floats, slots: Integers) -> None:
        track, stay = life.unit.track, life.unit.stay
        assert track is not None
        entry = float(track.at(np.array([max(self.since, track.begins)]))[0])
        entry, end = max(entry, life.entry_age), life.end_age
        repairs = [each.time for each in stay.repairs if self.since < each.time <= life.end_time]
        failures = [*repairs, stay.end] if life.failed else repairs
        # A signal at its failure level is a failure, whether or not anyone logs it as one.
        for age, level in zip(ages.tolist(), levels.tolist(), strict=True):
            if age <= end and self.rule.failure_level_reached(level) is not None:
                end, failures = age, [track.shown(age)] if age > entry else []
                break
        if end <= entry and not failures:
            return

        read_ages = np.append(-math.inf, ages)
        starts, ends = np.clip([read_ages, np.append(ages, math.inf)], min(entry, end), end)
        every = Stretches(read_ages, np.append(math.nan, levels), np.append(0, slots), starts, ends)
        stretches = take(every, ends > starts) if end > entry else take(every, np.array([-1]))
        failed_at = np.minimum(track.at(np.array(failures, dtype=np.int64)), end)
        failed_in = np.minimum(stretches.end.searchsorted(failed_at), len(stretches.end) - 1)
        if isinstance(self.rule, HazardRule):
            expected, rates = _by_hazard(self.rule, stretches, failed_in, failed_at)
        else:
            expected, rates = _by_chance(self.rule, stretches, failed_in, ages, levels)

        last_time = min(stay.end, life.unit.until + 1)
        times = np.clip(track.reaches(np.append(stretches.start, end)), self.since, last_time)
        self.starts.append(times[:-1])
        self.ends.append(times[1:])
        self.expected.append(expected)
        self.failure_times += failures
        self.failure_rates += rates.tolist()

    @property
    def total(self) -> float:
        """The failures expected in all."""
        return float(sum(each.sum() for each in self.expected))

    def expected_by(self, times: Integers) -> Floats:
        """The failures expected up to each time. Those of a stretch are spread evenly over it."""
        if not self.expected:
            return np.zeros(len(times))
        starts, ends = np.concatenate(self.starts), np.concatenate(self.ends)
        amounts = np.concatenate(self.expected)
        # Each stretch is cut at the times, so that no sum of rates loses the small among the large.
        order = np.argsort(times)
        edges = times[order]
        gains = np.zeros(len(edges) + 1)
        place = edges.searchsorted(starts, "right")
        lengths, reached = np.maximum(ends - starts, 1), starts
        edges = np.append(edges, np.iinfo(np.int64).max)
        while len(place):
            upto = np.minimum(edges[place], starts + lengths)
            np.add.at(gains, place, amounts * ((upto - reached) / lengths))
            more = upto < starts + lengths
            starts, lengths, amounts = starts[more], lengths[more], amounts[more]
            place, reached = place[more] + 1, upto[more]
        found = np.empty(len(times))
        found[order] = np.cumsum(gains[:-1])
        return found


def _by_hazard(
    rule: HazardRule, stretches: Stretches, failed_in: Integers, failed_at: Floats
) -> tuple[Floats, Floats]:
    """Each stretch's cumulative hazard, and the hazard at each failure."""
    wear, is_read = rule.wear, ~np.isnan(stretches.level)
    states = np.where(is_read, stretches.level, 0).astype(np.int64)
    risks = np.where(is_read, wear.risks[states], wear.new_unit @ wear.risks)
    spans = stretches.end - stretches.start
    expected = expected_failures(wear.hazard, risks, stretches.start, spans)
    return expected, risks[failed_in] * wear.hazard.rate(failed_at)


def _by_chance(
    rule: Rule, stretches: Stretches, failed_in: Integers, ages: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """As `_by_hazard`, for a rule that gives only the chance of a failure within a span.

    Such a failure may show only at the next inspection, so its stretch counts as a whole interval.
    """
    usable = np.flatnonzero(rule.usable(levels))
    first = (float(ages[usable[0]]), float(levels[usable[0]])) if len(usable) else None
    spans = stretches.end - stretches.start
    spans[failed_in] = np.maximum(spans[failed_in], rule.interval or 0.0)
    chances = np.zeros(len(spans))
    for place, (read_age, level, slot, start, _) in enumerate(zip(*stretches, strict=True)):
        if first and first[0] <= read_age:
            unit = Snapshot(read_age, level, read_age, first, int(slot), 0.0)
            earlier = rule.failure_chance(unit, start - read_age) if start > read_age else 0.0
            by_its_end = rule.failure_chance(unit, start - read_age + spans[place]) or 0.0
            earlier = min(earlier or 0.0, _MOST_CHANCE)
            chances[place] = max(by_its_end - earlier, 0.0) / (1 - earlier)
    with np.errstate(invalid="ignore"):
        return chances, np.nan_to_num(chances[failed_in] / spans[failed_in])
