"""Limits as genes. A gene counts the hazards that its stage keeps, of those that can occur."""

import math
from collections.abc import Iterator

import numpy as np

from app.core.arrays import Floats, Integers
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.population import price_population

BATCH = 512  # Candidates priced together: enough to fill the vectors, few enough for the cache.
CACHE_LINE = 64  # In bytes.


class Genome:
    """The limits that differ in effect at each stage of one model, and what genes cost.

    Gene 0 always replaces, and gene `top[stage]` never does.
    """

    def __init__(self, model: ScenarioTree) -> None:
        self.model = model
        self.choices = [
            np.append(np.unique(model.nodes.rank[model.possible(stage)]), model.chain.never)
            for stage in range(model.inspections)
        ]
        sizes = np.array([len(ranks) for ranks in self.choices], dtype=np.int64)
        self.top = sizes - 1
        self._offsets = sizes.cumsum() - sizes
        self._ranks = np.concatenate([np.empty(0, dtype=np.int64), *self.choices])
        following = [np.flatnonzero(row) for row in model.chain.transition]
        paired = [np.pad(each, (0, len(each) % 2), "edge").reshape(-1, 2) for each in following]
        self._moves, self._pairs = np.vstack(paired), np.cumsum([0, *map(len, paired)])

    def ranks(self, genes: Integers) -> Integers:
        """The lowest rank that each gene replaces."""
        return np.asarray(self._ranks.take(genes + self._offsets))

    def constant(self, ranks: Integers) -> Integers:
        """`[candidate, stage]`: the genes that hold every stage to one rank."""
        genes = np.empty((len(ranks), len(self.top)), dtype=np.int64)
        for stage, choices in enumerate(self.choices):
            genes[:, stage] = choices.searchsorted(ranks)
        return genes

    def costs(self, genes: Integers) -> Floats:
        """The expected cost of each row of `genes[candidate, stage]`."""
        return np.concatenate([self.price(limits) for limits in self.batches(genes)])

    def batches(self, genes: Integers) -> Iterator[Integers]:
        """The genes as ranks, laid out for the population kernel."""
        for first in range(0, len(genes), BATCH):
            batch = genes[first : first + BATCH]
            limits = _aligned(len(self.top) + 1, len(batch)).view(np.int64)
            limits[0] = 0
            limits[1:] = self.ranks(batch).T
            yield limits

    def price(self, limits: Integers) -> Floats:
        """The expected cost of each candidate in one of `batches`."""
        model, (stages, candidates) = self.model, limits.shape
        problem = model.chain, self._moves, self._pairs, model.start, model.last_costs()
        rows = _aligned(2 * (stages + model.states), candidates)
        new, renew = rows[: 2 * stages].reshape(2, stages, candidates)
        value, later = rows[2 * stages :].reshape(2, model.states, candidates)
        price_population(*problem, limits, limits.max(axis=1), new, renew, value, later)
        return np.array(new[0])


def _aligned(*shape: int) -> Floats:
    """Room that starts on a cache line. The kernel takes a third longer if its vectors span two."""
    size = math.prod(shape)
    room = np.empty(size + CACHE_LINE)
    skip = -room.ctypes.data % CACHE_LINE // room.itemsize
    return room[skip : skip + size].reshape(shape)
