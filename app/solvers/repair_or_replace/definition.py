"""What a user states: the six factors, and the unit in service."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.core.fields import AgeUnit, Input, NonNegative, Positive, Probability
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.costs import PlannedCost
from app.solvers.lifetime.weibull import Hazard
from app.solvers.repair_or_replace import model

Action = Literal["repair", "replace", "preventive"]
Information = Literal["age", "quote"]
CountFactor = Annotated[float, Field(ge=0.01, le=100)]

MOST_FAILURES = 1000
# The widest ratio between two times, or between two counts' factors, that keeps its digits.
WIDEST_RATIO = 1e12

_DISTRIBUTIONS = {
    "exponential": model.EXPONENTIAL,
    "uniform": model.UNIFORM,
    "lognormal": model.LOGNORMAL,
    "empirical": model.EMPIRICAL,
}


class RepairHazard(Hazard):
    """How the failure rate changes with virtual age, and with each failure."""

    shape: Annotated[float, Field(ge=0.1, le=100)]
    """Above 1 the unit wears out; at 1 age does not matter; below 1 young units fail more."""
    scale: Annotated[float, Field(ge=1e-30, le=1e30)]
    """The age by which 63% of new units have failed, in the unit of every other time."""
    count_factor: CountFactor = 1.0
    """Each failure multiplies the failure rate by this, up to `count_cap` times."""


class RepairEffect(Input):
    """How far a repair sets the virtual age back."""

    type: Literal["minimal", "kijima1", "kijima2"] = "minimal"
    """`minimal` leaves the age as it was. `kijima1` multiplies the age gained since the last
    repair by `degree`, and `kijima2` the whole age."""
    degree: Probability | None = None
    """The share of age that a Kijima repair leaves: 0 is as good as new, 1 is minimal."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type != "minimal" and self.degree is None:
            raise InvalidInput("Give the share of age that a repair leaves, 0 to 1.", "degree")
        if self.type == "minimal" and self.degree not in (None, 1):
            raise InvalidInput(
                "A minimal repair has degree 1. Set `type` to kijima1 or kijima2.", "degree"
            )
        return self


class RepairCosts(PlannedCost):
    """What each action costs, all in one currency."""

    repair: NonNegative | None = None
    """The mean quote for repairing a new unit. Default: the mean of `quote.values`."""
    breakdown: NonNegative = 0.0
    """The loss at a failure, paid on top of the quote."""
    failure: NonNegative | None = None
    """The whole cost of a failure met by replacement. Default: `replacement + breakdown`."""


class RepairQuote(Input):
    """How quotes vary. Their mean is `(costs.repair + per_age * age) * count_factor^failures`."""

    distribution: Literal["fixed", "exponential", "uniform", "lognormal", "empirical"] = "fixed"
    """How quotes scatter around their mean."""
    cv: Annotated[float, Field(ge=0, le=100)] | None = None
    """For `uniform` (at most 0.577) and `lognormal`: the standard deviation over the mean."""
    values: Annotated[list[NonNegative], Field(min_length=1, max_length=10_000)] | None = None
    """For `empirical`: past quotes, taken as equally likely, and divided by their mean."""
    per_age: NonNegative = 0.0
    """What each unit of virtual age at the failure adds to the mean quote."""
    count_factor: CountFactor = 1.0
    """Each earlier failure multiplies the mean quote by this, up to `count_cap` times."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, users in (("cv", ("uniform", "lognormal")), ("values", ("empirical",))):
            given = getattr(self, name) is not None
            if self.distribution in users and not given:
                raise InvalidInput(f"The {self.distribution} distribution needs this.", name)
            if given and self.distribution not in users:
                raise InvalidInput(
                    f"Set `distribution` to {' or '.join(users)}, or leave this out.", name
                )
        if self.distribution == "uniform" and (self.cv or 0) * math.sqrt(3) > 1 + 1e-9:
            raise InvalidInput(
                "Above 0.577 a uniform quote could be negative. Use `lognormal`.", "cv"
            )
        if self.values and max(self.values) < 1e-30:
            raise InvalidInput("Give at least one quote above 0.", "values")
        return self

    @property
    def is_random(self) -> bool:
        """Whether quotes scatter around their mean at all."""
        if self.values:
            return min(self.values) < max(self.values)
        return self.distribution == "exponential" or (self.cv or 0) > 1e-9


class RepairStart(Input):
    """The unit in service. It is already paid for."""

    age: NonNegative = 0.0
    """Its virtual age now."""
    failures: Annotated[int, Field(ge=0, le=MOST_FAILURES)] = 0
    """How often it has been repaired. For `decide`, leave out the failure at hand."""
    repaired_age: NonNegative = 0.0
    """Its virtual age just after the last repair. Only `kijima1` uses it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.repaired_age > self.age:
            raise InvalidInput(
                "The age just after the last repair cannot be above `age`.", "repaired_age"
            )
        return self


class RepairOrReplaceDefinition(Input):
    """One repairable unit, what can be done about it, and what is known when deciding."""

    hazard: RepairHazard
    costs: RepairCosts
    repair: RepairEffect = RepairEffect()
    quote: RepairQuote = RepairQuote()
    count_cap: Annotated[int, Field(ge=0, le=100)] = 10
    """Failures beyond this many change neither the failure rate nor the quote any further."""
    actions: Annotated[list[Action], Field(max_length=3)] = Field(
        ["repair", "replace", "preventive"]
    )
    """`repair` and `replace` answer a failure; `preventive` replaces a working unit."""
    information: Annotated[list[Information], Field(max_length=2)] = Field(["age", "quote"])
    """What a decision may use besides the number of failures. An unseen quote is still paid."""
    horizon: Positive | None = None
    """The service time left from now. Leave it out to plan for ever."""
    discount_rate: NonNegative = 0.0
    """Continuous, per unit of time. With neither it nor a horizon, the cost rate is minimised."""
    start: RepairStart = RepairStart()
    age_unit: AgeUnit = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not {"repair", "replace"} & set(self.actions):
            raise InvalidInput("A failure needs an answer: add `repair` or `replace`.", "actions")
        if "repair" in self.actions and self.costs.repair is None and not self.quote.values:
            raise InvalidInput(
                "Give the mean cost of a repair, or take `repair` out of `actions`.",
                *("costs", "repair"),
            )
        if "age" not in self.information:
            self._check_without_age()
        self._check_ranges()
        return self

    def _check_without_age(self) -> None:
        fix = "Add `age` to `information`, or"
        if self.horizon is not None:
            raise InvalidInput(
                f"A plan to a horizon needs a clock, which tells the age. {fix} leave this out.",
                "horizon",
            )
        if "preventive" in self.actions:
            raise InvalidInput(
                f"Preventive replacement goes by age. {fix} list `actions` without `preventive`.",
                "actions",
            )
        if self.start.age > 0:
            raise InvalidInput(
                f"A policy that cannot see age starts from a new unit. {fix} leave this out.",
                *("start", "age"),
            )
        if "quote" in self.information and self.quote.per_age > 0:
            raise InvalidInput(
                f"A quote that grows with age would betray the age. {fix} take `quote` out of it.",
                *("quote", "per_age"),
            )

    def _check_ranges(self) -> None:
        costs, scale = self.costs, self.hazard.scale
        dearest = max(costs.breakdown, costs.failure or 0, self.mean_repair, 1e-18)
        if "preventive" in self.actions and costs.replacement * WIDEST_RATIO < dearest:
            raise InvalidInput(
                "A replacement that is free, or nearly so, would be made at every instant. Give "
                "its cost, or take `preventive` out of `actions`.",
                *("costs", "replacement"),
            )
        for name, part in (("hazard", self.hazard), ("quote", self.quote)):
            if not 1 / WIDEST_RATIO <= part.count_factor**self.count_cap <= WIDEST_RATIO:
                raise InvalidInput(
                    f"Over {self.count_cap} failures this compounds beyond {WIDEST_RATIO:g} times. "
                    "Bring it nearer to 1, or lower `count_cap`.",
                    *(name, "count_factor"),
                )
        same_unit = "Check that it is in the same unit of time as `hazard.scale`."
        if self.discount_rate * scale > 1e6:
            raise InvalidInput(f"This discounts a life to nothing. {same_unit}", "discount_rate")
        if self.start.age > scale * WIDEST_RATIO ** (1 / max(1, self.hazard.shape)):
            raise InvalidInput(f"No unit lives to this age. {same_unit}", "start", "age")
        if self.horizon is not None:
            longest = 10 ** min(12, 120 / self.hazard.shape)
            if not 1 / WIDEST_RATIO <= self.horizon / scale <= longest:
                raise InvalidInput(f"This is out of all proportion. {same_unit}", "horizon")

    @property
    def mean_repair(self) -> float:
        """The mean quote for a new unit."""
        if self.costs.repair is None and self.quote.values:
            return math.fsum(self.quote.values) / len(self.quote.values)
        return self.costs.repair or 0.0

    @property
    def counts_failures(self) -> bool:
        """Whether earlier failures change the failure rate or the quote."""
        return self.hazard.count_factor != 1 or self.quote.count_factor != 1

    @property
    def is_kijima1(self) -> bool:
        """Whether a repair takes off only some of the age gained since the last one."""
        return self.repair.type == "kijima1" and self.repair.degree != 1

    @property
    def sees_random_quote(self) -> bool:
        """Whether quotes scatter and a decision may look at them."""
        return "quote" in self.information and self.quote.is_random

    @property
    def chooses_at_failure(self) -> bool:
        """Whether a failure may be met by either repair or replacement."""
        return {"repair", "replace"} <= set(self.actions)

    def scaled_horizon(self) -> float | None:
        """Give the horizon in units of the hazard's scale."""
        return None if self.horizon is None else self.horizon / self.hazard.scale

    def scaled_start(self) -> model.State:
        """Give the state of the unit in service, with ages in units of the hazard's scale."""
        start, scale = self.start, self.hazard.scale
        return model.State(start.failures, start.repaired_age / scale, start.age / scale)

    def scaled(self) -> model.RepairModel:
        """Turn the definition into the plain numbers that the kernels take."""
        costs, quote = self.costs, self.quote
        quotes = np.sort(quote.values or [1.0])
        quotes *= len(quotes) / quotes.sum()
        cv = quote.cv or 0.0
        uniform = quote.distribution == "uniform"
        failure = costs.replacement + costs.breakdown if costs.failure is None else costs.failure
        only_action = float("repair" in self.actions)
        return model.RepairModel(
            shape=float(self.hazard.shape),
            wear_factor=float(self.hazard.count_factor),
            count_cap=self.count_cap if self.counts_failures else 0,
            degree=1.0 if self.repair.degree is None else float(self.repair.degree),
            kijima1=self.is_kijima1,
            replacement=float(costs.replacement),
            breakdown=float(costs.breakdown),
            failure=float(failure),
            repair=float(self.mean_repair),
            per_age=float(quote.per_age * self.hazard.scale),
            quote_factor=float(quote.count_factor),
            distribution=_DISTRIBUTIONS[quote.distribution] if quote.is_random else model.FIXED,
            spread=min(1.0, cv * math.sqrt(3)) if uniform else math.sqrt(math.log1p(cv * cv)),
            quotes=np.array([quotes, quotes.cumsum() / len(quotes)]),
            quote_seen=self.sees_random_quote,
            repair_chance=model.CHOOSE if self.chooses_at_failure else only_action,
            replace_at_failure=0,
            preventive="preventive" in self.actions,
            discount=float(self.discount_rate * self.hazard.scale),
        )
