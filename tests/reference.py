"""The reference cases in `tests/cases`, and how a result is held against one."""

import json
from pathlib import Path

import pytest

from app.solvers.registry import solve

FOLDER = Path(__file__).parent / "cases"


def cases(kind=None):
    """The cases of one kind, or all, for `parametrize`."""
    found = [c for path in sorted(FOLDER.glob("*.json")) for c in json.loads(path.read_bytes())]
    return [pytest.param(c, id=c["name"]) for c in found if kind in (None, c["kind"])]


def case(kind, name):
    return next(each.values[0] for each in cases(kind) if each.id == name)


def job_body(case):
    return {key: case[key] for key in ("kind", "definition", "method", "options") if key in case}


def solved(body):
    """The result of a job body or a case, as the JSON that a client would get."""
    return json.loads(solve(**job_body(body)).model_dump_json())


def assert_meets(case, result):
    for path, expected in case.get("expected", {}).items():
        assert_close(_at(result, path), expected, case.get("rel_tol", 0), path)
    for path, bound in case.get("at_most", {}).items():
        assert _at(result, path) <= bound, path
    for path, bound in case.get("at_least", {}).items():
        assert _at(result, path) >= bound, path


def _at(result, path):
    for step in path.split("."):
        result = result[int(step) if isinstance(result, list) else step]
    return result


def assert_close(found, expected, tolerance, path):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_close(found[key], value, tolerance, f"{path}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_close(*pair, tolerance, f"{path}.{index}")
    elif expected is None or isinstance(expected, str | bool):
        assert found == expected, f"{path}: {found} is not {expected}"
    else:
        close = pytest.approx(expected, rel=tolerance, abs=1e-12 if expected else 1e-9)
        assert found == close, f"{path}: {found} is not {expected}"
