"""Branch and bound over each day and vehicle in turn, merging equal states of the fleet."""

import hashlib
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.solvers.fleet_schedule.wear import can_run, plan_cost, replacement_cost, scramble
from app.solvers.fleet_schedule.window import REST, WORKSHOP, FleetPlan, Window
from app.solvers.jit import in_place_kernel, inline_kernel, kernel

_NODES_A_ROUND = 1_000_000
_MOST_STATES = 1 << 22
_UNTRIED = -1


class _Tree(NamedTuple):
    """A depth-first search that can be paused. Level `day * vehicles + vehicle` makes one choice.

    A choice counts through the missions, hardest first, then rest, then visits: `missions + parts`
    replaces the components whose bits are set in `parts`.
    """

    level: Integers  # one number; -1 when the search is complete
    choice: Integers  # [level]
    spent: Floats  # [level], before its choice
    health: Floats  # [level, component], before its choice; the last day's results follow
    open: Integers  # [day, mission]
    needed: Integers  # [day], the sum of `open`
    places: Integers  # [day]
    room: Integers  # [day]
    to_choose: Integers  # [level]: the available vehicles after it on its day
    unavoidable: Floats  # [day]: the cost of the missions that later days lack vehicles for
    safe: Floats  # [day, component]: health from which no cap can be reached any more
    calendar: Integers  # [vehicle]: equal for vehicles that are available on the same days
    seen: Integers  # [slot, 2]: two digests of the fleet on some morning
    seen_at: Floats  # [slot]: the least cost at which that state was reached
    best: Integers  # [level], the choices of the best plan
    best_cost: Floats  # one number


@kernel
def _reached_before(tree: _Tree, limit: Floats, day: int, cost: float) -> bool:
    """Whether this morning's state was met at no greater cost. If not, remember it.

    Digests of vehicles are added, so that like vehicles may trade places.
    """
    vehicles, first, second = len(tree.calendar), 0, 0
    for vehicle in range(vehicles):
        one = scramble(tree.calendar[vehicle] ^ day)
        other = scramble(~one)
        for k in range(len(limit)):
            health = tree.health[day * vehicles + vehicle, k]
            # Any health over the limit is the same: the part must be replaced, wasting nothing.
            step = int(min(health / limit[k], 2.0) * 2.0**40 + 0.5)
            step = -1 if health <= tree.safe[day, k] else step
            one, other = scramble(one ^ step), scramble(other ^ step)
        first, second = first + (one >> 11), second + (other >> 11)
    slot = first & (len(tree.seen_at) - 1)
    if tree.seen[slot, 0] == first and tree.seen[slot, 1] == second and tree.seen_at[slot] <= cost:
        return True
    tree.seen[slot, 0], tree.seen[slot, 1], tree.seen_at[slot] = first, second, cost
    return False


@kernel
def _count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@kernel
def _next_parts(parts: int, useful: int, room: int) -> int:
    """The next subset of `useful` with at most `room` members, or 0 after the last."""
    parts = ((parts | ~useful) + 1) & useful
    while _count_bits(parts) > room:
        parts = ((parts | ~useful) + (parts & -parts)) & useful
    return parts


@inline_kernel
def _book(window: Window, tree: _Tree, day: int, choice: int, step: int) -> None:
    """Take from the day what a choice uses, or with a `step` of -1 give it back."""
    missions = len(window.wear)
    if 0 <= choice < missions:
        tree.open[day, window.hardest[choice]] -= step
        tree.needed[day] -= step
    elif choice > missions:
        tree.places[day] -= step
        tree.room[day] -= step * _count_bits(choice - missions)


@inline_kernel
def _next_choice(window: Window, tree: _Tree, level: int, day: int, available: bool) -> int:
    """The next possible choice at this level, or `_UNTRIED` after the last."""
    missions, choice = len(window.wear), tree.choice[level]
    if choice < missions:
        choice = choice + 1 if available else missions
        while choice < missions:
            mission = window.hardest[choice]
            if tree.open[day, mission] and can_run(
                tree.health, level, window.wear, mission, window.cap, day
            ):
                break
            choice += 1
    else:
        useful = 0
        if available and tree.places[day]:
            for k in range(len(window.limit)):
                if tree.health[level, k] > max(0.0, tree.safe[day + 1, k]):
                    useful |= 1 << k
        parts = _next_parts(choice - missions, useful, tree.room[day])
        choice = missions + parts if parts else _UNTRIED
    return int(choice)


@inline_kernel
def _carry_out(window: Window, tree: _Tree, level: int, choice: int) -> float:
    """Write the vehicle's health after its choice, and return the cost so far."""
    missions, cost = len(window.wear), tree.spent[level]
    for k in range(len(window.limit)):
        after = tree.health[level, k]
        if choice < missions:
            after += window.wear[window.hardest[choice], k]
        elif (choice - missions) >> k & 1:
            unused = window.limit[k] - after
            cost += replacement_cost(window.replacement[k], window.unused_rate[k], unused)
            after = 0.0
        tree.health[level + len(tree.calendar), k] = after
    return float(cost)


@in_place_kernel
def _explore(window: Window, tree: _Tree, nodes: int) -> None:
    """Go on with the search for at most this many nodes."""
    vehicles, level = len(tree.calendar), tree.level[0]
    while level >= 0 and nodes > 0:
        nodes -= 1
        day = level // vehicles
        available = window.available[day, level - day * vehicles]
        _book(window, tree, day, tree.choice[level], -1)
        choice = _next_choice(window, tree, level, day, available)
        tree.choice[level] = choice
        if choice == _UNTRIED:
            level -= 1
            continue
        cost = _carry_out(window, tree, level, choice)
        _book(window, tree, day, choice, 1)

        missed = window.missed * max(0, tree.needed[day] - tree.to_choose[level])
        if cost + missed + tree.unavoidable[day] >= tree.best_cost[0] * (1 - 1e-12):
            continue
        if level + 1 == (day + 1) * vehicles:
            cost += missed
            if level + 1 == len(tree.choice):
                tree.best_cost[0] = cost
                for each in range(len(tree.choice)):
                    tree.best[each] = tree.choice[each]
                continue
            if _reached_before(tree, window.limit, day + 1, cost):
                continue
        level += 1
        tree.spent[level] = cost
    tree.level[0] = level


def _new_tree(window: Window, health: Floats, to_beat: float, nodes: int) -> _Tree:
    days, vehicles = window.available.shape
    levels, needed = days * vehicles, window.demand.sum(axis=1)
    present = window.available.sum(axis=1)
    lacking = np.maximum(0, needed - present)
    days_left = np.arange(days, -1, -1)[:, None]
    safe = window.cap[-1] - days_left * window.largest_wear
    safe[-1] = np.inf
    digests = b"".join(hashlib.sha256(own.tobytes()).digest()[:8] for own in window.available.T)
    slots = min(_MOST_STATES, 1 << min(nodes.bit_length(), levels + 6))
    return _Tree(
        level=np.zeros(1, np.int64),
        choice=np.full(levels, _UNTRIED, np.int64),
        spent=np.zeros(levels),
        health=np.concatenate([health, np.zeros((levels, health.shape[1]))]),
        open=window.demand.copy(),
        needed=needed,
        places=window.places.copy(),
        room=window.room.copy(),
        to_choose=(present[:, None] - window.available.cumsum(axis=1)).ravel(),
        unavoidable=window.missed * (lacking.sum() - lacking.cumsum()),
        safe=safe,
        calendar=np.frombuffer(digests, np.int64).copy(),
        seen=np.zeros((slots, 2), np.int64),
        seen_at=np.zeros(slots),
        best=np.full(levels, _UNTRIED, np.int64),
        best_cost=np.array([to_beat]),
    )


def prove(
    window: Window, health: Floats, start: FleetPlan, nodes: int, progress: Progress
) -> tuple[FleetPlan, bool, bool]:
    """Improve on `start`. Returns the best plan, whether it is proven, and whether time ran out."""
    tree = _new_tree(window, health, plan_cost(window, health, start), nodes)
    cut_short = False
    for done in range(0, nodes, _NODES_A_ROUND):
        _explore(window, tree, min(_NODES_A_ROUND, nodes - done))
        progress(min(1.0, (done + _NODES_A_ROUND) / nodes))
        if tree.level[0] < 0 or (cut_short := progress.out_of_time()):
            break
    proven = bool(tree.level[0] < 0)
    if tree.best[0] == _UNTRIED:
        return start, proven, cut_short
    choices, missions = tree.best.reshape(window.available.shape), len(window.wear)
    activity = np.append(window.hardest, [REST, WORKSHOP])[np.minimum(choices, missions + 1)]
    parts = np.maximum(0, choices - missions)[..., None] >> np.arange(len(window.limit))
    return FleetPlan(activity, parts & 1 == 1), proven, cut_short
