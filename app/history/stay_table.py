"""The stays of all of a type's units as columns, by the calendar."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Integers
from app.history.stays import Stay

LEAST_CHANCE = 0.001
"""What a log shows is doubted only if its chance, by the type's other stays, is less than this."""


class StayTable(NamedTuple):
    """The stays whose start is known. One that has not `ended` was last known to run at `end`."""

    asset: Integers
    start: Integers
    end: Integers
    ended: Flags
    failed: Flags

    @classmethod
    def of(cls, stays: Mapping[int, Sequence[Stay]], until: int) -> "StayTable":
        """From each asset's stays by the events up to a time."""
        rows = [
            (asset, stay.start, min(stay.end, until), not stay.in_service, stay.failed)
            for asset, own in stays.items()
            for stay in own
            if stay.start is not None
        ]
        asset, start, end, ended, failed = np.array(rows, np.int64).reshape(-1, 5).T
        return cls(asset, start, end, ended == 1, failed == 1)

    def cut_at(self, after: int, until: int) -> "StayTable":
        """The same, but that nothing is known of a stay once it has run into this span."""
        spans = (self.start < until) & (self.end > after)
        end = np.where(spans, np.maximum(self.start, after), self.end)
        return self._replace(end=end, ended=self.ended & ~spans, failed=self.failed & ~spans)
