"""What must hold for every kind in the registry."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from app.solvers.registry import KINDS, parse_problem

ROOT = Path(__file__).parents[2]
METHODS = [
    pytest.param(kind, method, id=f"{kind.name}-{method.name}")
    for kind in KINDS.values()
    for method in kind.methods
]


@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_the_example_runs_repeats_and_reads_back(kind, method):
    problem = parse_problem(**kind.example_job(method.name))

    result = problem.solve()

    stored = method.result.model_validate_json(result.model_dump_json())
    assert stored.model_dump_json() == problem.solve().model_dump_json()
    assert stored.summary.endswith(".")
    table = stored.table()
    assert table.rows
    assert {len(row) for row in table.rows} == {len(table.columns)}


@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_every_field_is_described(kind, method):
    for model in filter(None, [kind.definition, kind.on_records, method.options, method.result]):
        schema = model.model_json_schema()
        for part in [schema, *schema.get("$defs", {}).values()]:
            for name, field in part.get("properties", {}).items():
                described = re.search(r'"(description|\$ref)"', json.dumps(field))
                assert described or re.fullmatch(r"p\d+", name), f"{part['title']}.{name}"


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.stem)
def test_the_example_file_is_solved(path):
    assert parse_problem(**json.loads(path.read_bytes())).solve().summary


def test_checking_a_job_does_not_load_numba():
    script = (
        "import sys; from app.solvers.registry import KINDS, parse_problem\n"
        "[parse_problem(**k.example_job(m.name)) for k in KINDS.values() for m in k.methods]\n"
        "print(sorted({'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b"[]"


def test_kernels_are_compiled_only_through_jit_so_all_release_the_lock():
    direct = re.compile(r"\b(njit|prange|guvectorize|numba\.(jit|vectorize))\b")
    users = [p.name for p in ROOT.glob("app/**/*.py") if direct.search(p.read_text("utf-8"))]
    assert users == ["jit.py"]
