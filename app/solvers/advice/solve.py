"""From a definition to the contest and its result."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.core.arrays import Flags, Integers
from app.core.progress import Progress
from app.core.wording import counted, figure, quoted
from app.solvers.advice import words
from app.solvers.advice.alarms import AlarmRule
from app.solvers.advice.causes import weighed
from app.solvers.advice.checks import assessments, backtest, failures_by_age
from app.solvers.advice.contest import Contest, Entrant, current_practice
from app.solvers.advice.features import plain_indicator
from app.solvers.advice.lives import dated, ended_in_time, spread
from app.solvers.advice.method import HazardFitSelectOptions, round_interval
from app.solvers.advice.pricing import Price
from app.solvers.advice.records import LifeRows, ScreenedReadings, records_of
from app.solvers.advice.results import (
    Candidate,
    CandidateRule,
    CostRateInterval,
    HazardFitSelectResult,
    SelectedPolicy,
)
from app.solvers.advice.rule import in_service, windows_of
from app.solvers.advice.rules import DEFAULT_STATES
from app.solvers.advice.signals import SortedSignals, findings, sort_signals
from app.solvers.advice.storing import stored
from app.solvers.advice.study import Study
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import (
    MOST_SIGNALS,
    FitFolds,
    FitLife,
    FitTaken,
    HazardFitDefinition,
)
from app.solvers.hazard_fit.overlong import named, overlong
from app.solvers.hazard_fit.positions import assets_of
from app.solvers.hazard_fit.results import FitCounts
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.screening import set_aside_warning

_YOUNGEST, _WIDEST = 1e-24, 100_000
_FEW_ASSETS = 20
"""With no more assets than this the intervals draw lives, and not whole assets."""
_MOST_INTERVALS = 5000
"""In the oldest life, for an interval that was not given."""


def solve(
    definition: HazardFitDefinition, options: HazardFitSelectOptions, progress: Progress
) -> HazardFitSelectResult:
    """Hold the contest, and say what it found."""
    assert definition.costs is not None
    taken, given = definition.taken or FitTaken(), definition.lives
    readings = ScreenedReadings.of(given, names := _signal_names(definition))
    _check_ages(given, definition.repairs_apart)
    if late := ended_in_time(given, readings):
        given = [late.get(number, life) for number, life in enumerate(given)]
        readings = ScreenedReadings.of(given, names)
    too_long = overlong(given)
    copies, origin = spread(given, left_out=set(too_long))
    interval = definition.interval or _interval(readings, [given[n] for n in np.unique(origin)])
    lives = dated(copies)
    records = records_of(lives, readings.of_copies(origin), names, interval, definition.costs)
    records, costs = weighed(records, definition.costs)
    asset = assets_of(lives)
    signals = sort_signals(records, asset, taken.static_signals)
    if not (definition.interval or signals.moving or signals.fixed or definition.alarms):
        interval = None
    cluster = asset if asset.max() >= _FEW_ASSETS else np.arange(len(lives))
    states = definition.states or DEFAULT_STATES
    study = Study(
        records, costs, definition.prior, interval, states, signals.moving, signals.fixed, cluster
    )

    folds = (definition.backtest or FitFolds()).folds
    fold = (asset if asset.max() > 0 else np.arange(len(lives))) % folds
    contest = Contest(study, fold, _alarms(definition, records), progress.part(0.1, 0.85))
    entrants, winner = contest.entrants, contest.winner()
    rules = {name: stored(entrant, study) for name, entrant in entrants.items()}
    candidates = _candidates(contest, rules, _removals(lives, asset, costs), definition.age_unit)
    progress(0.95)

    groups = contest.lesson.groups
    model = "condition" if groups or study.believes_signals else "run_to_failure"
    trust, verdict = words.verdict(records.failures, candidates[winner], bool(signals.moving))
    today = candidates["current_practice"].cost_rate
    saving = 1 - candidates[winner].cost_rate / today if today else None
    rule, counts = in_service(rules[winner], definition.age_unit, interval), _counts(lives, records)
    counts.lives_left_out += sum(given[number].count for number in too_long)
    warnings = list(_changed_lives(given, too_long, len(late)))
    warnings += _warnings(definition, study, signals, counts, readings, saving)
    return HazardFitSelectResult(
        summary=words.summary(trust, candidates[winner], saving, definition.age_unit),
        warnings=[verdict, *warnings] if trust == "low" else warnings,
        trust=trust,
        verdict=verdict,
        policy=_policy(winner, entrants[winner], candidates[winner], rules[winner], study),
        saving=saving,
        candidates=candidates,
        signals=findings(signals, study, groups),
        taken=taken.model_copy(update={"signals": names, "interval": interval}),
        counts=counts,
        age_unit=definition.age_unit,
        interval=interval,
        hazard=rules[model].hazard,
        condition=rules[model].condition,
        model=model,
        failures_by_age=failures_by_age(contest),
        assessments=assessments(rule, definition.assess, records),
        backtest=definition.backtest
        and backtest(lives, definition.costs, study, fold, entrants[winner]),
        rules=rules,
    )


def _check_ages(lives: Sequence[FitLife], repairs_apart: bool) -> None:
    """Refuse lives with no failure, or with ages too far apart for one hazard, as a slip makes."""
    failures = [life.end_age for life in lives if life.failed and life.end_age > life.entry_age]
    if not repairs_apart:
        failures += [age for life in lives for age in life.repairs if age > life.entry_age]
    if not failures:
        raise InvalidInput(_NO_FAILURE_AT_RISK, "definition", "lives")
    if (typical := float(np.median(failures))) < _YOUNGEST:
        detail = "These ages are too small to count with. Give them in a smaller unit."
        raise InvalidInput(detail, "definition", "lives")
    number, oldest = max(enumerate(lives), key=lambda each: each[1].end_age)
    if oldest.end_age > _WIDEST * typical:
        raise InvalidInput(
            f"The age of {oldest.label(number)}, {figure(oldest.end_age)}, is over "
            f"{_WIDEST:,} times the usual age at failure, {figure(typical)}. Correct it.",
            *("definition", "lives", number, "end_age"),
        )


def _signal_names(definition: HazardFitDefinition) -> list[str]:
    """Those named or, if there is no such list, all that the readings have."""
    if "signals" in definition.model_fields_set:
        return list(dict.fromkeys([*definition.signals, *(a.signal for a in definition.alarms)]))
    found: dict[str, object] = {}
    for life in definition.lives:
        for reading in life.readings:
            found.update(reading["values"])
            if len(found) > MOST_SIGNALS:
                detail = f"The readings hold over {MOST_SIGNALS} signals. Name those to try."
                raise InvalidInput(detail, "definition", "signals")
    return list(dict.fromkeys([*found, *(alarm.signal for alarm in definition.alarms)]))


def _interval(readings: ScreenedReadings, lives: Sequence[FitLife]) -> float | None:
    """From the spacing of the readings. Values that are read once a life suit any short one."""
    ends = np.array([life.end_age for life in lives])
    if np.isnan(readings.values).all() or not ends.any():
        return None
    usual = float(np.median(ends[ends > 0]))
    spacing, shortest = readings.spacing(), ends.max() / _MOST_INTERVALS
    if spacing and readings.are_spaced_by(spacing) and spacing >= round_interval(shortest, usual):
        return float(f"{spacing:.12g}")
    return round_interval(max(spacing or float(f"{usual / 20:.1g}"), shortest), usual)


def _alarms(definition: HazardFitDefinition, records: LifeRows) -> list[AlarmRule]:
    """The user's alarms. One that is below a young unit's value warns of a fall."""
    found = []
    for number, alarm in enumerate(definition.alarms):
        values = records.values[:, records.signals.index(alarm.signal)]
        if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
            detail = f"The records have no two different values of {quoted(alarm.signal)}."
            place = "definition", "alarms", number, "signal"
            raise InvalidInput(f"{detail} Check its spelling, or leave this alarm out.", *place)
        normal = plain_indicator(records, alarm.signal).normal_value(alarm.signal)
        found.append(AlarmRule(alarm.signal, alarm.level, alarm.level >= normal))
    return found


def _removals(lives: Sequence[FitLife], asset: Integers, costs: UnitCosts) -> tuple[Flags, Flags]:
    """The lives that ended in a planned replacement, and those that may have or may still run."""
    last = np.zeros(len(lives), dtype=bool)
    last[len(lives) - 1 - np.unique(asset[::-1], return_index=True)[1]] = True
    named = np.array([life.asset is not None for life in lives])
    unpaid = np.array([not (life.failed and costs.ends_life) for life in lives])
    return unpaid & ~last, unpaid & ~named


def _candidate(rule: str, price: Price, note: str | None = None) -> Candidate:
    low, high = np.quantile(price.draws, [0.05, 0.95]).tolist()
    span = CostRateInterval(low=min(low, price.cost_rate), high=max(high, price.cost_rate))
    return Candidate(
        rule=rule,
        cost_rate=price.cost_rate,
        cost_rate_interval=span,
        failures_per_cycle=price.failures,
        note=note,
    )


def _candidates(
    contest: Contest,
    rules: dict[str, CandidateRule],
    removals: tuple[Flags, Flags],
    age_unit: str | None,
) -> dict[str, Candidate]:
    study, found = contest.study, {}
    least = contest.entrants[contest.winner()].price.cost_rate
    for name, entrant in contest.entrants.items():
        note = None
        if not entrant.is_sound:
            note = "The records do not show that any signal gives warning, so this cannot win."
        elif entrant.price.cost_rate < least:
            note = "It saves too little, or too doubtfully, to win."
        rule = words.rule_in_words(entrant, rules[name], study.cells.typical, age_unit)
        found[name] = _candidate(rule, entrant.price, note)
    records, (removed, unsure) = study.records, removals
    failures = counted(records.failures, "failure")
    planned = records.units_in(records.firsts[removed | unsure])
    rule = f"As on record: {failures} and {counted(planned, 'planned replacement')} in "
    note = _UNSURE if unsure.any() else None
    price = current_practice(study, removed, unsure)
    found["current_practice"] = _candidate(
        f"{rule}{figure(records.exposure.sum())} {age_unit or 'units of time'}.", price, note
    )
    return found


def _policy(
    name: str, entrant: Entrant, candidate: Candidate, rule: CandidateRule, study: Study
) -> SelectedPolicy:
    price, never = entrant.price, not windows_of(rule)
    endless = never and not study.costs.ends_life
    return SelectedPolicy(
        candidate=name,
        rule=candidate.rule,
        cost_rate=price.cost_rate,
        cost_rate_interval=candidate.cost_rate_interval,
        cycle_length=None if endless else price.cycle_length,
        failure_probability=min(price.failures, 1.0) if study.costs.ends_life else None,
        failures_per_cycle=None if endless else price.failures,
        run_to_failure=never,
        replace_at=rule.replace_at,
        replacement_age_by_state=rule.replacement_age_by_state,
        replacement_windows=windows_of(rule),
    )


def _counts(lives: Sequence[FitLife], records: LifeRows) -> FitCounts:
    used = records.units_in(records.firsts[np.bincount(records.place, records.length) > 0])
    events = sum(each.count * (each.failed + len(each.repairs)) for each in lives)
    kept = records.units_in(records.events.row)
    return FitCounts(
        lives=used,
        failures=kept,
        lives_left_out=records.units - used,
        failures_left_out=events - kept,
    )


def _changed_lives(lives: Sequence[FitLife], too_long: Sequence[int], late: int) -> Iterator[str]:
    if too_long:
        yield f"Left out, as far longer than all others: {named(lives, too_long)}"
    if late:
        yield (
            f"In {counted(late, 'life', 'lives')} the readings were as good as new again just "
            "before the logged end, so the work was logged late. Each is taken to end there."
        )


def _warnings(
    definition: HazardFitDefinition,
    study: Study,
    signals: SortedSignals,
    counts: FitCounts,
    readings: ScreenedReadings,
    saving: float | None,
) -> Iterator[str]:
    """What to know before acting, the gravest first."""
    if counts.failures_left_out:
        yield (
            f"Left out, as not after their entry: {counted(counts.failures_left_out, 'failure')}. "
            "If they are real, the costs are too low."
        )
    yield from set_aside_warning(readings.set_aside)
    if pulled := study.records.units_in(study.pulled[0]):
        yield (
            f"{counted(pulled, 'unit was', 'units were')} removed while the signals looked bad. "
            "Rules that would have left them in are charged the failures that the model expects."
        )
    if saving is not None and saving < -0.05:
        yield (
            "Today's practice has cost less so far. A young fleet does, until its units wear out; "
            "so does a crew that acts on signs which these records lack."
        )
    if found := sum(each.count for each in definition.lives if each.sound_until < each.end_age):
        yield (
            f"{counted(found, 'failure was', 'failures were')} found at an inspection. The cost's "
            "interval does not allow for the doubt about when."
        )
    if signals.unusable and not (signals.moving or signals.fixed):
        name, reason = next(iter(signals.unusable.items()))
        yield f"No signal could be used, so the rules go by age alone. {quoted(name)}: {reason}"


_UNSURE = (
    "Lives that name no `asset` and did not fail are counted as replaced. If some are still "
    "running, the cost is nearer the low end."
)
_NO_FAILURE_AT_RISK = (
    "There is no failure to learn from: none came after its life's entry. Correct the ages, or add "
    "lives that failed while watched. The method `likelihood` needs none if it has a `prior`."
)
