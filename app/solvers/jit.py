"""The one way to compile a kernel: cached on disk, and free of the interpreter's lock.

Without `nogil` a running kernel would stall its worker's heartbeat. numba's own cache notices a
change only to a kernel's own file, and would keep the old code of a callee or constant from
another. So each module is cached in a folder named by a hash of its source and of all the solver
sources that it imports, however indirectly.
"""

import ast
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]


@cache
def cache_root() -> Path:
    folder = Path(os.environ.get("WEARPLAN_CACHE_DIR") or user_cache_path("wearplan"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Slow, since every process then compiles, but it runs with a read-only home.
        return Path(tempfile.mkdtemp(prefix="wearplan-kernels-"))
    return folder


def _source_of(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _imports_of(module: str) -> frozenset[str]:
    names: set[str] = set()
    for node in ast.parse(_source_of(module).read_bytes()).body:
        if isinstance(node, ast.ImportFrom):
            names |= {str(node.module), *(f"{node.module}.{each.name}" for each in node.names)}
        elif isinstance(node, ast.Import):
            names |= {each.name for each in node.names}
    return frozenset(n for n in names if n.startswith("app.") and _source_of(n).is_file())


@cache
def _cache_folder(module: str) -> Path:
    reached = {module}
    while more := set().union(*map(_imports_of, reached)) - reached:
        reached |= more
    sources = b"\0".join(_source_of(name).read_bytes() for name in sorted(reached))
    return cache_root() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]


def _compile(function: Function, **settings: object) -> Function:
    # numba reads this setting once for each function, as it is decorated.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__))
    try:
        decorate = numba.njit(cache=True, nogil=True, error_model="numpy", **settings)
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = before


def kernel(function: Function) -> Function:
    """Compile with exact IEEE arithmetic. Dividing by zero gives infinity, as in NumPy."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums free to reorder, so that they vectorise. NaN and infinity stay true."""
    return _compile(function, fastmath={"contract", "reassoc", "arcp", "nsz"})


def inline_kernel(function: Function) -> Function:
    """Compile into each caller: for a small helper that takes arrays inside a hot loop."""
    return _compile(function, inline="always")
