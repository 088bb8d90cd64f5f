"""No kernel can outlive a change to anything that it was compiled from."""

from pathlib import Path

import grimp

from app.solvers.jit import hashed_sources

ROOT = Path(__file__).parents[2]


def source_of(module):
    path = ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def test_all_that_a_kernels_module_imports_is_in_the_hash_that_names_its_cache():
    graph = grimp.build_graph("app", cache_dir=None)
    modules = graph.find_modules_that_directly_import("app.solvers.jit")
    assert "app.solvers.control_limits.kernels" in modules

    for module in modules:
        imported = set(map(source_of, graph.find_upstream_modules(module)))
        assert imported - set(hashed_sources(source_of(module).parent)) == set(), module


def test_one_kind_is_not_in_the_hash_of_another():
    folders = {path.parent.name for path in hashed_sources(ROOT / "app/solvers/load_sharing")}

    assert folders == {"load_sharing", "lifetime", "solvers", "core"}
