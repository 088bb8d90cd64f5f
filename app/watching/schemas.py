"""The watch on a policy, and proposals, as users read them."""

from datetime import datetime
from typing import Literal

from app.core.fields import Input, Output
from app.store.watches import ProposalStatus
from app.watching.drift import Direction


class FailureShift(Output):
    """A change in the rate of failure that chance does not explain."""

    direction: Direction
    """Whether there are `more` failures than the model expects, or `fewer`."""
    began_at: datetime
    """When it most likely began."""
    flagged_at: datetime
    """The time in the records at which the evidence became enough."""
    seen: int
    """The failures since it began."""
    expected: float
    """Those expected since."""


class WatchedFailures(Output):
    """Failures that the model had not seen, against those that it expects of the same lives."""

    seen: int
    """Those on record, repaired ones too."""
    expected: float
    """By each unit's age and last inspection, for as long as it was in."""
    shift: FailureShift | None
    """Null while the two agree as well as can be expected."""


class WatchedSignal(Output):
    """Whether a signal still lies where it did before the watch began."""

    signal: str
    """The signal."""
    low: float
    """One in 200 earlier inspections was lower."""
    high: float
    """One in 200 was higher."""
    inspections: int
    """How many recent inspections are held against that range: the last 200 at most."""
    outside: int
    """How many of those lie outside it."""
    has_left: bool
    """Whether over a quarter do, of 20 or more."""


class WatchedOrders(Output):
    """What became of the recommendations that the policy was the last to give."""

    followed: int
    """The unit was replaced or retired before it failed."""
    failed_first: int
    """The unit failed."""
    dismissed: int
    """A person dismissed them."""
    withdrawn: int
    """The policy stopped calling for them."""
    live: int
    """They are open, acknowledged or deferred."""


class CostOfPeriod(Output):
    """What a period's work comes to, at the policy's costs."""

    replacements: int
    """The planned ones."""
    failures: int
    """Repaired ones too."""
    use: float
    """The age that all the units gained."""
    cost_rate: float | None
    """The cost for one asset and one unit of age. Null with no use, or no costs."""
    standard_error: float | None
    """How far chance alone may have moved that, at most."""
    recorded_cost: float | None
    """The sum of the events' own `cost`, if any has one."""


class Watch(Output):
    """How a policy has fared."""

    policy_id: str
    """The policy."""
    asset_type: str | None
    """The type that it is for."""
    asset: str | None
    """Or the one asset."""
    since: datetime
    """When the watch begins: the last record that was stored as the policy came into force."""
    until: datetime
    """The last record, or the policy's end."""
    drifted: bool
    """Whether the failures have shifted, or a signal has left its range."""
    summary: str
    """The finding in a sentence or two."""
    failures: WatchedFailures
    """Failures seen and expected."""
    signals: list[WatchedSignal]
    """Each of the policy's signals that had enough earlier inspections."""
    orders: WatchedOrders
    """Orders followed and dismissed."""
    cost_before: CostOfPeriod
    """Before `since`."""
    cost_since: CostOfPeriod
    """From then on."""


class Refitting(Output):
    """Where a policy's refits stand."""

    possible: bool
    """Whether its model was fitted to stored records. One that was typed in cannot be refitted."""
    running: bool
    """Whether a refit is under way."""
    job_id: str | None
    """The job of the last refit."""
    started_at: datetime | None
    """When that began."""
    outcome: str | None
    """What came of it."""
    next_at: datetime | None
    """When the next is due, if records have come by then. Null if none is scheduled."""


class PolicyRefit(Refitting):
    """One policy's part in a refit of the whole plant."""

    policy_id: str
    """The policy in force."""
    asset_type: str | None
    """The type that it is for, unless it is for one asset."""
    asset: str | None
    """The one asset that it is for."""


class PlantRefit(Output):
    """A refit of every policy in force."""

    items: list[PolicyRefit]
    """Newest policy first. One whose model was typed in has `possible: false`."""


class PolicyWatch(Watch):
    """How a policy has fared, and its refits."""

    refit: Refitting
    """Where its refits stand."""


class Proposal(Output):
    """A refit that is put forward to succeed a policy."""

    id: str
    """The proposal's id."""
    status: ProposalStatus
    """`lapsed` means that its policy has ended, or that a later proposal has taken its place."""
    policy_id: str
    """The policy that it would succeed."""
    asset_type: str | None
    """The type that this is for."""
    asset: str | None
    """Or the one asset."""
    job_id: str
    """The job whose result would go in force."""
    cause: Literal["drift", "better_model"]
    """Whether the old model has drifted, or the new one explains the failures clearly better."""
    reason: str
    """The evidence, in words."""
    created_at: datetime
    """When it was made."""
    decided_at: datetime | None
    """When it stopped being `pending`."""
    new_policy_id: str | None
    """Once it is accepted: the policy that it became."""


class ProposalAnswer(Input):
    """What to do with a pending proposal."""

    status: Literal["accepted", "rejected"]
    """To accept it is to put it in force at once."""
