"""What to do with a unit, from where the walk through its readings stands."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from app.core.time import LATEST, MICROSECOND, from_microseconds
from app.core.wording import figure, printable, quoted
from app.decisions.walk import ROUNDING, Walk
from app.history.settings import TypeSettings
from app.solvers.policy import Sight

Action = Literal["failed", "replace", "plan", "unknown", "continue"]
ACTIONS: tuple[Action, ...] = get_args(Action)
"""The most urgent first."""

FRESH_INTERVALS = 2
_YEAR_3000 = 32_503_680_000_000_000


@dataclass(frozen=True)
class Verdict:
    """The part of a decision that stays as it is until `review_at`, unless a record changes."""

    action: Action
    reason: str
    review_at: int = LATEST
    due_at: int | None = None
    reading_at: int | None = None
    policy_id: str | None = None
    age: float | None = None
    calendar: tuple[int, float] | None = None
    """In place of `age` where it grows with time: the unit's start, and the unit of age."""
    sight: Sight | None = None
    """Its `age` is left at 0."""
    basis: str = ""
    """It changes with each inspection, event and policy, which may announce a fall in urgency."""


def when(time: int) -> str:
    return from_microseconds(time).isoformat(" ", "minutes").replace("+00:00", " UTC")


def judge(
    walk: Walk, settings: TypeSettings, lead_time: float, no_policy: str | None, now: int
) -> Verdict:
    """`walk` has passed to `now`. `no_policy` says why no policy applies, if none does."""
    judging = _Judging(walk, settings, now)
    verdict = Verdict("unknown", no_policy) if no_policy else judging.verdict(lead_time)
    state, terms = walk.state, walk.terms
    calendar, sight = None, None
    if terms.length and terms.unit.start is not None:
        calendar = terms.unit.start, terms.length
    if not no_policy and state.fell_at is None and (seen := judging.sight()):
        sight = seen._replace(age=0.0)
    return replace(
        verdict,
        review_at=judging.review_at,
        reading_at=state.reading_at if walk.rule.signals else judging.meter_read_at,
        age=None if calendar or judging.meter_lost() else state.age,
        calendar=calendar,
        sight=sight,
    )


class _Judging:
    def __init__(self, walk: Walk, settings: TypeSettings, now: int) -> None:
        self.walk, self.state, self.rule, self.terms = walk, walk.state, walk.rule, walk.terms
        self.settings, self.now = settings, now
        self.review_at = LATEST
        self.meter_read_at = None if self.state.meter_base is None else self.state.meter_at

    def sight(self) -> Sight | None:
        state = self.state
        if state.age is None or state.level is None or state.slot is None:
            return None
        return Sight(state.age, state.level, state.seen_age, state.first, state.slot, state.origin)

    def _review_by(self, age: float) -> None:
        """Something may change at this age. A little early is harmless, and safe from rounding."""
        early = 10 * ROUNDING * (abs(age) + (self.rule.interval or 0.0))
        if age < math.inf and (time := self.terms.time_at(age - early)) is not None:
            self.review_at = min(self.review_at, max(time - 1000, self.now + 1))

    def _aged(self, age: float) -> str:
        return f"{figure(age)} {printable(self.settings.age_unit or '', 40)}".rstrip()

    def verdict(self, lead_time: float) -> Verdict:
        state, rule = self.state, self.rule
        if rule.window and state.window_count:
            self._review_by(state.window * rule.window)
        if rule.interval and state.slot is not None:
            self._review_by(self.walk.passes_at(state.slot + 1))
        if state.order is None and state.limit_age is not None:
            self._review_by(state.limit_age)
        level, seen_at = self._last_level()
        if level is not None and rule.failed(level):
            signal = f"{quoted(rule.signals[0])} is {figure(level)}"
            return Verdict("failed", f"{signal}, at or above its failure level.", due_at=seen_at)
        if state.order:
            time, age, cause = state.order
            reason = {
                "inspection": "The inspection at age {} was over the limit.",
                "missed_inspection": "By age {} an inspection was missed, and the values last "
                "seen were over the limit.",
                "age_limit": "The unit reached its age limit of {}.",
            }[cause]
            return Verdict("replace", reason.format(self._aged(age)), due_at=time)
        doubt = self._doubt_about_age()
        if doubt and level is not None and rule.over_at_any_age(level):
            doubt = f"{doubt[:-1]}, and {quoted(rule.signals[0])} is over its limit."
        doubt = doubt or self._expiry() or self._doubt_about_signals()
        sight = self.sight()
        if doubt or sight is None:
            return Verdict(
                "unknown", doubt or "No inspection has both an age and every signal yet."
            )
        verdict = self._look_ahead(sight, lead_time)
        if self.meter_read_at is None:
            return verdict
        last_read = f"the meter was last read on {when(self.meter_read_at)}"
        return replace(verdict, reason=f"{verdict.reason[:-1]} ({last_read}).")

    def _last_level(self) -> tuple[float | None, int | None]:
        """And its time. A reading with no age is no inspection, but it can still show a failure."""
        state = self.state
        values = [value for value in state.values if value is not None]
        complete = len(values) == len(state.values)
        if state.reading_at is not None and complete and not self.walk.age_known(state.reading_at):
            return self.rule.level(values), state.reading_at
        return state.level, state.seen_at

    def meter_lost(self) -> bool:
        """Whether the meter has fallen, or readings have come and it has not."""
        last = self.state.reading_at or self.state.meter_at
        return last is None or not self.walk.age_known(last)

    def _doubt_about_age(self) -> str | None:
        state, unknown = self.state, "The age is unknown:"
        if self.terms.length is not None:
            return None if state.age is not None else f"{unknown} no installation is on record."
        if state.fell_at is not None:
            return f"{unknown} the meter fell on {when(state.fell_at)} with no new unit."
        if state.meter_base is None and self.terms.source == "running_total" and state.age is None:
            return f"{unknown} no installation gives the meter's total to count from."
        if state.meter_at is None or self.meter_lost():
            return f"{unknown} it goes by a meter, and this unit's records give no `age` to use."
        if self.settings.max_silence is not None:
            last = state.meter_at + self.settings.max_silence // MICROSECOND
            if self.now > last:
                return f"{unknown} the meter has not been read since {when(state.meter_at)}."
            self.review_at = min(self.review_at, last + 1)
        return None

    def _expiry(self) -> str | None:
        if self.rule.horizon is None:
            return None
        end = self.state.origin + self.rule.horizon
        if (self.state.age or 0.0) > end:
            return "The policy's horizon has expired: solve a new plan and put it in force."
        self._review_by(end)
        return None

    def _doubt_about_signals(self) -> str | None:
        state, signals = self.state, self.rule.signals
        if missing := [n for n, value in zip(signals, state.values, strict=True) if value is None]:
            return f"This unit has no reading of {_listed(missing)}."
        stale, fresh_for = [], (FRESH_INTERVALS + ROUNDING) * (self.rule.interval or math.inf)
        for name, age in zip(signals, state.value_ages, strict=True):
            if name in self.settings.static_signals:
                continue
            if (state.age or 0.0) > age + fresh_for:
                stale.append(name)
            else:
                self._review_by(age + fresh_for)
        if stale:
            return f"The last reading of {_listed(stale)} is older than two intervals."
        if state.level is None and self.rule.window:
            return f"The first window of {_listed(signals)} is not complete yet."
        if state.level is not None and not self.rule.usable(state.level):
            return f"{_listed(signals)} is {figure(state.level)}, not above the model's offset."
        return None

    def _look_ahead(self, sight: Sight, lead_time: float) -> Verdict:
        state = self.state
        next_inspection = sight.origin + (sight.slot + 1) * (self.rule.interval or math.inf)
        if state.limit_age is not None and state.limit_age < next_inspection:
            due = state.limit_age
        else:
            due = next_inspection if state.alarm else self.rule.due_age(sight)
        due_at = self._time_of(due, sight.age)
        if state.alarm:
            reason = "A reading since the last inspection was over the limit."
            return Verdict("plan", reason, due_at=due_at)
        if due == math.inf:
            return Verdict("continue", "Under the limit, with no replacement in sight.")
        likely = f"a replacement is likely to be due at age {self._aged(due)}"
        plan_from = due - lead_time * (1 + ROUNDING)
        if sight.age >= plan_from:
            return Verdict("plan", f"Under the limit, but {likely}.", due_at=due_at)
        self._review_by(plan_from)
        return Verdict("continue", f"Under the limit; {likely}.", due_at=due_at)

    def _time_of(self, due: float, age: float) -> int | None:
        """By meter, at the rate of use that this unit has had."""
        time: float | None = self.terms.time_at(due)
        first, last = self.state.first_meter, self.state.meter_at
        if time is None and first and last is not None and age > first[1] and last > first[0]:
            time = last + max(due - age, 0.0) * (last - first[0]) / (age - first[1])
        return round(time) if time is not None and time < _YEAR_3000 else None


def _listed(names: list[str]) -> str:
    shown = [*map(quoted, names[:3]), *([f"{len(names) - 3} more"] if len(names) > 3 else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
