"""Lives as the contest takes them: counts spread over copies, and every failure at one age."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.advice.ages import Cells
from app.solvers.advice.hazards import learn
from app.solvers.advice.records import ScreenedReadings, evenly, records_of
from app.solvers.hazard_fit.definition import FitLife
from app.solvers.renewals import logged_late

_MOST_COPIES, _MOST_ROWS = 100, 50_000
_DATING_ROUNDS = 20


def ended_in_time(lives: Sequence[FitLife], readings: ScreenedReadings) -> dict[int, FitLife]:
    """By place, each life that was logged as ending late, cut at its successor's first reading."""
    ends = np.array([life.end_age for life in lives], dtype=float)
    failed = np.array([life.failed for life in lives])
    cuts = np.full(len(lives), np.inf)
    for column in readings.values.T:
        read = ~np.isnan(column)
        own = readings.life[read], readings.age[read], column[read]
        cuts = np.minimum(cuts, logged_late(*own, ends, failed))
    found = {}
    for place in np.flatnonzero(cuts <= ends).tolist():
        whole, cut = lives[place], float(cuts[place])
        if cut > max(whole.entry_age, whole.failed_after or 0) and not whole.repairs:
            kept = [each for each in whole.readings if each["age"] < cut]
            found[place] = whole.model_copy(update={"end_age": cut, "readings": kept})
    return found


def spread(
    lives: Sequence[FitLife], left_out: Container[int] = ()
) -> tuple[list[FitLife], Integers]:
    """The lives with each count shared among a few copies, and the place of each one's original.

    Left whole, a count would fall in one fold, and be drawn for an interval as if it were one unit.
    """
    rows = sum(1 + len(life.readings) for life in lives if life.count > 1)
    most = min(_MOST_COPIES, _MOST_ROWS // max(rows, 1) or 1)
    random, found, origin = np.random.default_rng(0), [], []
    for number, life in enumerate(lives):
        if number in left_out:
            continue
        copies = [life]
        if life.count > 1:
            counts = [1] * min(life.count, most)
            if life.count > most:
                counts = random.multinomial(life.count, np.full(most, 1 / most)).tolist()
            copies = [life.model_copy(update={"count": n, "asset": None}) for n in counts if n]
        found += copies
        origin += [number] * len(copies)
    return found, np.array(origin)


def dated(lives: Sequence[FitLife]) -> list[FitLife]:
    """The lives, with each failure that was found later at an age at which it may have come.

    Those ages are spread over their spans as the hazard of age would spread them, and that hazard
    is learnt from them again, in turns. To put each midway would make wear look sharper than it is.
    """
    found = list(lives)
    late = np.array([n for n, life in enumerate(lives) if life.sound_until < life.end_age])
    if not len(late):
        return found
    after, by = np.array([(lives[n].sound_until, lives[n].end_age) for n in late]).T
    shares = np.empty(len(late))
    shares[np.lexsort((by, after))] = evenly(len(late))

    unrepaired = [life.model_copy(update={"repairs": []}) for life in lives]
    records = records_of(unrepaired, ScreenedReadings.of(lives, []), [], None)
    cells, ages = Cells.of(records), after + shares * (by - after)
    for _ in range(_DATING_ROUNDS):
        end = records.end.copy()
        end[late] = ages
        events = records.events._replace(age=end[records.events.row])
        hazards = learn(replace(records, end=end, events=events), cells, [], records.count)
        ages = _within(cells, hazards.age_rate, after, by, shares)
    for number, age in zip(late.tolist(), ages.tolist(), strict=True):
        found[number] = lives[number].model_copy(update={"end_age": age, "failed_after": None})
    return found


def _within(cells: Cells, rates: Floats, after: Floats, by: Floats, shares: Floats) -> Floats:
    """The age by which each share of the failures in a span `(after, by]` have come."""
    first, last = cells.accrued(rates, after), cells.accrued(rates, by)
    wanted = first - np.log1p(shares * np.expm1(first - last))
    ages = np.interp(wanted, cells.accrued(rates, cells.edges), cells.edges)
    return np.asarray(np.clip(ages, np.nextafter(after, by), by))
