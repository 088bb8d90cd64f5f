"""From a fit to condition states, their chain, and the policy on them."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.core.wording import quoted
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import FitBands, HazardFitDefinition, policy_slots
from app.solvers.hazard_fit.estimate import Estimate
from app.solvers.hazard_fit.records import Pieces
from app.solvers.hazard_fit.results import FailuresByState
from app.solvers.hazard_fit.transitions import fit_transition
from app.solvers.lifetime.condition import LARGEST_LOG_RISK, Condition
from app.solvers.lifetime.costs import UnitCosts
from app.solvers.lifetime.remaining_life import WearModel, band_of, slot_of
from app.solvers.long_run_limit.cost_model import CostModel
from app.solvers.long_run_limit.cycle import NEGLIGIBLE, LifeBySlot, first_ages
from app.solvers.long_run_limit.results import LongRunPolicy


@dataclass(frozen=True)
class FittedChain:
    """The condition states of a fit, their chain, and how well the records support it."""

    fit: Estimate
    interval: float
    bands: FitBands
    condition: Condition
    failures: list[FailuresByState]
    unpaired: list[int]
    """The states that start no pair of inspections."""
    ever_moves: bool
    last_move: float
    """How far the transitions still moved when their search stopped."""

    def states_of(self, pieces: Pieces) -> Integers:
        """The state of each piece. The pieces may be any with the same signals."""
        banded = _banded(pieces, self.fit.scores(pieces), self.bands.signal)
        return band_of(banded, self.bands.edges)


def fit_chain(
    fit: Estimate, scores: Floats, definition: HazardFitDefinition, interval: float
) -> FittedChain:
    """Cut the score or one signal into states, and estimate their risks and transitions."""
    pieces, given = fit.likelihood.pieces, definition.bands
    signal = given.signal if given else None
    banded = _banded(pieces, scores, signal)
    edges = np.array(given.edges) if given else _even_edges(pieces, scores, definition.most_states)
    # Each band with time at risk keeps its lower edge, and takes in the empty ones above it.
    occupied = np.flatnonzero(np.bincount(band_of(banded, edges), pieces.length))
    edges = edges[occupied[1:] - 1]
    state, states = band_of(banded, edges), len(occupied)

    slots, pairs = slot_of(pieces.start, interval), np.flatnonzero(~pieces.last)
    before, after = state[pairs], state[pairs + 1]
    transition, last_move = fit_transition(before, after, slots[pairs + 1] - slots[pairs], states)
    young = pieces.first & (slots <= 1)
    initial = np.bincount(state[young if young.any() else pieces.first], minlength=states)

    timed = pieces.length > 0
    baseline = fit.hazard.log_accrued(pieces.start[timed], pieces.length[timed])
    log_expected = _log_sums(state[timed], baseline + scores[timed], states)
    log_risk = log_expected - _log_sums(state[timed], baseline, states)
    columns = zip(
        np.bincount(state, pieces.length).tolist(),
        np.bincount(state[pieces.failure_piece], minlength=states).tolist(),
        np.exp(log_expected).tolist(),
        strict=True,
    )
    return FittedChain(
        fit,
        interval,
        FitBands.model_construct(edges=edges.tolist(), signal=signal),
        Condition(
            log_risk=np.clip(log_risk, -LARGEST_LOG_RISK, LARGEST_LOG_RISK).tolist(),
            transition=np.minimum(transition, 1.0).tolist(),
            initial=(initial / initial.sum()).tolist(),
        ),
        [
            FailuresByState(state=index, time_at_risk=time, observed=observed, expected=expected)
            for index, (time, observed, expected) in enumerate(columns)
        ],
        np.flatnonzero(np.bincount(before, minlength=states) == 0).tolist(),
        bool((before != after).any()),
        last_move,
    )


def best_policy(chain: FittedChain, costs: UnitCosts) -> tuple[LongRunPolicy, Flags]:
    """The policy, and its table `replace[slot, state]`, whose last row is all true."""
    wear = WearModel.of(chain.fit.hazard, chain.condition, chain.interval)
    slots = policy_slots(chain.fit.likelihood.pieces.oldest_age, chain.interval)
    life = LifeBySlot(CostModel(wear, costs), slots)
    cycle = never = life.replacing_at(np.full(wear.states, math.inf))
    if costs.extra_per_failure > 0:
        cycle = life.best(any_time=False)
    always = np.ones(wear.states, dtype=bool)
    windows = life.windows(cycle, slots, always)
    policy = LongRunPolicy(
        cost_rate=cycle.cost_rate,
        cycle_length=cycle.length,
        failure_probability=min(cycle.failures, 1.0) if costs.ends_life else None,
        failures_per_cycle=cycle.failures,
        run_to_failure=cycle.cost_rate >= never.cost_rate * (1 - NEGLIGIBLE),
        replace_at="inspections",
        replacement_age_by_state=first_ages(windows, wear.states),
        replacement_windows=windows,
    )
    return policy, np.vstack([~cycle.keep, always])


def _banded(pieces: Pieces, scores: Floats, signal: str | None) -> Floats:
    if signal is None:
        return scores
    if signal not in pieces.signals:
        raise InvalidInput(
            f"No reading has a value of {quoted(signal)}. Band another signal, or the score.",
            *("definition", "bands", "signal"),
        )
    return np.asarray(pieces.values[pieces.signals.index(signal)])


def _even_edges(pieces: Pieces, scores: Floats, states: int) -> Floats:
    """From below the usual score to above that of the usual failure, which is 0."""
    mean = float(np.average(scores, weights=pieces.length))
    spread = math.sqrt(np.average((scores - mean) ** 2, weights=pieces.length))
    low, high = min(mean, 0) - spread, max(mean, 0) + float(scores[pieces.failure_piece].std())
    return np.array([(low + high) / 2]) if states == 2 else np.linspace(low, high, states - 1)


def _log_sums(state: Integers, logs: Floats, states: int) -> Floats:
    largest = np.full(states, -math.inf)
    np.maximum.at(largest, state, logs)
    return np.asarray(largest + np.log(np.bincount(state, np.exp(logs - largest[state]))))
