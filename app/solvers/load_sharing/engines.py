"""Three ways to price a limit: exactly, by simulation, and as if components were independent."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Flags, Floats
from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.forward import (
    MEASURES,
    REPAIR,
    REPLACEMENT,
    REPLACEMENTS,
    STOP,
    UNRELIABILITY,
    ExactMemory,
    carry_exactly,
    carry_histories,
)
from app.solvers.load_sharing.group import Group, build_group, joint_chain, no_chain
from app.solvers.load_sharing.limits import Trial, first_highest
from app.solvers.load_sharing.sizes import MOST_AVERAGED_STATES
from app.solvers.progress import Progress
from app.solvers.stages import stage_times

# Shared among a system's groups; a node takes up to 80 bytes.
EXACT_CACHED_NODES = 2**18
SIMULATED_CACHED_NODES = 2**21
UNIFORMS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Course:
    """What one limit gives, stage by stage."""

    trial: Trial
    totals: Floats
    """`[measure, stage]`, for the system."""
    cost_parts: Floats
    """`[part, stage]`: repair, replacement and downtime, discounted."""
    group_unreliability: Floats
    """`[group, stage]`."""


Engine = Callable[[float], Course]


def _discount(definition: LoadSharingDefinition) -> Floats:
    starts = stage_times(definition.interval, definition.horizon)[:-1]
    return np.exp(-definition.discount_rate * starts)


def any_of(chances: Floats) -> Floats:
    """The chance of at least one of the independent events along the first axis."""
    with np.errstate(divide="ignore"):
        return np.asarray(0.0 - np.expm1(np.log1p(-np.minimum(chances, 1.0)).sum(axis=0)))


def _more_than(spares: int, chances: list[Floats]) -> Floats:
    """The chance of more than `spares` of some independent events."""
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


def _in_series(definition: LoadSharingDefinition, limit: float, groups: Floats) -> Course:
    """Given the limit, groups are independent. `groups` is `[group, measure, stage]`."""
    totals = groups.sum(axis=0)
    totals[[UNRELIABILITY, STOP]] = any_of(groups[:, [UNRELIABILITY, STOP]])
    parts = _cost_parts(definition, totals)
    trial = Trial(limit, float(parts.sum()), float(totals[UNRELIABILITY].max()))
    return Course(trial, totals, parts, groups[:, UNRELIABILITY])


class _ExactGroup:
    """One group's totals, found again only when the limit has crossed one of its hazards."""

    def __init__(self, definition: LoadSharingDefinition, group: Group) -> None:
        self._group = group
        self._chain = joint_chain(group.tables)
        self._worst = definition.reliability_basis == "worst"
        births, joints = definition.stages ** len(group.hazards), len(self._chain.moves)
        self._memory = ExactMemory(*(np.zeros((k * births, joints)) for k in (1, 3, 3)))
        self._due: Flags | None = None
        self._totals = np.zeros((MEASURES, definition.stages))

    def totals(self, limit: float) -> Floats:
        group, due = self._group, self._group.due(limit)
        if self._due is None or not np.array_equal(due, self._due):
            self._due, self._totals = due, np.zeros_like(self._totals)
            carry_exactly(
                group.tables,
                self._chain,
                self._memory,
                group.cache,
                group.sets,
                due,
                self._worst,
                self._totals,
            )
        return self._totals


def _groups(definition: LoadSharingDefinition, cached_nodes: int) -> list[Group]:
    share = cached_nodes // len(definition.groups)
    built = []
    for group in definition.groups:
        nodes = (definition.stages * group.states) ** group.size
        built.append(
            build_group(definition, group.members, group.log_stress, min(share, 8 * nodes))
        )
    return built


def exact_engine(definition: LoadSharingDefinition) -> Engine:
    """Quickest when it is asked for limits in order."""
    groups = [_ExactGroup(definition, each) for each in _groups(definition, EXACT_CACHED_NODES)]
    return lambda limit: _in_series(definition, limit, np.array([g.totals(limit) for g in groups]))


def independent_engine(definition: LoadSharingDefinition) -> Engine:
    """The exact figures if a failure added no load, and the first matrix always applied.

    Each component then runs as a group of its own, so a group's size does not matter.
    """
    alone = [
        [
            _ExactGroup(definition, build_group(definition, [component], group.log_stress[:1], 1))
            for component in group.components
        ]
        for group in definition.groups
    ]

    def course(limit: float) -> Course:
        groups = []
        for group, singles in zip(definition.groups, alone, strict=True):
            pairs = zip(group.components, singles, strict=True)
            members = [one.totals(limit) for entry, one in pairs for _ in range(entry.count)]
            totals = np.sum(members, axis=0)
            out = [member[[UNRELIABILITY, REPLACEMENTS]] for member in members]
            totals[[UNRELIABILITY, STOP]] = _more_than(group.spares, out)
            groups.append(totals)
        return _in_series(definition, limit, np.array(groups))

    return course


class Simulation:
    """Means over drawn histories of states. Failures are not drawn: each node has its odds."""

    def __init__(self, definition: LoadSharingDefinition, samples: int, seed: int) -> None:
        self._definition, self._samples, self._seed = definition, samples, seed
        self._groups = _groups(definition, SIMULATED_CACHED_NODES)
        self._chains = [
            joint_chain(built.tables) if g.states**g.size <= MOST_AVERAGED_STATES else no_chain()
            for g, built in zip(definition.groups, self._groups, strict=True)
        ]

    def course(self, limit: float, stream: int = 0, progress: Progress | None = None) -> Course:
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
        trial = Trial(limit, float(parts.sum()), unreliability, errors[-1], errors[weakest])
        return Course(trial, totals, parts, by_group[:, UNRELIABILITY] / samples)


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
