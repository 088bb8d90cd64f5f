"""Release 1.0.0 as a peer. Git supplies its source, which runs on today's libraries."""

import io
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Skipped

COMMIT = "bccfc73"
PROJECT = Path(__file__).parents[1]


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder with its source, and its command as the file `wearplan`."""
    wanted = ["git", "archive", COMMIT, "app", "workers", "migrations"]
    archive = subprocess.run(wanted, cwd=PROJECT, capture_output=True)
    if archive.returncode:
        raise Skipped(f"git does not have the commit {COMMIT}")
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        command, main = Path(folder, "wearplan"), "from app.cli import main; main()"
        python = f'env PYTHONPATH="{folder}" "{sys.executable}" -P'
        command.write_text(f'#!/bin/sh\nexec {python} -c "{main}" "$@"\n')
        command.chmod(0o755)
        yield Path(folder)
