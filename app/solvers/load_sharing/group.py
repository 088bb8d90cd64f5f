"""One group, turned from its definition into the arrays that the kernels take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Flags, Floats
from app.solvers.load_sharing.definition import LoadSharingComponent, LoadSharingDefinition
from app.solvers.load_sharing.forward import LEAST_CHANCE, GroupTables, JointChain
from app.solvers.load_sharing.limits import hazards_at, threshold
from app.solvers.load_sharing.node import FailedSets, NodeCache, failed_sets


@dataclass(frozen=True)
class Group:
    """One group, laid out for the kernels."""

    tables: GroupTables
    sets: FailedSets
    cache: NodeCache
    hazards: Floats
    """`[component, slot, state]`: what an inspection holds against the limit."""

    def due(self, limit: float) -> Flags:
        """Mark each `[component, slot, state]` that an inspection replaces under this limit."""
        return self.hazards > threshold(limit)


def build_group(
    definition: LoadSharingDefinition,
    members: Sequence[LoadSharingComponent],
    log_stress: Floats,
    cached_nodes: int,
) -> Group:
    """`members` under `log_stress[j]` with `j` failed, keeping at most `cached_nodes` nodes."""
    run = definition.interval * np.arange(definition.stages)
    ages = [np.concatenate([run, member.start.age + run]) for member in members]
    aged = list(zip(members, ages, strict=True))
    full_load = float(log_stress[0])
    spans = definition.spans

    # Shape, age and log level, by component, slot and state. Rows that are equal share a code.
    rows = np.empty((len(members), 2 * len(run), members[0].condition.states, 3))
    for row, (member, age) in zip(rows, aged, strict=True):
        shape, scale = member.hazard.shape, member.hazard.scale
        # At shape 1 age does not matter, so one age stands for all and their nodes tie exactly.
        row[..., 0], row[..., 1] = shape, 10 * spans[0] if shape == 1 else age[:, None]
        row[..., 2] = full_load + member.log_risks - shape * np.log(scale)
    components, code = np.unique(rows.reshape(-1, 3), axis=0, return_inverse=True)
    places = 1 << (max(cached_nodes, 1).bit_length() - 1)
    keys = np.zeros((places, len(members) + 1), dtype=np.int64)

    moves = np.array(np.broadcast_arrays(*(member.condition.matrices for member in members)))
    risks = np.exp([member.log_risks for member in members])
    at_end = definition.exposure == "end"
    exposure = moves if at_end else np.broadcast_to(np.eye(risks.shape[1]), moves.shape)
    accrued = [[_accrued(definition, m, age, span) for m, age in aged] for span in spans]
    tables = GroupTables(
        code=code.reshape(rows.shape[:3]).astype(np.int64),
        accrued=np.exp(full_load) * np.array(accrued),
        moves=np.ascontiguousarray(moves),
        exposed_risk=np.ascontiguousarray(np.einsum("cnft,ct->cnf", exposure, risks)),
        new_shares=np.array([member.new_shares for member in members]),
        start_shares=np.array([member.start_shares for member in members]),
        repair=np.array([member.costs.repair for member in members], dtype=float),
        replacement=np.array([member.costs.replacement for member in members], dtype=float),
        used=np.array([member.start.age > 0 for member in members]),
        exposed_at_end=at_end,
        last_span=int(spans[1] != spans[0]),
    )
    return Group(
        tables,
        failed_sets(len(members), np.exp(log_stress - full_load)),
        NodeCache(np.ascontiguousarray(components), spans, keys, np.zeros(places)),
        np.array([hazards_at(member, full_load, age) for member, age in aged]),
    )


def _accrued(
    definition: LoadSharingDefinition, member: LoadSharingComponent, ages: Floats, span: float
) -> Floats:
    """No stage runs past the horizon, and only up to there is the hazard known to be finite."""
    reached = ages + span <= (member.start.age + definition.horizon) * (1 + 1e-6)
    return member.hazard.accrued(np.where(reached, ages, 0.0), span)


def joint_chain(tables: GroupTables) -> JointChain:
    """Given everyone's state, the components move independently."""
    size, count = tables.start_shares.shape
    states = np.arange(count**size)[:, None] // count ** np.arange(size) % count
    moves, start = np.ones((len(states), len(states))), np.ones(len(states))
    exposed_risk = np.empty(states.shape)
    for each, own in enumerate(states.T):
        neighbour = np.delete(states, each, axis=1).max(axis=1, initial=0)
        neighbour = np.minimum(neighbour, tables.moves.shape[1] - 1)
        moves = _both(moves, tables.moves[each, neighbour, own][:, own])
        start = _both(start, tables.start_shares[each, own])
        exposed_risk[:, each] = tables.exposed_risk[each, neighbour, own]
    return JointChain(states.astype(np.int64), np.ascontiguousarray(moves), exposed_risk, start)


def no_chain() -> JointChain:
    """Make the empty chain that stands for joint states too many to list."""
    return JointChain(
        np.zeros((0, 0), dtype=np.int64), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0)
    )


def _both(first: Floats, second: Floats) -> Floats:
    """The product of two chances, positive wherever both are."""
    return np.where((first > 0) & (second > 0), np.maximum(first * second, LEAST_CHANCE), 0.0)
