"""The passes over the merged tree in plain NumPy: every age at every stage, with no short cut.

Tables are `[state, age]`, and a stage's last age is the first unit's, as in the kernels.
"""

import numpy as np

from app.solvers.control_limits.kernels import FIRST, INDIFFERENT, SUCCESSOR


def at_stage(table, stage):
    return np.column_stack([table[SUCCESSOR, :, :stage], table[FIRST, :, stage]])


def moves(chain, stage):
    """`[before, after, age]`: the chance of outlasting the stage and moving so."""
    survival = at_stage(chain.survival, stage)
    survival = survival[None] if chain.priced_at_end else survival[:, None]
    return chain.transition[:, :, None] * survival


def findings(model, policy):
    """The chances that each inspection finds."""
    chain, mass = model.chain, model.start[:, None]
    for stage, limits in enumerate(policy):
        found = np.einsum("bsa,ba->sa", moves(chain, stage), mass)
        yield found
        goes = at_stage(chain.rank, stage) >= limits[:, None]
        failed = (mass * at_stage(chain.failures, stage)).sum()
        renewed = found[goes].sum() + failed * chain.ends_life
        mass = np.column_stack([renewed * chain.new_unit, found * ~goes])


def cost(model, replaces):
    """The plan's cost, where `replaces(stage, rank, keep, renew)` flags the nodes replaced."""
    chain, keep = model.chain, model.last_costs()
    for stage in reversed(range(model.inspections)):
        new = chain.new_unit @ keep[:, 0]
        renew = chain.replacement + new
        goes = replaces(stage, at_stage(chain.rank, stage), keep[:, 1:], renew)
        onward = np.einsum("bsa,sa->ba", moves(chain, stage), np.where(goes, renew, keep[:, 1:]))
        price = chain.per_failure + chain.discount * new * chain.ends_life
        keep = price * at_stage(chain.failures, stage) + chain.discount * onward
    return model.start @ keep[:, 0]


def cost_of(model, policy):
    return cost(model, lambda stage, rank, keep, renew: rank >= policy[stage, :, None])


def induct(model):
    """The least cost, and the lowest rank replaced at each stage and state."""
    policy = np.empty((model.inspections, model.states), dtype=int)

    def cheaper(stage, rank, keep, renew):
        goes = keep > renew * (1 + INDIFFERENT)
        policy[stage] = np.where(goes, rank, model.chain.never).min(axis=1)
        return goes

    return cost(model, cheaper), policy


def least_excess(found, rank, keep, renew):
    """What the best limit costs at one inspection, over replacing all."""
    extra = np.bincount(rank.ravel(), (found * (keep - renew)).ravel())
    return min(0, extra.cumsum().min())
