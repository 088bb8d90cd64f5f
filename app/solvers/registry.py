"""The kinds of problem that Wearplan solves, and the one way in to them."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from app.core.validation import located_at
from app.solvers.kind import Kind, Problem
from app.solvers.schema import Result, check_known
from app.solvers.sensitivity.method import with_sensitivity

_PACKAGES = (
    "control_limits",
    "long_run_limit",
    "hazard_fit",
    "degradation_threshold",
    "repair_or_replace",
    "load_sharing",
    "fleet_schedule",
    "forecast",
    "work_plan",
)

KINDS: dict[str, Kind] = {
    name: with_sensitivity(import_module(f"app.solvers.{name}.kind").KIND) for name in _PACKAGES
}


def find_kind(name: str) -> Kind:
    """Find a kind by name, or raise `InvalidInput` with the nearest name."""
    check_known(name, KINDS, "kind", "kind")
    return KINDS[name]


def parse_problem(
    kind: str,
    definition: object,
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Problem:
    """Check the parts of a job body, or raise `InvalidInput`."""
    found = find_kind(kind)
    chosen = found.method(method, definition)
    with located_at("definition"):
        numbers = found.definition.model_validate(definition)
    with located_at("options"):
        settings = chosen.options.model_validate(options or {})
    return Problem(found, chosen, numbers, settings, chosen.check(numbers, settings))


def solve(
    kind: str,
    definition: object,
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Solve a job body in this process: `solve(**body)`."""
    return parse_problem(kind, definition, method, options).solve()
