"""What a kind of problem declares. Routes, OpenAPI, the command line and the pages read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from app.core.fields import Input
from app.core.progress import Progress
from app.core.wording import quoted, suggestion
from app.solvers.errors import InvalidInput
from app.solvers.model import Model
from app.solvers.policy import Rule
from app.solvers.schema import RecordsDefinition, Result

Size = float
"""A job's main count (of nodes, draws or moves) over the most that a short job may have.

From 1 up a job takes the long lane. A size does nothing else: it predicts no time and refuses
no job.
"""
LONG: Size = 1.0


@dataclass(frozen=True)
class Method:
    """One way to solve a kind of problem, with the models of its options and its result."""

    name: str
    summary: str
    options: type[Input]
    result: type[Result]
    solver: str
    """`module:function` of `(definition, options, progress) -> result`. It is named rather than
    imported so that only the process that solves loads numba."""
    check: Callable[[Any, Any], Size]
    """Sizes a definition with its options. Raises `InvalidInput` if they do not go together,
    or are past a limit."""
    example_options: Mapping[str, Any] = field(default_factory=dict)
    example_definition: Mapping[str, Any] | None = None
    """Where the kind's own example does not suit this method."""
    model: Callable[[Any], Model] | None = None
    """If the method fits a model: given its result, that model, which is then stored."""
    is_default: Callable[[Mapping[str, Any]], bool] | None = None
    """Whether a definition, not yet checked, takes this method in place of the kind's first."""


@dataclass(frozen=True)
class Kind:
    """A kind of problem: the question that it answers, how it is stated, and its methods."""

    name: str
    title: str
    question: str
    definition: type[Input]
    example: Mapping[str, Any]
    methods: tuple[Method, ...]
    """The first is the default, unless another claims the definition."""
    on_records: type[RecordsDefinition] | None = None
    assess: Callable[[Mapping[str, Any], Any], Rule] | None = None
    """If a result can be a policy: given definition and result, the rule that judges a unit."""

    def method(self, name: str | None, definition: object = None) -> Method:
        """Find a method, or for None the default for `definition`. Raises `InvalidInput`."""
        if name is None:
            given = definition if isinstance(definition, Mapping) else {}
            claims = (each for each in self.methods if each.is_default and each.is_default(given))
            return next(claims, self.methods[0])
        for method in self.methods:
            if method.name == name:
                return method
        hint = suggestion(name, [method.name for method in self.methods])
        raise InvalidInput(f"{self.name} has no method {quoted(name)}. {hint}", "method")

    def example_job(self, name: str | None = None) -> dict[str, Any]:
        """A job body that runs as it is."""
        method = self.method(name, self.example)
        return {
            "kind": self.name,
            "definition": dict(method.example_definition or self.example),
            "method": method.name,
            "options": dict(method.example_options),
        }


@dataclass(frozen=True)
class Problem:
    """A definition in numbers, with a method and options, all checked and ready to solve."""

    kind: Kind
    method: Method
    definition: Input
    options: Input
    size: Size

    def solve(self, progress: Progress | None = None) -> Result:
        """Import the method's solver and run it in this process."""
        solver: Callable[[Input, Input, Progress], Result] = resolve_name(self.method.solver)
        return solver(self.definition, self.options, progress or Progress())
