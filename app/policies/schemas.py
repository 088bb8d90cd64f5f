"""Policies as users post and read them."""

from datetime import datetime
from typing import Self

from pydantic import model_validator

from app.core.fields import Input, Moment, Name, NonNegative, Output, Positive, Tag
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.condition import Edges


class PolicyBands(Input):
    """Edges that cut one signal into a model's states."""

    signal: Tag
    """The signal."""
    edges: Edges
    """Rising, and one fewer than the states. A value on an edge belongs to the state above."""


class PolicyRequest(Input):
    """A job's result to put in force, and for whom."""

    asset_type: Tag | None = None
    """The type whose assets it is for."""
    asset: Tag | None = None
    """In place of `asset_type`: one asset alone, for which it goes before its type's."""
    job_id: Name
    """A fit with costs, a long-run limit, control limits or a degradation threshold."""
    candidate: Name | None = None
    """For a `select` job: which of its `candidates` to adopt. By default the winner."""
    lead_time: NonNegative | None = None
    """How much age ahead to say `plan`. Two intervals by default. With no interval it is
    required, except that `select` takes a tenth of the best fixed age."""
    starts_at: Moment | None = None
    """Of the inspections before this only the last counts, and control limits count their stages
    from it. By default now; but an asset's first policy of another kind has no start."""
    bands: PolicyBands | None = None
    """For a model that was typed in: how readings become its states."""
    signal: Tag | None = None
    """For a degradation threshold: the signal. By default the one that the job read."""
    window: Positive | None = None
    """For a degradation threshold: average readings over this much age. By default as the job."""
    force: bool = False
    """Put it in force although it clearly lost its backtest, or was fitted to another type."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.asset is None) == (self.asset_type is None):
            raise InvalidInput("Give either `asset_type` or `asset`.", "asset_type")
        return self


class Policy(Output):
    """A rule that is, or was, in force."""

    id: str
    """A decision's `policy_id`."""
    asset_type: str | None
    """The type that it is for."""
    asset: str | None
    """Or the one asset."""
    job_id: str
    """The job whose result it is."""
    fit: str | None
    """The job that fitted its model, as `/v1/models` lists it. Null if that was typed in."""
    kind: str
    """That job's kind."""
    age_unit: str | None
    """The unit of `interval`, `lead_time` and `window`."""
    interval: float | None
    """The age between inspections."""
    lead_time: float
    """How much age ahead it says `plan`."""
    signals: list[str]
    """Those that it needs."""
    bands: PolicyBands | None
    """The edges between states, where they are on one signal."""
    window: float | None
    """The age over which readings are averaged."""
    starts_at: datetime | None
    """Of the inspections before this only the last counts. Null if all do."""
    created_at: datetime
    """When it came into force."""
    ended_at: datetime | None
    """When it was withdrawn or succeeded. Null while it is in force."""
    warnings: list[str]
    """What was worth checking when it came into force."""
