"""Three ways to price a limit: exactly, by simulation, and as if components were independent."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.solvers.lifetime.stages import stage_times
from app.solvers.load_sharing.definition import LoadSharingDefinition, LoadSharingGroup
from app.solvers.load_sharing.forward import (
    MEASURES,
    REPAIR,
    REPLACEMENT,
    REPLACEMENTS,
    STOP,
    UNRELIABILITY,
    ExactMemory,
    carry_exactly,
)
from app.solvers.load_sharing.group import Group, build_group, joint_chain, no_chain
from app.solvers.load_sharing.histories import carry_histories
from app.solvers.load_sharing.limits import PricedLimit, first_highest, threshold

# Shared among a system's groups; a node takes up to 80 bytes.
EXACT_CACHED_NODES = 2**18
SIMULATED_CACHED_NODES = 2**21
# Up to so many joint states, a simulated node is averaged over its next states. Beyond, they are
# drawn, which has the same mean.
MOST_AVERAGED_STATES = 27
UNIFORMS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Evaluation:
    """What one limit gives, stage by stage."""

    trial: PricedLimit
    totals: Floats
    """`[measure, stage]`, for the system."""
    cost_parts: Floats
    """`[part, stage]`: repair, replacement and downtime, discounted."""
    group_unreliability: Floats
    """`[group, stage]`."""


Engine = Callable[[float], Evaluation]
GroupTotals = Callable[[float], Floats]
"""From a limit to one group's `[measure, stage]`."""


def _discount(definition: LoadSharingDefinition) -> Floats:
    starts = stage_times(definition.interval, definition.horizon)[:-1]
    return np.exp(-definition.discount_rate * starts)


def any_of(chances: Floats) -> Floats:
    """The chance of at least one of the independent events along the first axis."""
    with np.errstate(divide="ignore"):
        return np.asarray(0.0 - np.expm1(np.log1p(-np.minimum(chances, 1.0)).sum(axis=0)))


def _more_than(spares: int, chances: Floats) -> Floats:
    """The chance of more than `spares` of the independent events along the first axis."""
    exactly = np.zeros((spares + 2, *chances[0].shape))
    exactly[0] = 1.0
    for chance in chances:
        happens = exactly[:-1] * np.minimum(chance, 1.0)
        exactly[:-1] -= happens
        exactly[1:] += happens
    return np.asarray(exactly[-1])


def _cost_parts(definition: LoadSharingDefinition, totals: Floats) -> Floats:
    parts = [totals[REPAIR], totals[REPLACEMENT], definition.costs.downtime * totals[STOP]]
    return np.asarray(np.array(parts) * _discount(definition))


def _in_series(
    definition: LoadSharingDefinition, each: list[GroupTotals], limit: float
) -> Evaluation:
    """Given the limit, groups are independent."""
    groups = np.array([totals_at(limit) for totals_at in each])
    totals = groups.sum(axis=0)
    totals[[UNRELIABILITY, STOP]] = any_of(groups[:, [UNRELIABILITY, STOP]])
    parts = _cost_parts(definition, totals)
    trial = PricedLimit(limit, float(parts.sum()), float(totals[UNRELIABILITY].max()))
    return Evaluation(trial, totals, parts, groups[:, UNRELIABILITY])


def _exact_totals(definition: LoadSharingDefinition, group: Group) -> GroupTotals:
    chain, stages = joint_chain(group.tables), definition.stages
    worst = definition.reliability_basis == "worst"
    births, joints = stages ** len(group.hazards), len(chain.moves)
    memory = ExactMemory(*(np.zeros((times * births, joints)) for times in (1, 3, 3)))

    def carry(limit: float) -> Floats:
        totals, due = np.zeros((MEASURES, stages)), group.due(limit)
        carry_exactly(group.tables, chain, memory, group.cache, group.sets, due, worst, totals)
        return totals

    return _kept_between([group], carry)


def _kept_between(groups: list[Group], find: GroupTotals) -> GroupTotals:
    """`find`, called again only when the limit has crossed one of these groups' hazards."""
    hazards = np.unique([group.hazards for group in groups]).tolist()
    latest: dict[int, Floats] = {}

    def totals(limit: float) -> Floats:
        rank = bisect_right(hazards, threshold(limit))
        if rank not in latest:
            latest.clear()
            latest[rank] = find(limit)
        return latest[rank]

    return totals


def _groups(definition: LoadSharingDefinition, cached_nodes: int) -> list[Group]:
    share = cached_nodes // len(definition.groups)
    built = []
    for group in definition.groups:
        nodes = (definition.stages * group.states) ** group.size
        built.append(
            build_group(definition, group.members, group.log_stress, min(share, 8 * nodes))
        )
    return built


def _independent_totals(definition: LoadSharingDefinition, group: LoadSharingGroup) -> GroupTotals:
    """Each component runs as a group of its own, so the size of its real group does not matter."""
    alone = [build_group(definition, [each], group.log_stress[:1], 1) for each in group.components]
    singles = [_exact_totals(definition, single) for single in alone]
    counts = [component.count for component in group.components]

    def combine(limit: float) -> Floats:
        members = np.repeat([single(limit) for single in singles], counts, axis=0)
        totals: Floats = members.sum(axis=0)
        out = members[:, [UNRELIABILITY, REPLACEMENTS]]
        totals[[UNRELIABILITY, STOP]] = _more_than(group.spares, out)
        return totals

    return _kept_between(alone, combine)


def exact_engine(definition: LoadSharingDefinition) -> Engine:
    """Quickest when it is asked for limits in order."""
    groups = [_exact_totals(definition, each) for each in _groups(definition, EXACT_CACHED_NODES)]
    return partial(_in_series, definition, groups)


def independent_engine(definition: LoadSharingDefinition) -> Engine:
    """The exact figures if a failure added no load, and the first matrix always applied."""
    groups = [_independent_totals(definition, group) for group in definition.groups]
    return partial(_in_series, definition, groups)


class SimulationEngine:
    """Means over drawn histories of states. Failures are not drawn: each node has its odds."""

    def __init__(self, definition: LoadSharingDefinition, samples: int, seed: int) -> None:
        self._definition, self._samples, self._seed = definition, samples, seed
        self._groups = _groups(definition, SIMULATED_CACHED_NODES)
        self._chains = [
            joint_chain(built.tables) if g.states**g.size <= MOST_AVERAGED_STATES else no_chain()
            for g, built in zip(definition.groups, self._groups, strict=True)
        ]

    def evaluate(
        self, limit: float, stream: int = 0, progress: Progress | None = None
    ) -> Evaluation:
        """Every limit meets the same draws in one `stream`, and unrelated draws in another."""
        definition, samples, stages = self._definition, self._samples, self._definition.stages
        discount = _discount(definition)
        random = np.random.default_rng([self._seed, stream])
        due = [group.due(limit) for group in self._groups]
        by_group = np.zeros((len(due), MEASURES, stages))
        stopped = np.zeros(stages)
        moments = _Moments(stages + 1)
        batch = max(1, UNIFORMS_AT_ONCE // (2 * stages * max(map(len, due))))
        for done in range(0, samples, batch):
            count = min(batch, samples - done)
            costs, lost = np.zeros(count), np.zeros((count, stages))
            stops = np.zeros((count, stages), dtype=bool)
            for index, group in enumerate(self._groups):
                carry_histories(
                    group.tables,
                    self._chains[index],
                    group.cache,
                    group.sets,
                    due[index],
                    random.random((count, stages, len(due[index]), 2)),
                    discount,
                    costs,
                    lost,
                    stops,
                    by_group[index],
                )
            costs += definition.costs.downtime * (stops * discount).sum(axis=1)
            stopped += stops.sum(axis=0)
            moments.add(np.column_stack([lost, costs]))
            if progress:
                progress((done + count) / samples)

        totals = by_group.sum(axis=0) / samples
        totals[UNRELIABILITY], totals[STOP] = np.minimum(moments.mean[:-1], 1), stopped / samples
        parts, errors = _cost_parts(definition, totals), moments.standard_errors()
        weakest = first_highest(totals[UNRELIABILITY])
        unreliability = float(totals[UNRELIABILITY].max())
        trial = PricedLimit(limit, float(parts.sum()), unreliability, errors[-1], errors[weakest])
        return Evaluation(trial, totals, parts, by_group[:, UNRELIABILITY] / samples)


class _Moments:
    """The means and spread of columns that come in batches (Chan, Golub and LeVeque, 1979)."""

    def __init__(self, columns: int) -> None:
        self.count, self.mean, self._squares = 0, np.zeros(columns), np.zeros(columns)

    def add(self, rows: Floats) -> None:
        mean, share = rows.mean(axis=0), len(rows) / (self.count + len(rows))
        shift = mean - self.mean
        self._squares += ((rows - mean) ** 2).sum(axis=0) + shift**2 * self.count * share
        self.mean += shift * share
        self.count += len(rows)

    def standard_errors(self) -> list[float]:
        return [math.sqrt(each / (self.count - 1) / self.count) for each in self._squares]
