"""What to do with one unit, from where it stands."""

import math

import msgspec
import numpy as np

from app.core.time import DAY, LATEST
from app.core.wording import figure, quoted
from app.decisions import reasons
from app.decisions.freshness import Freshness
from app.decisions.replay import Standing
from app.decisions.schemas import Action
from app.history.clock import when
from app.history.service import History
from app.history.settings import calendar_length
from app.history.slots import ROUNDING
from app.history.tracks import CalendarTrack, MeterTrack
from app.history.values import window_of
from app.recommendations.dismissals import Dismissal
from app.solvers.policy import Rule, Snapshot

_YEAR_3000 = 32_503_680_000_000_000


class Verdict(msgspec.Struct, omit_defaults=True):
    """The part of a decision that stays as it is until `review_at`, unless a record changes.

    Each step of a review fills in its own fields.
    """

    action: Action
    reason: str
    due_at: int | None = None
    review_at: int = LATEST
    reading_at: int | None = None
    policy_id: str | None = None
    own_costs: str | None = None
    """The asset's, which with the policy give its rule."""
    in_service: bool = True
    """False if the last unit was retired."""
    unit_start: int | None = None
    """When the unit was put in, if that is on record."""
    age: float | None = None
    age_length: float | None = None
    """In place of `age` where that grows with time: the microseconds in a unit of age."""
    snapshot: Snapshot | None = None
    """Its `age` is that of the review."""
    meter_is_silent: bool = False
    """Whether the unit may have run on far past `age`, so that nothing ahead of it can be told."""
    basis: str | None = None
    """It changes with each inspection and event. Until it does, a `plan` is not taken back."""
    recommendation_id: str | None = None
    """That of the asset's live recommendation."""
    evidence_at: int | None = None
    """The time of the last reading behind it, if its rule reads any. A dismissal covers those."""
    dismissed: str | None = None
    """The id of the recommendation that was last dismissed for this unit."""
    held_back: bool = False
    """Whether it is `continue` only because of that dismissal."""

    def age_at(self, time: int) -> float | None:
        """The unit's age at a time before `review_at`."""
        if self.age_length is None or self.unit_start is None:
            return self.age
        return (time - self.unit_start) / self.age_length

    def as_json(self) -> str:
        """As it is stored. `stored_verdict` reads it back."""
        return msgspec.json.encode(self, enc_hook=np.generic.item).decode()


stored_verdict = msgspec.json.Decoder(Verdict, strict=False).decode


def unjudged(history: History, reason: str) -> Verdict:
    """`unknown`, with as much as the history tells of the unit in service."""
    return _with_its_unit(Verdict("unknown", reason), history)


def _with_its_unit(verdict: Verdict, history: History) -> Verdict:
    if (unit := history.in_service) is None:
        verdict.in_service = False
        return verdict
    verdict.unit_start = unit.stay.start
    if isinstance(unit.track, MeterTrack):
        verdict.age = unit.age if unit.fell_at is None else None
        verdict.reading_at = unit.track.read_at
    elif unit.track is not None:  # An age in no stated unit would mislead, and so has no length.
        verdict.age_length = calendar_length(history.ageing.settings.age_unit)
    return verdict


class UnitJudge:
    """Judges the unit in service of one asset."""

    def __init__(
        self,
        history: History,
        rule: Rule,
        standing: Standing | None,
        freshness: Freshness,
        now: int,
        dismissal: Dismissal | None = None,
    ) -> None:
        self.history, self.rule, self.now = history, rule, now
        self.standing, self.freshness, self.dismissal = standing, freshness, dismissal
        self.unit = history.units[-1]
        self.age_unit = history.ageing.settings.age_unit
        self.interval, self.signals = rule.interval or math.inf, rule.signals
        self.silent_since = history.silent_since(now)
        self.review_at, self.review_age = LATEST, math.inf

    def verdict(self, lead_time: float) -> Verdict:
        """The most urgent thing that can be said, and when to look again."""
        self._review_when_age_tells()
        if self.silent_since is None:
            self._review_by(self.history.silent_from)
        said = self._failed() or self._ordered() or self._unknown() or self._ahead(lead_time)
        if self.dismissal and said.action == "plan" and not self._has_news(self.dismissal):
            said = Verdict("continue", self.dismissal.reason, held_back=True)
        said = _with_its_unit(said, self.history)
        said.review_at, said.meter_is_silent = self._next_review(), self.silent_since is not None
        if self.rule.caveat:
            said.reason += f" {self.rule.caveat}"
        if self.standing and self.unit.fell_at is None:
            said.snapshot = self.standing.snapshot
        if self.signals:
            said.reading_at, said.evidence_at = self.freshness.read_at, self._evidence_at()
        if self.dismissal:
            said.dismissed = self.dismissal.recommendation_id
        return said

    def _evidence_at(self) -> int | None:
        times = [doubt.time for doubt in self.freshness.doubts]
        if self.freshness.read_at is not None:
            times.append(self.freshness.read_at)
        if self.standing:
            times.append(self.standing.read_at)
        return max(times) if times else None

    def _has_news(self, dismissal: Dismissal) -> bool:
        """Whether an inspection, or a reading that is alarming or doubted, has come since."""
        standing, again = self.standing, self._measure_again()
        times = [again.due_at] if again else []
        if standing and self.signals:
            times += [standing.checked_at, standing.alarm.time if standing.alarm else None]
        return any(time is not None and time > dismissal.read_until for time in times)

    def _review_by(self, time: int) -> None:
        self.review_at = min(self.review_at, time)

    def _review_at_age(self, age: float) -> None:
        """Something may change at this age."""
        if age < self.review_age:
            self.review_age = age

    def _next_review(self) -> int:
        """When to look again. A little early is harmless, and safe from rounding."""
        track, age, time = self.unit.track, self.review_age, self.review_at
        if isinstance(track, CalendarTrack) and age < math.inf:
            early = 10 * ROUNDING * (abs(age) + (self.rule.interval or 0.0))
            time = min(time, track.shown(age - early) - 1000)
        return max(time, self.now + 1)

    def _review_when_age_tells(self) -> None:
        """Look again when a window closes, a slot passes or an age limit is reached."""
        track, read_at, width = self.unit.track, self.freshness.read_at, self.rule.window
        if width and track and read_at is not None:
            closes = float(window_of(np.array(track.known_at(read_at)), width)) * width
            if closes - ROUNDING * width > self.unit.age:
                self._review_at_age(closes)
        if standing := self.standing:
            waits = 0.5 if self.signals else 0.0
            snapshot = standing.snapshot
            self._review_at_age(snapshot.origin + (snapshot.slot + 1 + waits) * self.interval)
            if standing.order is None and standing.age_limit > self.unit.age:
                self._review_at_age(standing.age_limit)

    def _last_level(self) -> tuple[float, int] | None:
        """The last level and its time. A reading with no age can still show a failure."""
        read_at, track = self.freshness.read_at, self.unit.track
        if read_at is not None and (track is None or not track.begins <= read_at <= track.ends):
            level = float(self.rule.levels(np.array([self.freshness.values]))[0])
            return None if math.isnan(level) else (level, read_at)
        standing = self.standing
        if standing is None or (standing.alarm and standing.alarm.early):
            return None
        return standing.snapshot.level, standing.read_at

    def _failed(self) -> Verdict | None:
        last = self._last_level()
        if last is None or (failure_level := self.rule.failure_level_reached(last[0])) is None:
            return None
        dismissal = self.dismissal
        if dismissal and dismissal.action == "failed" and last[1] <= dismissal.read_until:
            return None
        found = f"{quoted(self.signals[0])} is {figure(last[0])}"
        reason = f"{found}, at or past its failure level of {figure(failure_level)}."
        return Verdict("failed", reason, last[1])

    def _ordered(self) -> Verdict | None:
        if self.standing is None or (order := self.standing.order) is None:
            return None
        reason = reasons.for_order(order, self.standing.held, self.age_unit)
        return Verdict("replace", reason, order.time)

    def _unknown(self) -> Verdict | None:
        if doubt := self._doubt_about_age() or self._expiry():
            return Verdict("unknown", doubt)
        if again := self._measure_again():
            return again
        doubt = self._doubt_about_signals()
        return Verdict("unknown", doubt) if doubt else None

    def _measure_again(self) -> Verdict | None:
        """`plan`, due at once, if a signal's last value is set aside and may hide an order."""
        held = self.standing.held if self.standing else None
        for doubt in self.freshness.doubts:
            # A 0 is most often a machine at rest, and wear that starts from nothing jumps too.
            matters = doubt.value != 0 and not doubt.weak
            if held and held.signal == doubt.signal and held.limit is not None:
                matters |= (doubt.value >= held.limit) == held.high_is_bad
            if matters:
                return Verdict("plan", reasons.for_doubt(doubt), doubt.time)
        return None

    def _doubt_about_age(self) -> str | None:
        if (doubt := reasons.age_unknown(self.unit, self.silent_since)) is None:
            return None
        last = self._last_level()
        if last and (held := self.rule.limit_at_any_age(last[0])):
            return f"{doubt}, and {reasons.over_its_limit(held, 'is')}."
        return f"{doubt}."

    def _expiry(self) -> str | None:
        if self.rule.horizon is None or self.standing is None:
            return None
        end = self.standing.snapshot.origin + self.rule.horizon
        if self.unit.age > end:
            return "The policy's horizon has expired: solve a new plan and put it in force."
        self._review_at_age(end)
        return None

    def _doubt_about_signals(self) -> str | None:
        fresh, signals, standing = self.freshness, self.signals, self.standing
        if fresh.stale:
            return (
                f"The last reading of {reasons.listed(fresh.stale)} is older than two intervals, "
                "and than twice its usual spacing."
            )
        if fresh.missing and (standing is None or fresh.fresh_until < self.unit.age):
            return f"This unit has no reading of {reasons.listed(fresh.missing)}."
        self._review_at_age(fresh.fresh_until)
        if standing is None:
            if self.rule.window:
                return f"The first window of {reasons.listed(signals)} is not complete yet."
            return f"No reading of {reasons.listed(signals)} has an age yet."
        if not standing.usable:
            level = figure(standing.snapshot.level)
            return f"{reasons.listed(signals)} is {level}, at or past the model's offset."
        return None

    def _ahead(self, lead_time: float) -> Verdict:
        """`plan` or `continue`, for a unit of which all is known that needs to be."""
        assert self.standing is not None
        standing, snapshot = self.standing, self.standing.snapshot
        next_inspection = snapshot.origin + (snapshot.slot + 1) * self.interval
        if standing.age_limit < next_inspection:
            due = standing.age_limit
        else:
            due = next_inspection if standing.alarm else self.rule.due_age(snapshot)
        due_at = self._time_of(due, snapshot)

        if standing.alarm and standing.held:
            due_at = standing.alarm.time if standing.alarm.urgent else due_at
            return self._said("plan", reasons.for_alarm(standing.alarm, standing.held), due_at)
        found = reasons.under_the_limit(standing, self.age_unit)
        if due == math.inf:
            return self._said("continue", f"{found}; no replacement is in sight.", None)
        reason = (
            f"{found}; a replacement is likely to be due at age {reasons.aged(due, self.age_unit)}."
        )
        plan_from = due - lead_time * (1 + ROUNDING)
        # A meter that has not been read stands still, but the date that it gave does not wait.
        if snapshot.age >= plan_from or (due_at is not None and due_at <= self.now):
            return self._said("plan", reason, due_at)
        self._review_at_age(plan_from)
        self._review_by(LATEST if due_at is None else due_at)
        return self._said("continue", reason, due_at)

    def _said(self, action: Action, reason: str, due_at: int | None) -> Verdict:
        """A verdict whose reason also says what it had to do without."""
        assert self.standing is not None
        if self.freshness.missing:
            reason += f" There is no reading of {reasons.listed(self.freshness.missing)} yet."
        if isinstance(self.unit.track, MeterTrack):
            reason += f" The meter was last read on {when(self.unit.track.read_at)}."
        stay, standing = self.unit.stay, self.standing
        basis = (
            f"{stay.start} {len(stay.repairs)} {standing.snapshot.slot} {standing.checked_level}"
        )
        return Verdict(action, reason, due_at, basis=basis if self.signals else None)

    def _time_of(self, due: float, snapshot: Snapshot) -> int | None:
        """When the unit will be of this age: by meter, at the rate of use that it has had."""
        track = self.unit.track
        if isinstance(track, CalendarTrack):
            time: float = track.shown(due)
        elif track and snapshot.use_rate:
            time = track.read_at + max(due - snapshot.age, 0.0) / snapshot.use_rate * DAY
        else:
            return None
        return round(time) if time < _YEAR_3000 else None
