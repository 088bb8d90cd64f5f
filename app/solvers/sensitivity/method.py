"""Adding the method to a kind."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, Literal

from pydantic import Field, create_model

from app.core.fields import NO_SOURCE
from app.solvers.kind import Kind, Method
from app.solvers.schema import Result
from app.solvers.sensitivity.models import SensitivityOptions, SensitivityResult
from app.solvers.sensitivity.study import check


def with_sensitivity(kind: Kind) -> Kind:
    """The kind, and `sensitivity` over those of its methods whose result has a cost."""
    priced = [method for method in kind.methods if method.result.outcome is not Result.outcome]
    if not priced:
        return kind
    names: Any = Literal[tuple(method.name for method in priced)]
    their_options: Any = reduce(or_, (method.options for method in priced))
    about = {name: field.description for name, field in SensitivityOptions.model_fields.items()}
    options = create_model(
        f"{kind.name.title().replace('_', '')}SensitivityOptions",
        __base__=SensitivityOptions,
        __config__=NO_SOURCE,
        __doc__="A grid over numeric fields of the definition.",
        method=(names, Field(priced[0].name, description=about["method"])),
        method_options=(their_options | None, Field(None, description=about["method_options"])),
    )
    options.kind = kind
    path, cost = _first_cost(kind.example)
    method = Method(
        name="sensitivity",
        summary="What if: the cost and the policy over a grid of any numeric fields.",
        options=options,
        result=SensitivityResult,
        solver="app.solvers.sensitivity.study:solve",
        check=check,
        example_options={"grid": [{"path": path, "values": [cost / 2, cost, cost * 2]}]},
    )
    return replace(kind, methods=(*kind.methods, method))


def _first_cost(example: Mapping[str, Any]) -> tuple[str, float]:
    """The path and the value of an example's first cost, which a plant has in its first model."""
    if "models" in example:
        name, model = next(iter(example["models"].items()))
        path, cost = _first_cost(model)
        return f"models.{name}.{path}", cost
    name, cost = next(iter(example.get("costs", {"replacement": 1}).items()))
    return f"costs.{name}", cost
