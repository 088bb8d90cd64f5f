"""An asset's latest readings, without reading all that came before them."""

from dataclasses import replace

import numpy as np

from app.core.paging import Paging
from app.core.time import from_microseconds
from app.records.service import Selection, StoredReading, list_readings
from app.store import assets, readings
from app.store.context import Context
from app.store.readings import Span


def latest_readings(context: Context, selection: Selection, most: int) -> list[StoredReading]:
    """Those of the last `most` times that one asset has in the selection, newest first."""
    with context.database.reading() as connection:
        serials = [each.serial for each in assets.listed(connection, asset=selection.asset)]
        series = [
            s for own in readings.series_of(connection, serials).values() for s in own.values()
        ]
        spans = [Span(each.serial, *selection.span) for each in series]
        found = readings.read(connection, spans, most, latest=True)
    times = np.unique([time for points in found for time in points["time"].tolist()])[-most:]
    if not len(times):
        return []
    first, last = (from_microseconds(int(time)) for time in times[[0, -1]])
    span = replace(selection, since=first, until=last)
    return list_readings(context, Paging(limit=most), span).items[::-1]
