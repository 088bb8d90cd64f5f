"""Laying out the grid, and solving it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

from pydantic import BaseModel

from app.core.fields import Input
from app.core.progress import Progress
from app.core.validation import located_at
from app.core.wording import counted, figure, printable
from app.solvers.errors import Fault, InvalidInput
from app.solvers.kind import LONG, Problem, Size
from app.solvers.lifetime.condition import StateRisks
from app.solvers.sensitivity.models import (
    PolicyFigure,
    SensitivityOptions,
    SensitivityPoint,
    SensitivityResult,
)

_SHORT_POINTS = 500  # The most that a study in the short lane has, however small each is.
_MOST_WARNINGS = 5
MOST_POLICY_NUMBERS = 1_000_000  # In all points together: about 20 MB of result.


def _with_value(node: Any, steps: Sequence[str], value: float) -> Any:
    """A copy of `node` with one number changed. Only the models on the way are taken apart."""
    if not steps:
        return int(value) if value.is_integer() else value  # The field may be a count.
    step, rest = steps[0], steps[1:]
    if isinstance(node, list):
        if step not in map(str, range(len(node))):
            raise LookupError(f'"{step}" is not a place in a list of {len(node)}. Count from 0.')
        index = int(step)
        return [*node[:index], _with_value(node[index], rest, value), *node[index + 1 :]]
    if isinstance(node, BaseModel):
        declared = type(node).model_fields
        node = {declared[name].alias or name: getattr(node, name) for name in node.model_fields_set}
    if not isinstance(node, dict | None):
        raise LookupError(f'The path reaches a value before "{step}". End it there.')
    fields = node or {}
    return fields | {step: _with_value(fields.get(step), rest, value)}


def _place(options: SensitivityOptions, values: Sequence[float]) -> str:
    pairs = zip(options.grid, values, strict=True)
    return ", ".join(f"{printable(axis.path)} = {figure(value)}" for axis, value in pairs)


@contextmanager
def _at_point(options: SensitivityOptions, values: Sequence[float]) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        fault = error.faults[0]
        if fault.path[:1] == ("options",):
            fault = Fault(("options", "method_options", *fault.path[1:]), fault.detail)
        raise InvalidInput(f"At {_place(options, values)}: {fault}", "options", "grid") from None


def _problem_at(definition: Input, options: SensitivityOptions, values: Sequence[float]) -> Problem:
    changed: Any = definition
    for index, (axis, value) in enumerate(zip(options.grid, values, strict=True)):
        try:
            changed = _with_value(changed, axis.path.split("."), value)
        except LookupError as error:
            raise InvalidInput(str(error), "options", "grid", index, "path") from None
    method = options.kind.method(options.method)
    with located_at("options", "method_options"):
        settings = options.method_options or method.options()
    with _at_point(options, values):
        with located_at("definition"):
            numbers = options.kind.definition.model_validate(changed)
        return Problem(options.kind, method, numbers, settings, method.check(numbers, settings))


def check(definition: Input, options: SensitivityOptions) -> Size:
    """Refuse a bad point of the grid, and size the study by its largest corner."""
    corners = product(*({min(axis.values), max(axis.values)} for axis in options.grid))
    largest = max(_problem_at(definition, options, values).size for values in corners)
    size = options.points * max(largest, 1 / _SHORT_POINTS)
    # Checking every point of a long study would hold up the request; its worker does that.
    if size < LONG:
        for values in _points(options):
            _problem_at(definition, options, values)
    return size


def _points(options: SensitivityOptions) -> list[tuple[float, ...]]:
    return list(product(*(axis.values for axis in options.grid)))


def _check_size(numbers: int, points: int) -> None:
    """Only a solved point tells how many numbers state its policy."""
    if numbers * points > MOST_POLICY_NUMBERS:
        raise InvalidInput(
            f"A point's policy has {numbers:,} numbers, and a study holds {MOST_POLICY_NUMBERS:,} "
            f"in all. Give at most {counted(MOST_POLICY_NUMBERS // numbers, 'point')}, or shorten "
            "`horizon`.",
            *("options", "grid"),
        )


def solve(definition: Input, options: SensitivityOptions, progress: Progress) -> SensitivityResult:
    """Solve the problem at every point of the grid, and gather the costs and policies."""
    grid = _points(options)
    for values in grid:  # Refuse a bad point before any time is spent on the others.
        _problem_at(definition, options, values)

    def solve_point(index: int, own: Progress) -> dict[str, Any]:
        return _solved_point(definition, options, grid[index], own)

    solved = progress.each(len(grid), solve_point)
    points = [SensitivityPoint.model_validate(each["point"]) for each in solved]
    measures = [each["measure"] for each in solved if each["measure"]]
    if len(set(measures)) != 1:
        raise InvalidInput(
            "Some points have a total cost and others a cost rate, which cannot be compared. "
            "Study them apart."
            if measures
            else "This problem has no cost to study. Give it `costs`, and what they need.",
            "options",
            "grid",
        )
    return SensitivityResult(
        summary=_summary(options, points, measures[0].replace("_", " ")),
        warnings=_warnings(definition, options, points),
        cut_short=any(each["cut_short"] for each in solved),
        paths=[axis.path for axis in options.grid],
        measure=measures[0],
        points=points,
    )


def _solved_point(
    definition: Input, options: SensitivityOptions, values: Sequence[float], progress: Progress
) -> dict[str, Any]:
    """A point of the result, what its cost measures, and whether its search was cut short."""
    problem = _problem_at(definition, options, values)
    with _at_point(options, values):
        result = problem.solve(progress)
    outcome = result.outcome()
    policy = outcome.policy if outcome else {}
    _check_size(sum(map(len, policy.values())), options.points)
    point = SensitivityPoint(
        values=list(values),
        cost=outcome.cost if outcome else None,
        policy=[PolicyFigure(name=name, values=each) for name, each in policy.items()],
        summary=result.summary,
        warnings=result.warnings,
    )
    measure = outcome.measure if outcome else None
    return {"point": point.model_dump(), "measure": measure, "cut_short": result.cut_short}


def _summary(options: SensitivityOptions, points: list[SensitivityPoint], measure: str) -> str:
    priced = sorted((point.cost, point.values) for point in points if point.cost is not None)
    tried = counted(len(points), "point")
    if not priced:
        return f"The {measure} has no finite value at any of {tried}."
    if len(priced) == len(points) > 1 and figure(priced[0][0]) == figure(priced[-1][0]):
        return f"The {measure} is {figure(priced[0][0])} at each of {tried}."
    low, high = (f"{figure(cost)} ({_place(options, at)})" for cost, at in (priced[0], priced[-1]))
    return f"Over {tried} the {measure} runs from {low} to {high}."


def _has_chain(node: object) -> bool:
    if isinstance(node, StateRisks):
        return node.log_risk is None or len(node.log_risk) > 1
    if isinstance(node, BaseModel):
        node = vars(node)
    if isinstance(node, dict):
        node = list(node.values())
    return isinstance(node, list) and any(map(_has_chain, node))


def _warnings(
    definition: Input, options: SensitivityOptions, points: list[SensitivityPoint]
) -> list[str]:
    places: dict[str, list[list[float]]] = {}
    for point in points:
        for warning in point.warnings:
            places.setdefault(warning, []).append(point.values)
    warnings = [warning for warning, at in places.items() if len(at) == len(points)]
    local = [
        f"At {_place(options, at[0])}{f' and {len(at) - 1} more' if at[1:] else ''}: {warning}"
        for warning, at in places.items()
        if len(at) < len(points)
    ]
    warnings += local[:_MOST_WARNINGS]
    if more := len(local[_MOST_WARNINGS:]):
        warnings.append(f"Single points have {counted(more, 'more warning')}: see `points`.")
    varied = {axis.path.split(".")[-1] for axis in options.grid}
    if "interval" in varied and _has_chain(definition):
        warnings.append(
            "The transition matrix is the chance of a change in one interval, and it was not "
            "rescaled: a shorter interval here also means a unit that wears faster. To compare "
            "intervals, fit the model at each."
        )
    return warnings
