"""Workbooks and Parquet files, which a small file can make as large as it likes.

A process of its own unpacks them, and is ended if it takes more memory or time than a file of that
size should need. A crash of the parser ends only that process.
"""

import json
import marshal
import shutil
import subprocess
import sys
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import asdict
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import BinaryIO, cast

import psutil

from app.core.errors import BadFile
from app.core.wording import quoted
from app.files import unpacker
from app.files.errors import SAVE_AS, FileTooLarge, listed
from app.files.options import FileLimits
from app.files.records import Container
from app.files.row_source import TOP_ROWS, RowSource
from app.files.unpacker import Block, Manifest, Request, Row

PARQUET_MARK = b"PAR1"
MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", PARQUET_MARK)

_SECONDS_BETWEEN_LOOKS = 0.005
_UNCAUGHT_EXCEPTION = 1


def packed_row_sources(
    source: BinaryIO, folder: Path, sheet: str | None, limits: FileLimits
) -> list[RowSource]:
    """The sheet that is named, or else every visible one. Their rows are kept in `folder`."""
    source.seek(0)
    parquet = source.read(len(PARQUET_MARK)) == PARQUET_MARK
    source.seek(0)
    with (folder / "input").open("wb") as copy:
        shutil.copyfileobj(source, copy)
    size = source.tell()
    most = asdict(limits) | {"text": limits.text_for(size)}
    if not _run(folder, Request(parquet=parquet, sheet=sheet, limits=most), size, limits):
        raise BadFile(
            "This Parquet file is damaged or cut short. Export it again."
            if parquet
            else "This is a zip of other files, or a workbook that is damaged, has a password, or "
            f"has stray cells very far from its table. {SAVE_AS}"
        )
    manifest: Manifest = json.loads((folder / "manifest").read_text())
    if limit := manifest.get("passed"):
        raise FileTooLarge(limit, most[limit])
    if sheet and len(manifest["sheets"]) != 1:
        raise BadFile(
            f"There is no sheet {quoted(sheet)}. "
            f"Give `sheet` as one of {listed(manifest['names'])}.",
            option="sheet",
            choices=manifest["names"],
        )
    return [_row_source(folder, place, manifest) for place in range(len(manifest["sheets"]))]


def _run(folder: Path, request: Request, size: int, limits: FileLimits) -> bool:
    """Unpack the file. Returns whether it could be parsed, or raises `FileTooLarge`."""
    memory, seconds = limits.memory_for(size), limits.seconds_for(size)
    command = [sys.executable, "-P", unpacker.__file__, str(folder), json.dumps(request)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        assert child.stdout
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(child.stdout.readline()))
            while child.returncode is None:
                if process.memory_info().rss > memory:
                    process.kill()
                    raise FileTooLarge("memory", memory)
                if sum(process.cpu_times()[:2]) > seconds:
                    process.kill()
                    raise FileTooLarge("seconds", seconds)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_SECONDS_BETWEEN_LOOKS)
    if child.returncode not in (0, _UNCAUGHT_EXCEPTION):
        raise FileTooLarge("memory", memory)  # A parser aborts when it is refused memory.
    return child.returncode == 0


def _row_source(folder: Path, place: int, manifest: Manifest) -> RowSource:
    name, last = manifest["sheets"][place]
    blocks = partial(_blocks, folder / str(place))
    top: list[Row] = []
    with closing(blocks(0)) as first_blocks:
        for numbers, widths, cells in islice(first_blocks, 3):
            for number, width, end in zip(numbers, widths, accumulate(widths), strict=True):
                if len(top) < TOP_ROWS:
                    top.append((number, cells[end - width : end]))
    return RowSource(
        cast(Container, manifest["container"]),
        top,
        blocks,
        lambda row: row / max(last, 1),
        sheet=name or None,
        from_1904=manifest["from_1904"],
    )


def _blocks(path: Path, _header: int) -> Generator[Block, None, None]:
    with path.open("rb") as file:
        while file.peek(1):
            yield marshal.loads(marshal.load(file))
