"""Reasons not to put a result in force unless the request says `force`."""

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.wording import quoted
from app.models import service as models
from app.policies.schemas import PolicyRequest
from app.solvers.degradation_threshold.results import DegradationThresholdResult
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.schema import Result
from app.store import assets


class Doubted(Conflict):
    """A result that could be put in force, but probably should not."""


def refuse_doubted(
    connection: Connection,
    request: PolicyRequest,
    result: Result,
    fit: str | None,
    read_type: str | None,
) -> None:
    """Raise `Doubted` for a policy that lost its backtest, or was made for another type.

    `fit` is the job that fitted its model, and `read_type` the type that its own job read.
    """
    if request.force:
        return
    backtested = HazardFitLikelihoodResult | DegradationThresholdResult
    if isinstance(result, backtested) and result.beaten_by:
        age_unit = result.age_unit if isinstance(result, HazardFitLikelihoodResult) else None
        raise Doubted(
            f"{result.beaten_by.sentence(age_unit)} Run `hazard_fit` with the method `select`, "
            "which picks the winner, or give `force` to put this policy in force anyway."
        )
    model = models.find(connection, fit) if fit else None
    source = assets.spelling(connection, (model and model.records.asset_type) or read_type)
    asset = assets.find(connection, request.asset) if request.asset else None
    target = asset.asset_type if asset else assets.spelling(connection, request.asset_type)
    if source and target and source != target:
        raise Doubted(
            f"This result was fitted to the records of {quoted(source)}, not {quoted(target)}. Fit "
            "that type's own records, or give `force` if the two wear alike."
        )
