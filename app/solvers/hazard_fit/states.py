"""From a fit to condition states and their chain."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import FitBands, HazardFitDefinition
from app.solvers.hazard_fit.fitted import Fit
from app.solvers.hazard_fit.positions import Positions, assets_of, positions_of
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.hazard_fit.results import FailuresByState
from app.solvers.hazard_fit.transitions import fit_transition
from app.solvers.lifetime.condition import LARGEST_LOG_RISK, Condition
from app.solvers.lifetime.remaining_life import band_of, slot_of


@dataclass(frozen=True)
class StateMoves:
    """How some units' states start and move, and the time that they spent in each."""

    transition: Floats
    new_unit: Floats
    time: Floats


@dataclass(frozen=True)
class FittedChain:
    """The condition states of a fit, their chain, and how well the records support it."""

    fit: Fit
    interval: float
    bands: FitBands
    condition: Condition
    failures: list[FailuresByState]
    unpaired: list[int]
    """The states that start no pair of inspections."""
    ever_moves: bool
    last_move: float
    """How far the transitions still moved when their search stopped."""
    positions: Positions | None
    groups: list[StateMoves]
    """The chain of each group of `positions`."""

    def states_of(self, pieces: RiskPieces) -> Integers:
        """The state of each piece. The pieces may be any with the same signals."""
        banded = _banded(pieces, self.fit.scores(pieces), self.bands.signal)
        return band_of(banded, self.bands.edges)


def fit_chain(
    fit: Fit, scores: Floats, definition: HazardFitDefinition, interval: float
) -> FittedChain:
    """Cut the score or one signal into states, and estimate their risks and transitions."""
    pieces, given = fit.pieces, definition.bands
    signal = given.signal if given else None
    banded = _banded(pieces, scores, signal)
    edges = np.array(given.edges) if given else _even_edges(pieces, scores, definition.most_states)
    # Each band with time at risk keeps its lower edge, and takes in the empty ones above it.
    occupied = np.flatnonzero(np.bincount(band_of(banded, edges), pieces.length))
    edges = edges[occupied[1:] - 1]
    state, states = band_of(banded, edges), len(occupied)

    moves, last_move = _moves(pieces, state, states, interval, np.ones(len(state), dtype=bool))
    pairs = np.flatnonzero(~pieces.last)
    before, after = state[pairs], state[pairs + 1]
    positions = positions_of(fit, assets_of(definition.lives), state) if states > 1 else None
    groups = (
        [
            _moves(pieces, state, states, interval, positions.group[pieces.life] == number)[0]
            for number in range(len(positions.shares))
        ]
        if positions
        else []
    )

    timed = pieces.length > 0
    start, length, own = pieces.start[timed], pieces.length[timed], state[timed]
    baseline = fit.hazard.log_accrued(start, length) + np.log(pieces.count[timed])
    log_expected = _log_sums(own, baseline + scores[timed], states)
    log_risk = log_expected - _log_sums(own, baseline, states)
    if fit.repair_hazard:
        repairs = fit.repair_hazard.log_accrued(start, length) + np.log(pieces.count[timed])
        log_expected = np.logaddexp(log_expected, _log_sums(own, repairs + scores[timed], states))
    columns = zip(
        moves.time.tolist(),
        np.bincount(state[pieces.failure_piece], pieces.failure_count, states).astype(int).tolist(),
        np.exp(log_expected).tolist(),
        strict=True,
    )
    return FittedChain(
        fit,
        interval,
        FitBands.model_construct(edges=edges.tolist(), signal=signal),
        Condition(
            log_risk=np.clip(log_risk, -LARGEST_LOG_RISK, LARGEST_LOG_RISK).tolist(),
            transition=moves.transition.tolist(),
            initial=moves.new_unit.tolist(),
        ),
        [
            FailuresByState(state=index, time_at_risk=time, observed=observed, expected=expected)
            for index, (time, observed, expected) in enumerate(columns)
        ],
        np.flatnonzero(np.bincount(before, minlength=states) == 0).tolist(),
        bool((before != after).any()),
        last_move,
        positions,
        groups,
    )


def _moves(
    pieces: RiskPieces, state: Integers, states: int, interval: float, among: Flags
) -> tuple[StateMoves, float]:
    """The chain of the lives whose pieces are `among` these, and how far its search last moved."""
    slots, pairs = slot_of(pieces.start, interval), np.flatnonzero(among & ~pieces.last)
    gaps, count = slots[pairs + 1] - slots[pairs], pieces.count
    transition, last_move = fit_transition(
        state[pairs], state[pairs + 1], gaps, states, count[pairs]
    )
    first = among & pieces.first
    young = first & (slots <= 1) if (slots[first] <= 1).any() else first
    initial = np.bincount(state[young], count[young], states)
    time = np.bincount(state[among], pieces.exposure[among], states).astype(float)
    return StateMoves(np.minimum(transition, 1.0), initial / initial.sum(), time), last_move


def _banded(pieces: RiskPieces, scores: Floats, signal: str | None) -> Floats:
    if signal is None:
        return scores
    if signal not in pieces.signals:
        raise InvalidInput(
            f"No reading has a value of {quoted(signal)}. Band another signal, or the score.",
            *("definition", "bands", "signal"),
        )
    return np.asarray(pieces.values[pieces.signals.index(signal)])


def _even_edges(pieces: RiskPieces, scores: Floats, states: int) -> Floats:
    """From below the usual score to above that of the usual failure, which is 0."""
    if states == 1 or not len(pieces.failure_piece):
        return np.zeros(0)
    mean = float(np.average(scores, weights=pieces.exposure))
    spread = math.sqrt(np.average((scores - mean) ** 2, weights=pieces.exposure))
    at_failures = np.average(scores[pieces.failure_piece] ** 2, weights=pieces.failure_count)
    low, high = min(mean, 0) - spread, max(mean, 0) + math.sqrt(at_failures)
    return np.array([(low + high) / 2]) if states == 2 else np.linspace(low, high, states - 1)


def _log_sums(state: Integers, logs: Floats, states: int) -> Floats:
    largest = np.full(states, -math.inf)
    np.maximum.at(largest, state, logs)
    return np.asarray(largest + np.log(np.bincount(state, np.exp(logs - largest[state]))))
