"""Decisions as users read them."""

from datetime import datetime
from typing import Literal, get_args

from app.core.fields import Output

Action = Literal["failed", "replace", "plan", "unknown", "continue"]
ACTIONS: tuple[Action, ...] = get_args(Action)
"""The most urgent first."""
ORDERS = ("failed", "replace")
"""The actions that order a unit out."""
Sort = Literal["urgency", "cost_of_waiting"]
"""The worklist's order: by action and then due date, or the highest cost of waiting first."""
WORK = (*ORDERS, "plan")
"""The actions that call for work, and so have a recommendation."""


class Decision(Output):
    """What to do with one asset's unit."""

    asset: str
    """The asset's tag."""
    asset_type: str | None
    """Its type."""
    action: Action
    """What to do."""
    reason: str
    """Why: the signal, its value and what it is held against, or what is missing."""
    age: float | None
    """In the type's `age_unit`. By meter, as last read."""
    state: int | None
    """The condition state of the last reading, counted from 0."""
    hazard: float | None
    """The failure rate at this age in this state."""
    value: float | None
    """Under a degradation threshold, the signal's last value, or the mean of its last window."""
    control_limit: float | None
    """What `hazard`, or `value`, is held against. Null where nothing would be replaced."""
    failure_probability_next: float | None
    """The chance of a failure within one interval."""
    remaining_life: dict[str, float | None] | None
    """The time from now to failure if the unit is left in, as `p10`, `p50`, `p90` and more."""
    due_at: datetime | None
    """When a replacement fell due, or by when it is more likely than not to."""
    reading_at: datetime | None
    """The time of the last reading that the policy uses."""
    policy_id: str | None
    """The policy that applies."""
    recommendation_id: str | None = None
    """The live recommendation. Every `plan`, `replace` and `failed` has one."""
    cost_of_waiting: float | None = None
    """What replacing the unit in a week is expected to cost more than replacing it today. It is
    negative if waiting pays, and null where there is no looking ahead."""


class DecisionChange(Decision):
    """A decision whose action differs from the last that was announced."""

    previous_action: Action
    """That last action. A new asset starts as `unknown`."""
    changed_at: datetime
    """When the change was found."""
    withdraws_order: bool = False
    """True if `replace` or `failed` no longer holds though the unit is still in. `reason` then
    begins with why."""


class PastInspection(Output):
    """What an inspection of the unit in service found, by the policy that applies now."""

    time: datetime
    """When it was."""
    age: float
    """The unit's age then."""
    state: int | None
    """The condition state."""
    hazard: float | None
    """The failure rate."""
    value: float | None
    """Under a degradation threshold, the signal."""
    control_limit: float | None
    """What `hazard`, or `value`, was held against."""
    over: bool
    """Whether it was over the limit."""
    signal: str
    """The signal that said most."""
    signal_limit: float | None
    """Its value at which the verdict would have turned, other signals as they were."""
