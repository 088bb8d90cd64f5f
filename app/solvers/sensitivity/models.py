"""A study's options and result."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from app.core.fields import Input, Name, Number, Output
from app.solvers.errors import InvalidInput
from app.solvers.kind import Kind
from app.solvers.schema import Cell, Result, Table

MOST_POINTS = 1000


class SensitivityAxis(Input):
    """One field, and the values to try."""

    path: Name
    """Its place in the definition, with dots: `costs.repair`, `condition.log_risk.2`."""
    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_POINTS)]
    """The values to try."""


class SensitivityOptions(Input):
    """Each kind has a subclass, which narrows `method` and `method_options` to its own."""

    kind: ClassVar[Kind]

    grid: Annotated[list[SensitivityAxis], Field(min_length=1, max_length=4)]
    """The fields to vary. Every combination of their values is solved."""
    method: str
    """The method that solves each point."""
    method_options: Input | None = None
    """That method's options."""

    @field_validator("method_options", mode="wrap")
    @classmethod
    def _of_that_method(cls, value: Any, _: object, info: ValidationInfo) -> Input | None:
        if value is None or "method" not in info.data:
            return None
        return cls.kind.method(info.data["method"]).options.model_validate(value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        paths = [axis.path for axis in self.grid]
        for index, path in enumerate(paths):
            if path in paths[:index]:
                raise InvalidInput("This field is varied twice. List it once.", "grid", index)
        if self.points > MOST_POINTS:
            raise InvalidInput(
                f"This makes {self.points:,} points, and the most is {MOST_POINTS:,}. "
                "Try fewer values.",
                "grid",
            )
        return self

    @property
    def points(self) -> int:
        """The number of combinations in the grid."""
        return math.prod(len(axis.values) for axis in self.grid)


class PolicyFigure(Output):
    """One of the numbers, or lists of numbers, that state a policy."""

    name: str
    """Its field in the result of the method that solved the point."""
    values: list[float | None]
    """Its values; null is never."""


class SensitivityPoint(Output):
    """The problem solved at one point of the grid."""

    values: list[float]
    """The value of each of `paths`."""
    cost: float | None
    """The result's `measure`; null where it has none."""
    policy: list[PolicyFigure]
    """The policy at this point."""
    summary: str
    """This point's answer in one sentence."""
    warnings: list[str]
    """This point's warnings."""


class SensitivityResult(Result):
    """The cost and the policy at each point of a grid."""

    paths: list[str]
    """The fields that were varied."""
    measure: Literal["expected_cost", "cost_rate", "total_cost"]
    """What each point's `cost` is."""
    points: list[SensitivityPoint]
    """Every combination, with the last of `paths` changing fastest."""

    def table(self) -> Table:
        """One row a point: its values, its cost, and a column for each number of its policy."""
        policies = [{each.name: each.values for each in point.policy} for point in self.points]
        widths: dict[str, int] = {}
        for policy in policies:
            for name, values in policy.items():
                widths[name] = max(widths.get(name, 1), len(values))
        columns = [*self.paths, self.measure]
        for name, width in widths.items():
            columns += [name] if width == 1 else [f"{name}.{n}" for n in range(width)]
        rows: list[list[Cell]] = [[*point.values, point.cost] for point in self.points]
        for row, policy in zip(rows, policies, strict=True):
            for name, width in widths.items():
                row += _cells(policy.get(name, []), width)
        return Table(columns, rows)


def _cells(values: list[float | None], width: int) -> list[Cell]:
    """In a list, "never" is spelt out, since an empty cell means that the list is shorter here."""
    cells: list[Cell] = ["never" if each is None and width > 1 else each for each in values]
    return cells + [None] * (width - len(values))
