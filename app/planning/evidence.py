"""How much a policy's model rests on, from the records that its job was given."""

import json
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.solvers.plant.definition import FittedTo
from app.store import jobs, policies


def fitted_to(connection: Connection, policy_id: str) -> FittedTo | None:
    """The failures or histories behind a policy. None if its model was typed in."""
    policy = policies.find(connection, policy_id)
    assert policy is not None
    given = jobs.find_input(connection, policy.fit or policy.job_id)
    return records_in(json.loads(given.resolved or given.definition)) if given else None


def records_in(definition: dict[str, Any]) -> FittedTo | None:
    """The failures or histories in a fit's definition, if it has any records."""
    if not (ends := _ends(definition)):
        return None
    ages, counts = np.array(ends, dtype=float).T
    mean = np.average(np.log(ages), weights=counts)
    # The second term keeps one or two failures from seeming to have no spread at all.
    spread = np.sqrt(np.average((np.log(ages) - mean) ** 2, weights=counts) + counts.sum() ** -2)
    return FittedTo(
        count=int(counts.sum()),
        typical_age=float(np.exp(mean)),
        age_spread=float(np.clip(spread, 0.01, 100)),
    )


def _ends(definition: dict[str, Any]) -> list[tuple[float, int]]:
    """The age of each failure, or of each history's last reading, and how many there were."""
    ends = [(path["times"][-1], 1) for path in definition.get("history") or []]
    lives = definition.get("lives") or []
    costs = definition.get("costs") or {}
    are_minor = costs.get("repair") is not None and costs.get("failure") is not None
    for life in lives:
        ages = [life["end_age"]] if life.get("failed") else []
        if not are_minor:
            ages += life.get("repairs") or []
        ends += [(age, life.get("count", 1)) for age in ages]
    if lives and not ends:
        # A model with no failure behind it is at least as doubtful as one with a single one.
        ends = [(max(life["end_age"] for life in lives), 1)]
    return [(age, count) for age, count in ends if age > 0]
