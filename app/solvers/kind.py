"""What a kind of problem declares. Routes, OpenAPI, the command line and the pages read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from app.core.fields import Input
from app.core.progress import Progress
from app.core.wording import quoted, suggestion
from app.solvers.errors import InvalidInput
from app.solvers.policy import Rule
from app.solvers.schema import RecordsDefinition, Result


@dataclass(frozen=True)
class Work:
    """A rough size, known before solving. It picks a job's lane, and refuses one too large."""

    seconds: float
    """On one warm core; right within a factor of about three."""
    reduce: str
    """What to make smaller, to follow "Reduce": "`options.samples` or `options.days`"."""


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    options: type[Input]
    result: type[Result]
    solver: str
    """`module:function` of `(definition, options, progress) -> result`. It is named rather than
    imported so that only the process that solves loads numba."""
    check: Callable[[Any, Any], Work]
    """Given definition and options, raises `InvalidInput` if they do not go together."""
    example_options: Mapping[str, Any] = field(default_factory=dict)
    example_definition: Mapping[str, Any] | None = None
    """Where the kind's own example does not suit this method."""


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    question: str
    definition: type[Input]
    example: Mapping[str, Any]
    methods: tuple[Method, ...]
    """The first is the default."""
    on_records: type[RecordsDefinition] | None = None
    assess: Callable[[Mapping[str, Any], Any], Rule] | None = None
    """If a result can be a policy: given definition and result, the rule that judges a unit."""

    def method(self, name: str | None) -> Method:
        if name is None:
            return self.methods[0]
        for method in self.methods:
            if method.name == name:
                return method
        hint = suggestion(name, [method.name for method in self.methods])
        raise InvalidInput(f"{self.name} has no method {quoted(name)}. {hint}", "method")

    def example_job(self, name: str | None = None) -> dict[str, Any]:
        """A job body that runs as it is."""
        method = self.method(name)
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
    work: Work

    def solve(self, progress: Progress | None = None) -> Result:
        solver: Callable[[Input, Input, Progress], Result] = resolve_name(self.method.solver)
        return solver(self.definition, self.options, progress or Progress())
