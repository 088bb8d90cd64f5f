"""Compile every kind's kernels ahead of its first job, by solving the examples."""

import hashlib
import os
import sys
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import llvmlite.binding
import numba

from app.solvers.jit import cache_root, hashed_sources
from app.solvers.registry import KINDS, solve
from workers.process import listen


def _marker() -> Path:
    """A file whose presence says that these sources were compiled here, for this processor."""
    sources = hashed_sources(Path(str(files("app.solvers"))))
    facts = [sys.version, numba.__version__, llvmlite.binding.get_host_cpu_name()]
    facts.append(llvmlite.binding.get_host_cpu_features().flatten())  # numba's cache goes by them.
    facts += [f"{path} {path.stat().st_mtime}" for path in sources]
    return cache_root() / "kernels" / hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


def main(background: bool) -> None:
    """Solve every example unless that is done; in the `background`, at the lowest priority."""
    if background:
        listen(lambda line: None)
        if hasattr(os, "nice"):
            os.nice(19)
    if _marker().exists():
        return
    # Default methods first. The workers themselves start with the first kind's.
    defaults = [kind.example_job() for kind in KINDS.values()]
    others = [kind.example_job(each.name) for kind in KINDS.values() for each in kind.methods[1:]]
    for job in [*defaults[1:], defaults[0], *others]:
        solve(**job)
    with suppress(OSError):
        _marker().touch()


if __name__ == "__main__":
    main("--background" in sys.argv)
    os._exit(0)
