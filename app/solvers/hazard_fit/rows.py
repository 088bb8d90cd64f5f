"""Pieces as the rows of a log-likelihood, and a few rows that stand in for many."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.ascent import LikelihoodRows
from app.solvers.hazard_fit.records import RiskPieces

NO_SIGNALS = np.zeros((0, 0))
_EXACT = -1.0


def rows_of(
    pieces: RiskPieces, causes: Sequence[int], signals: Floats = NO_SIGNALS
) -> LikelihoodRows:
    """The rows for some of the pieces' causes, which are numbered in the order given.

    `signals` is `[signal, piece]`. With none, a failure shares the row of its piece's end, and the
    rows come in runs of one sort, each in order of age.
    """
    numbers = np.full(len(pieces.modes) + 1, -1)
    numbers[list(causes)] = np.arange(len(causes))
    cause, piece = numbers[pieces.failure_cause], pieces.failure_piece
    later = pieces.failure_after < pieces.failure_by
    end = pieces.end.copy()
    end[piece[later]] = pieces.failure_after[later]
    timed = end > pieces.start
    exact, found = np.flatnonzero((cause >= 0) & ~later), np.flatnonzero((cause >= 0) & later)
    leaves, joint = timed.copy(), exact[:0]
    if not len(signals):
        at_end = pieces.failure_by[exact] == end[piece[exact]]
        at_end &= np.diff(piece[exact], append=-1) != 0
        joint, exact = exact[at_end], exact[~at_end]
        leaves[piece[joint]] = False

    def run(
        ages: Floats, own: np.ndarray, load: float, failures: np.ndarray | None = None
    ) -> list[np.ndarray]:
        order = slice(None) if len(signals) else np.argsort(ages)
        ages, own = ages[order] / pieces.oldest_age, own[order]
        count, after = pieces.count[own], np.full(len(own), _EXACT)
        if failures is None:
            return [ages, load * count, 0 * count, after, 0 * own, own]
        if failures is found:
            after = pieces.failure_after[found][order] / pieces.oldest_age
        return [ages, load * count, count, after, cause[failures][order], own]

    entered, left = np.flatnonzero(timed & (pieces.start > 0)), np.flatnonzero(leaves)
    runs = [run(end[left], left, 1.0), run(pieces.start[entered], entered, -1.0)]
    for failures, load in ((joint, 1.0), (exact, 0.0), (found, 0.0)):
        if len(failures):
            runs.append(run(pieces.failure_by[failures], piece[failures], load, failures))
    ages, loads, events, after, numbered, own = map(np.concatenate, zip(*runs, strict=True))
    ages = np.maximum(ages, 1e-300)
    return LikelihoodRows(ages, np.log(ages), loads, events, after, numbered, own, signals.T.copy())


def condensed(rows: LikelihoodRows, groups: int) -> LikelihoodRows:
    """About `2 * groups` rows of each sort that have nearly the likelihood of all.

    The rows must be of one cause and no signal. Neighbours in age become two rows with the same
    first three moments of log age. Groups are smallest at both ends, which tell most.
    """
    sort = np.sign(rows.load) + 3 * (rows.events > 0) + 6 * (rows.after >= 0)
    cuts = [0, *(np.flatnonzero(sort[1:] != sort[:-1]) + 1).tolist(), len(sort)]
    spacing = np.sin(np.linspace(0, math.pi / 2, groups, endpoint=False)) ** 2
    runs = pairwise(cuts)
    firsts = np.unique([(low + spacing * (high - low)).astype(np.int64) for low, high in runs])
    sizes = np.diff(firsts, append=len(sort))
    weight = np.maximum(np.abs(rows.load), rows.events)
    total = np.add.reduceat(weight, firsts)
    mean = np.add.reduceat(weight * rows.log_age, firsts) / total
    offset = rows.log_age - np.repeat(mean, sizes)
    squares = weight * offset * offset
    variance = np.add.reduceat(squares, firsts) / total + 1e-30
    lean = np.add.reduceat(squares * offset, firsts) / total / variance / 2
    reach = np.sqrt(lean * lean + variance)
    log_age = np.append(mean + lean - reach, mean + lean + reach)
    shares = np.append(total * (reach + lean), total * (reach - lean)) / np.tile(2 * reach, 2)
    typical = np.tile(firsts + sizes // 2, 2)
    age, shares = np.exp(log_age), shares / weight[typical]
    # A failure that was found later keeps the ratio of its ages from the middle of its group.
    after = np.where(rows.after[typical] < 0, _EXACT, age * rows.after[typical] / rows.age[typical])
    load, events = shares * rows.load[typical], shares * rows.events[typical]
    return LikelihoodRows(age, log_age, load, events, after, 0 * typical, typical, NO_SIGNALS)
