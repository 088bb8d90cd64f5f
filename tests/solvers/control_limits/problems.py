"""Short ways to state and solve a problem."""

from tests.reference import case, solved


def definition(name, **changes):
    """The definition of a reference case, with some fields replaced."""
    return case("control_limits", name)["definition"] | changes


def plan(problem, method="dp", **options):
    body = {"kind": "control_limits", "definition": problem, "method": method, "options": options}
    return solved(body)
