"""Read text as a file, and see the result as plain tuples."""

import io

import pytest

from app.core.errors import BadFile
from app.files.options import ImportOptions
from app.files.read import read, read_events, read_readings


def source(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def events(content, **options):
    return read_events(source(content), ImportOptions.model_validate(options))


def readings(content, **options):
    return read_readings(source(content), ImportOptions.model_validate(options))


def lives(content, **options):
    return read(source(content), "lives", ImportOptions.model_validate(options))


def register(content, **options):
    return read(source(content), "assets", ImportOptions.model_validate(options))


def plain(records):
    """(asset, UTC time, type) or (asset, UTC time, signal, value), then the age if there is one."""
    rows = []
    for record in map(records.record, range(len(records))):
        what = (record.type,) if record.type else (record.signal, record.value)
        age = () if record.age is None else (record.age,)
        rows.append((record.asset, record.time.isoformat().removesuffix("+00:00"), *what, *age))
    return rows


def times(records):
    return [row[1] for row in plain(records)]


def refusal(read, content, **options):
    with pytest.raises(BadFile) as caught:
        read(content, **options)
    return caught.value
