"""A definition laid out for the kernels, and the way between hazards and their ranks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.arrays import Flags, Floats, Integers
from app.solvers.control_limits import induction, kernels
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.kernels import FIRST, SUCCESSOR, Inspected, Nodes, StageTables
from app.solvers.control_limits.results import TIED, highest_kept
from app.solvers.lifetime.stages import stage_times


@dataclass(frozen=True)
class Ranking:
    """Values in order. Ties share a rank: the position of the first of them."""

    order: Integers
    values: Floats
    ranks: Integers
    table: Integers
    """The ranks, laid out as the values were given."""

    @classmethod
    def of(cls, table: Floats) -> "Ranking":
        """Rank every entry of a table."""
        order = np.argsort(table, axis=None, kind="stable")
        values = table.ravel()[order]
        steps = np.flatnonzero(values[1:] > values[:-1] * (1 + TIED)) + 1
        ranks = np.zeros(len(order), dtype=np.int64)
        ranks[steps] = steps
        ranks = np.maximum.accumulate(ranks)
        laid_out = np.empty_like(ranks)
        laid_out[order] = ranks
        return cls(order, values, ranks, laid_out.reshape(table.shape))


@dataclass(frozen=True)
class StageTotals:
    """What a policy leads to, stage by stage. Costs are discounted to time 0."""

    failures: Floats
    replacements: Floats
    failure_costs: Floats
    replacement_costs: Floats

    @property
    def cost(self) -> float:
        """The expected cost of the whole horizon."""
        return float(self.failure_costs.sum() + self.replacement_costs.sum())


class ScenarioTree:
    """The merged scenario tree of one definition. `kernels` describes the layout."""

    def __init__(self, definition: ControlLimitsDefinition) -> None:
        self.definition = definition
        condition, costs, interval = definition.condition, definition.costs, definition.interval
        self.states, self.inspections = condition.states, definition.stages - 1
        self.start, self.starts_used = definition.start_shares, definition.starts_used
        self.times = stage_times(interval, definition.horizon)
        self.discounts = np.exp(-definition.discount_rate * self.times)

        ages = np.array([[0.0], [definition.start.age]]) + self.times[:-1]
        self.ages = ages[:, 1:]  # At each stage's end.
        self.accrued = definition.hazard.accrued(ages[:, :-1], interval)
        last_ages = np.append(ages[SUCCESSOR, :-1], ages[FIRST, -1])
        self.last_accrued = definition.hazard.accrued(last_ages, self.times[-1] - self.times[-2])
        self.last_failures = self._failures(self.last_accrued)
        by_state = np.arange(self.states)[:, None]
        self.hazards = Ranking.of(definition.hazard_at(self.ages[:, None, :], by_state))

        fatal = condition.risks[:, None] * self.accrued[:, None, :] * costs.ends_life
        failures = self._failures(self.accrued)
        self.chain = StageTables(
            transition=condition.matrix,
            new_unit=condition.new_unit,
            failures=failures,
            survival=np.exp(-fatal),
            rank=self.hazards.table,
            never=self.hazards.table.size,
            replacement=float(costs.replacement),
            per_failure=float(costs.per_failure),
            discount=math.exp(-definition.discount_rate * interval),
            ends_life=costs.ends_life,
            priced_at_end=definition.exposure == "end",
            wears_from=self._wears_from(failures),
        )
        self.nodes = self._nodes()

    def _failures(self, accrued: Floats) -> Floats:
        condition = self.definition.condition
        failures = condition.risks[:, None] * accrued[..., None, :]
        if self.definition.costs.ends_life:
            failures = -np.expm1(-failures)
        return condition.matrix @ failures if self.definition.exposure == "end" else failures

    def _wears_from(self, failures: Floats) -> int:
        """The age past the last at which a successor's risk or rank falls."""
        costs = self.definition.costs
        if costs.ends_life and costs.per_failure < costs.replacement:
            return self.inspections  # A riskier unit may then be the cheaper one to keep.
        falls = (np.diff(failures[SUCCESSOR]) < 0) | (np.diff(self.hazards.table[SUCCESSOR]) < 0)
        return int(np.flatnonzero(falls.any(axis=0)).max(initial=-1)) + 1

    def _nodes(self) -> Nodes:
        reached = np.stack([self._reached(self.chain.new_unit), self._reached(self.start)])
        order = self.hazards.order
        unit, state, age = np.ascontiguousarray(np.indices(reached.shape).reshape(3, -1)[:, order])
        earliest = np.where(reached.ravel()[order], age + (unit == SUCCESSOR), self.inspections)
        latest = np.where(unit == FIRST, age, self.inspections - 1)
        return Nodes(self.hazards.ranks, state, age, earliest, latest)

    def _reached(self, shares: Floats) -> Flags:
        """`[state, age]`: whether a unit that began with these shares can be found so."""
        reached = np.empty((self.states, self.inspections), dtype=bool)
        moves, now = self.chain.transition > 0, shares > 0
        for age in range(self.inspections):
            before, now = now, now @ moves
            if np.array_equal(before, now):
                reached[:, age:] = now[:, None]
                break
            reached[:, age] = now
        return reached

    def possible(self, stage: int) -> Integers:
        """The nodes that some policy can find at the end of a stage, in order of hazard."""
        return np.flatnonzero((self.nodes.earliest <= stage) & (stage <= self.nodes.latest))

    def first_mass(self) -> Floats:
        """The chance of each node at the start of the first stage."""
        mass = np.zeros_like(self.last_failures)
        mass[:, 0] = self.start
        return mass

    def room_to_find(self, rows: int) -> Inspected:
        """Room for what this many inspections find."""
        chance = np.empty((rows, *self.last_failures.shape))
        return Inspected(chance, np.empty((rows, self.states), dtype=np.int64))

    def last_costs(self) -> Floats:
        """The cost from each node at the start of the last stage."""
        return self.chain.per_failure * self.last_failures

    def policy(self, ranks: Integers) -> Integers:
        """The policy with one limit a stage."""
        return np.repeat(ranks[:, None], self.states, axis=1)

    def stage_totals(self, policy: Integers) -> StageTotals:
        """The expected failures, replacements and costs of each stage under a policy."""
        mass = self.first_mass()
        failed, replaced = np.zeros((2, self.inspections + 1))
        found = self.room_to_find(1)
        kernels.forward(self.chain, policy, 0, self.inspections, mass, found, failed, replaced)
        failed[-1] = (mass * self.last_failures).sum()
        return StageTotals(
            failures=failed,
            replacements=np.minimum(replaced, 1.0),
            failure_costs=self.chain.per_failure * failed * self.discounts[:-1],
            replacement_costs=self.chain.replacement * replaced * self.discounts[1:],
        )

    @cached_property
    def best_policy(self) -> tuple[float, Integers]:
        """The result of `induct`, worked out once."""
        return self.induct()

    def induct(self, rank: Integers | None = None) -> tuple[float, Integers]:
        """The least cost of a policy of any form, and that policy, by backward induction.

        A given `rank` orders the nodes in another way, and the policy is then in its ranks.
        """
        chain = self.chain
        if rank is not None:
            chain = chain._replace(rank=rank, wears_from=self.inspections)
        keep = self.last_costs()
        policy = np.empty((self.inspections, self.states), dtype=np.int64)
        later, nothing = np.empty_like(keep), self.room_to_find(0)
        induction.backward(chain, self.nodes, policy, 0, self.inspections, keep, later, nothing)
        return float(self.start @ keep[:, 0]), policy

    def ranks_of(self, limits: Floats) -> Integers:
        """The lowest rank over each limit."""
        lowest_tied = self.hazards.values[self.hazards.ranks]
        return np.searchsorted(lowest_tied, highest_kept(limits), side="right").astype(np.int64)

    def limits_of(self, ranks: Integers) -> Floats:
        """Each stage's limit, midway between the two possible hazards that its rank separates."""
        below, above = np.empty((2, self.inspections), dtype=np.int64)
        kernels.find_neighbours(self.nodes, ranks, below, above)
        values = np.append(self.hazards.values, np.inf)
        return np.where(below < 0, 0.0, (values[below] + values[above]) / 2)

    def best_cut_off_ages(self) -> list[list[float | None]] | None:
        """The best policy of any form as `cut_off_ages`. None if the hazard turns."""
        hazard = self.definition.hazard
        if hazard.turns:
            return None
        if not len(hazard.kinks):
            return self.cut_off_ages(self.best_policy[1])
        # Where the hazard is flat its ranks do not tell ages apart, and this policy does.
        order = 1 / self.ages if hazard.falls else self.ages
        rank = Ranking.of(np.repeat(order[:, None, :], self.states, axis=1)).table
        return self.cut_off_ages(self.induct(rank)[1], rank)

    def cut_off_ages(
        self, policy: Integers, rank: Integers | None = None
    ) -> list[list[float | None]]:
        """`[stage][state]`: the youngest age that is replaced, or None if none is.

        Where the hazard falls with age it is the oldest. It must not turn.
        """
        rank = self.chain.rank if rank is None else rank
        rising = not self.definition.hazard.falls
        stages = np.arange(self.inspections)
        ages = np.empty(policy.shape)
        for state, limits in enumerate(policy.T):
            ranks = rank[SUCCESSOR, state]
            if rising:
                place = np.searchsorted(ranks, limits)
            else:
                place = np.minimum(np.searchsorted(-ranks, -limits, side="right"), stages) - 1
            some = (place >= 0) & (place < stages)
            successor = np.where(some, self.ages[SUCCESSOR, np.where(some, place, 0)], np.inf)
            # The first unit is older than any successor.
            first = (rank[FIRST, state] >= limits) & ~(some & rising)
            ages[:, state] = np.where(first, self.ages[FIRST], successor)
        with_nulls = ages.astype(object)
        with_nulls[np.isinf(ages)] = None
        return list(with_nulls.tolist())
