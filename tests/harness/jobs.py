"""Job bodies for tests of the service."""

from tests.reference import case, job_body

_PAPER = case("control_limits", "paper-1")

_STATES = 16


def quick_job(money=1, **more):
    """A published problem with its costs times `money`, so that each job has its own answer."""
    body = job_body(_PAPER)
    costs = {name: cost * money for name, cost in body["definition"]["costs"].items()}
    return body | {"definition": body["definition"] | {"costs": costs}} | more


def quick_cost(money=1):
    return _PAPER["expected"]["expected_cost"] * money


def long_job(stages, **more):
    """Work grows with the square of `stages`, since a unit may last through them all."""
    body = job_body(case("control_limits", "weekly-for-ten-years"))
    moves = [[1 / _STATES] * _STATES] * _STATES
    slow = {
        "horizon": stages,
        "hazard": body["definition"]["hazard"] | {"scale": 10 * stages},
        "condition": {"coefficient": 0.1, "transition": moves},
    }
    return body | {"definition": body["definition"] | slow} | more


def study(points, stages=1200):
    """A what-if study of `points` long problems, which workers can share."""
    grid = [{"path": "costs.replacement", "values": [1 + n / 10 for n in range(points)]}]
    return long_job(stages) | {"method": "sensitivity", "options": {"grid": grid}}


def endless_job():
    """A search that outlasts any test."""
    options = {"iterations": 10_000, "population": 400}
    return job_body(case("control_limits", "weekly-for-a-year")) | {
        "method": "ga",
        "options": options,
    }
