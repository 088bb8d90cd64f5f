"""Limits as genes. A gene counts the hazards that its stage keeps, of those that can occur."""

import numpy as np

from app.solvers.arrays import Floats, Integers
from app.solvers.control_limits.model import Model
from app.solvers.control_limits.population import price_population

BATCH = 256  # Candidates priced together: enough to fill the vectors, few enough for the cache.


class Genome:
    """Gene 0 always replaces, and gene `top[stage]` never does."""

    def __init__(self, model: Model) -> None:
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
        return np.asarray(self._ranks.take(genes + self._offsets))

    def constant(self, ranks: Integers) -> Integers:
        """`[candidate, stage]`: the genes that hold every stage to one rank."""
        genes = np.empty((len(ranks), len(self.top)), dtype=np.int64)
        for stage, choices in enumerate(self.choices):
            genes[:, stage] = choices.searchsorted(ranks)
        return genes

    def costs(self, genes: Integers) -> Floats:
        """The expected cost of each row of `genes[candidate, stage]`."""
        model, costs = self.model, np.empty(len(genes))
        problem = model.chain, self._moves, self._pairs, model.start, model.last_costs()
        for first in range(0, len(genes), BATCH):
            batch = genes[first : first + BATCH]
            limits = np.ascontiguousarray(self.ranks(batch).T)
            onward = np.empty((model.inspections + 1, len(batch)))
            keep, later = np.empty((2, model.states, len(batch)))
            price_population(*problem, limits, limits.max(axis=1), onward, keep, later)
            costs[first : first + BATCH] = onward[0]
        return costs
