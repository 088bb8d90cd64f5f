"""The programme as HiGHS takes it: relaxed on some of the jobs, or whole."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from app.core.arrays import Flags, Floats
from app.solvers.work_plan.programme import Draft, Programme

_SIZE = 1e4
"""Costs and limits are scaled to this, where HiGHS's absolute tolerances do no harm."""


class Proof(NamedTuple):
    """What the search of the whole programme came to."""

    draft: Draft | None
    bound: float


class Linear:
    """One variable for each chosen job, one for each set-up that they need, and one that is 1."""

    def __init__(self, programme: Programme, chosen: Flags, cost_scale: float) -> None:
        self.programme, self.scale, jobs = programme, _SIZE / cost_scale, programme.jobs
        self.units, self.periods = units, periods = chosen.nonzero()
        job_set_ups = jobs.set_up[jobs.group[units], periods]
        needing = np.flatnonzero(job_set_ups > 0)
        keys = jobs.group[units[needing]] * chosen.shape[1] + periods[needing]
        _, firsts, opening = np.unique(keys, return_index=True, return_inverse=True)
        set_ups, own = job_set_ups[needing[firsts]], np.arange(len(units))
        self.costs = np.concatenate([jobs.change[units, periods], set_ups, [programme.base]])
        self.costs *= self.scale

        one_each = self._rows(units, own, 1.0, len(chosen))
        links = np.arange(len(needing))
        opened = self._rows(links, needing, 1.0, len(links))
        opened -= self._rows(links, len(units) + opening, 1.0, len(links))
        taken, room = self._limit_rows(set_ups)
        limited = room < np.inf
        sizes = _SIZE / np.where(room > 0, room, _SIZE)[limited]
        rows = [one_each, opened, sparse.diags_array(sizes) @ taken[limited]]
        most = [np.ones(len(chosen)), np.zeros(len(links)), room[limited] * sizes]
        self.constraints = optimize.LinearConstraint(sparse.vstack(rows), ub=np.concatenate(most))
        self.bounds = optimize.Bounds(np.append(np.zeros(len(self.costs) - 1), 1.0), 1.0)

    def _rows(
        self, rows: np.ndarray, columns: np.ndarray, values: Floats | float, count: int
    ) -> sparse.csr_array:
        entries = np.broadcast_to(values, rows.shape), (rows, columns)
        return sparse.csr_array(entries, shape=(count, len(self.costs)))

    def _limit_rows(self, set_ups: Floats) -> tuple[sparse.csr_array, Floats]:
        """What each variable takes of the hours, the budget and the spares, and the room there."""
        jobs, room, own = self.programme.jobs, self.programme.room, np.arange(len(self.units))
        hours = self._rows(self.periods, own, jobs.hours[self.units], len(room.hours))
        money = sparse.csr_array([np.concatenate([jobs.price[self.units], set_ups, [0.0]])])
        # A stock can run out only at the end, or just before a delivery.
        following = np.append(room.spares[:, 1:], np.full((len(room.spares), 1), np.inf), axis=1)
        parts, ends = (room.spares < following).nonzero()
        spares = []
        for part, end in zip(parts, ends, strict=True):
            takers = np.flatnonzero((jobs.part[self.units] == part) & (self.periods <= end))
            spares.append(self._rows(np.zeros_like(takers), takers, 1.0, 1))
        taken = sparse.vstack([hours, money, *spares], format="csr")
        return taken, np.concatenate([room.hours, room.money, room.spares[parts, ends]])

    def _draft(self, shares: Floats, least: float) -> Draft:
        """The jobs with at least this share, the surest first, as far as they fit."""
        order = np.argsort(-shares[: len(self.units)], kind="stable")
        order = order[shares[order] >= least]
        return Draft(self.programme, self.units[order], self.periods[order])

    def relaxed(self) -> list[Draft]:
        """From the linear relaxation: its whole jobs, and those with the nearly whole ones."""
        found = optimize.milp(self.costs, constraints=self.constraints, bounds=self.bounds)
        return [] if found.x is None else [self._draft(found.x, least) for least in (0.999, 0.3)]

    def whole(self, gap: float, node_budget: int) -> Proof:
        """Search by branch and bound."""
        found = optimize.milp(
            self.costs,
            constraints=self.constraints,
            bounds=self.bounds,
            integrality=np.ones(len(self.costs)),
            options={"mip_rel_gap": gap, "node_limit": node_budget},
        )
        if found.x is None:
            return Proof(None, -np.inf)
        return Proof(self._draft(found.x, 0.5), found.mip_dual_bound / self.scale)
