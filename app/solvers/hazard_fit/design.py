"""The signals of a fit in standard units, with those that say nothing new set aside."""

import math

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.records import RiskPieces


class Design:
    """Which of the pieces' signals are fitted, and their values less centre, over deviation."""

    def __init__(self, pieces: RiskPieces) -> None:
        self.pieces = pieces
        self.kept: list[int] = []
        self.constant: list[str] = []
        self.unexplained: dict[str, float] = {}
        """Of each signal that varies, `1 - R^2` on those kept before it."""
        self.ranges: dict[str, tuple[float, float]] = {}
        self.centre = self.deviation = np.zeros(0)
        self.signals = pieces.values
        """`[signal, piece]`"""
        if pieces.signals:
            self._choose_signals()
        self.names = [pieces.signals[signal] for signal in self.kept]

    def by_signal(self, values: Floats) -> dict[str, float]:
        """Name one value for each signal that is kept."""
        return dict(zip(self.names, values.tolist(), strict=True))

    def _choose_signals(self) -> None:
        pieces = self.pieces
        at_risk, weights = pieces.length > 0, pieces.exposure / pieces.exposure.sum()
        roots, standard = np.sqrt(weights), np.zeros(pieces.values.shape)
        deviation = np.zeros(len(standard))
        for signal, (name, values) in enumerate(zip(pieces.signals, pieces.values, strict=True)):
            seen = values[at_risk]
            low, high = self.ranges[name] = float(seen.min()), float(seen.max())
            # Values that differ only by rounding are one value.
            if high - low > 1e-14 * max(abs(low), abs(high)) + 1e-100:
                shifted = values - low
                standard[signal] = (shifted - weights @ shifted) * roots
                deviation[signal] = math.sqrt(standard[signal] @ standard[signal])
        left = standard @ standard.T
        for signal, name in enumerate(pieces.signals):
            if deviation[signal] == 0:
                self.constant.append(name)
                continue
            self.unexplained[name] = float(left[signal, signal] / deviation[signal] ** 2)
            if self.unexplained[name] >= 1e-8:
                self.kept.append(signal)
                left = left - np.outer(left[signal], left[signal] / left[signal, signal])
        shares = pieces.failure_count / pieces.failure_count.sum()
        self.centre = (pieces.values[:, pieces.failure_piece] @ shares)[self.kept]
        self.deviation, self.signals = deviation[self.kept], standard[: len(self.kept)]
        for row, signal in enumerate(self.kept):
            centred = (pieces.values[signal] - self.centre[row]) / self.deviation[row]
            # A wild value must not overflow in a piece of no length.
            self.signals[row] = centred * at_risk
