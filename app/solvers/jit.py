"""The one way to compile a kernel: cached on disk, and free of the interpreter's lock.

Without `nogil` a running kernel would stall its worker's heartbeat. numba's own cache notices a
change only to a kernel's own file, and would keep the old code of a callee or constant from
another. So a package's kernels are cached in a folder named by one hash of that package and of
the sources that the kinds share. A test holds that no kernel's module imports from beyond those.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_APP = Path(__file__).parents[1]
_SHARED = (
    "core/arrays.py",
    "core/fields.py",
    "core/names.py",
    "core/progress.py",
    "core/time.py",
    "core/wording.py",
    "solvers/errors.py",
    "solvers/jit.py",
    "solvers/lifetime/**/*.py",
    "solvers/schema.py",
)
_REORDERING = {"contract", "reassoc", "arcp", "nsz"}


@cache
def cache_root() -> Path:
    """Find the folder for compiled code, or make a temporary one if it cannot be written."""
    folder = Path(os.environ.get("WEARPLAN_CACHE_DIR") or user_cache_path("wearplan"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Slow, since every process then compiles, but it runs with a read-only home.
        return Path(tempfile.mkdtemp(prefix="wearplan-kernels-"))
    return folder


def hashed_sources(package: Path) -> list[Path]:
    """List the files from which the kernels in this folder may take code or constants."""
    shared = [path for pattern in _SHARED for path in _APP.glob(pattern)]
    return sorted({*package.rglob("*.py"), *shared})


@cache
def _cache_folder(package: Path) -> Path:
    sources = b"\0".join(path.read_bytes() for path in hashed_sources(package))
    return cache_root() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]


def _compile(function: Function, **settings: object) -> Function:
    # numba reads this setting once for each function, as it is decorated.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(Path(inspect.getfile(function)).parent))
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
    return _compile(function, fastmath=_REORDERING)


def inline_kernel(function: Function) -> Function:
    """Compile into each caller: for a small helper that takes arrays inside a hot loop."""
    return _compile(function, inline="always")


def in_place_kernel(function: Function) -> Function:
    """Compile a hot loop that makes no array and returns none, nor do the kernels that it calls.

    It counts no references to its arrays, so it can hand whole tuples of them to helpers for free.
    """
    return _compile(function, _nrt=False)


def in_place_vector_kernel(function: Function) -> Function:
    """Compile as an `in_place_kernel`, with the free sums of a `vector_kernel`."""
    return _compile(function, _nrt=False, fastmath=_REORDERING)
