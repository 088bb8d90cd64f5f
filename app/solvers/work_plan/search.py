"""The search for the cheapest plan, and when it stops."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.work_plan.kernels import Resources
from app.solvers.work_plan.linear import Linear
from app.solvers.work_plan.options import WorkPlanOptimiseOptions
from app.solvers.work_plan.pricing import find_prices
from app.solvers.work_plan.programme import BLOCK, Draft, Programme
from app.solvers.work_plan.results import StoppedBy
from app.solvers.work_plan.works import LATER

_USUAL_GAP = 0.02
_SHARE_OF_RUNNING_COST = 1e-4
_ROUNDING = 1e-9
_MOST_JOBS_FOR_HIGHS = 5000
_FALLING_PRICES = (1.0, 0.9, 0.75, 0.5, 0.25)
_MOST_PASSES = 20
_SHAKEN_JOBS = 600_000
"""Shaking goes on until it has looked at about this many jobs."""
_MOST_SHAKES = 60


class BestDates(NamedTuple):
    """The best plan that the search came upon."""

    dates: Integers
    cost: float
    bound: float
    hour_prices: Floats
    stopped_by: StoppedBy


@dataclass(frozen=True)
class Goal:
    """How near to the bound a plan must come."""

    options: WorkPlanOptimiseOptions
    running_cost: float

    @property
    def gap(self) -> float:
        """The share of its cost by which a plan may miss the bound."""
        return _USUAL_GAP if self.options.gap is None else self.options.gap

    @property
    def negligible(self) -> float:
        """The cost above the bound that is not worth a search, unless proof was asked for."""
        return _SHARE_OF_RUNNING_COST * self.running_cost if self.gap else 0.0

    def met_by(self, cost: float, bound: float) -> StoppedBy | None:
        """The rule that lets the search stop, if any does."""
        if cost - bound <= (self.gap + _ROUNDING) * cost:
            return "gap"
        if cost - bound <= self.negligible:
            return "running_cost"
        return None


def search(programme: Programme, rival: Integers, goal: Goal, progress: Progress) -> BestDates:
    """Find dates for the programme's units that cost no more than the `rival` dates."""
    free = programme.nothing()
    best = _improved(Draft.of(programme, rival), free, ())
    if not len(programme.places):
        return BestDates(best.dates, best.cost, best.cost, free.hours, "gap")
    bound, prices, votes = find_prices(programme, best.cost, progress.part(0, 0.6))
    bound, scale = max(bound, 0.0), max(best.cost, 1e-6 * programme.base, 1e-100)

    if best.cost > bound and votes.any():
        drafts = Linear(programme, votes > 0, scale).relaxed()
        best = min(
            [best, *(_improved(each, prices) for each in drafts)], key=lambda each: each.cost
        )
    progress(0.7)
    random = np.random.default_rng(0)
    for _ in range(min(_MOST_SHAKES, _SHAKEN_JOBS // votes.size)):
        if goal.met_by(best.cost, bound) or progress.out_of_time():
            break
        tried = [_shaken(best, prices, random), *_reopened(best, prices, random)]
        best = min(best, *tried, key=lambda each: each.cost)
    progress(0.8)

    offered = programme.jobs.change < np.inf
    stopped_by = goal.met_by(best.cost, bound) or _reason_to_stop(offered, goal, progress)
    if stopped_by is None:
        gap = max(goal.gap, goal.negligible / best.cost)
        proof = Linear(programme, offered, scale).whole(gap, goal.options.node_budget)
        if proof.draft:
            best = min(best, _improved(proof.draft, free, ()), key=lambda each: each.cost)
        bound = max(bound, proof.bound)
        stopped_by = goal.met_by(best.cost, bound) or "node_budget"
    return BestDates(best.dates, best.cost, min(bound, best.cost), prices.hours, stopped_by)


def _reason_to_stop(offered: np.ndarray, goal: Goal, progress: Progress) -> StoppedBy | None:
    """Why HiGHS is not to be asked, if it is not."""
    if progress.out_of_time():
        return "time_limit"
    if goal.options.node_budget == 0:
        return "node_budget"
    return "size" if goal.options.gap is None and offered.sum() > _MOST_JOBS_FOR_HIGHS else None


def _improved(
    draft: Draft, prices: Resources, shares: tuple[float, ...] = _FALLING_PRICES
) -> Draft:
    """Date every block again at each share of the prices, and then at none until nothing moves."""
    blocks = draft.programme.blocks
    for share in shares:
        draft.date_again(Resources(*(share * each for each in prices)), blocks)
    for _ in range(_MOST_PASSES):
        if not draft.date_again(draft.programme.nothing(), blocks):
            break
    return draft


def _shaken(draft: Draft, prices: Resources, random: np.random.Generator) -> Draft:
    """A copy in which the blocks, in a random order, have answered to prices a little off."""
    copy, blocks = Draft.of(draft.programme, draft.dates), draft.programme.blocks
    off = Resources(*(each * random.uniform(0.9, 1.15) for each in prices))
    off.hours[:] *= random.uniform(0.95, 1.05, len(off.hours))
    copy.date_again(off, random.permutation(blocks))
    copy.date_again(prices, random.permutation(blocks))
    return _improved(copy, prices, _FALLING_PRICES[1:])


def _reopened(draft: Draft, prices: Resources, random: np.random.Generator) -> list[Draft]:
    """A copy in which one large group works in other periods, if there is such a group.

    No block of it alone could pay for a new set-up, or save one.
    """
    jobs = draft.programme.jobs
    large = np.flatnonzero(np.diff(jobs.firsts) > BLOCK)
    if not len(large):
        return []
    is_own = jobs.group == random.choice(large)
    is_open = np.isin(np.arange(jobs.change.shape[1]), draft.dates[is_own])
    if is_open.any() and random.random() < 0.7:
        is_open[random.choice(np.flatnonzero(is_open))] = False
    is_open[random.integers(len(is_open))] |= random.random() < 0.7
    units, periods = (is_own[:, None] & is_open & (jobs.change < np.inf)).nonzero()
    taken = prices.hours[periods] * jobs.hours[units] + prices.spares[jobs.part[units], periods]
    order = np.argsort(jobs.change[units, periods] + taken + prices.money * jobs.price[units])
    others = np.flatnonzero(~is_own & (draft.dates != LATER))
    turns = np.append(units[order], others), np.append(periods[order], draft.dates[others])
    return [_improved(Draft(draft.programme, *turns), prices)]
