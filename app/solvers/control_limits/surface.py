"""A Box-Behnken design in six factors, and the quadratic surface that is fitted to it.

Factors are coded: -1, 0 and 1 are the low, middle and high level. After Box and Behnken (1960).
"""

import itertools
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats

FACTORS = 6
TRIPLES = ((0, 1, 3), (1, 2, 4), (2, 3, 5), (0, 3, 4), (1, 4, 5), (0, 2, 5))
CENTRE_RUNS = 6
RUNS = 8 * len(TRIPLES) + CENTRE_RUNS


def box_behnken() -> Floats:
    """`[run, factor]`: each triple of factors at its eight corners, then the centre."""
    design = np.zeros((RUNS, FACTORS))
    for block, triple in enumerate(TRIPLES):
        design[8 * block : 8 * block + 8, triple] = list(itertools.product([-1, 1], repeat=3))
    return design


@dataclass(frozen=True)
class ResponseSurface:
    """`constant + linear @ x + x @ quadratic @ x`, with `quadratic` symmetric."""

    constant: float
    linear: Floats
    quadratic: Floats

    @classmethod
    def fit(cls, points: Floats, responses: Floats) -> "ResponseSurface":
        """Fit a surface to the responses by least squares."""
        rows, columns = np.triu_indices(FACTORS)
        products = points[:, rows] * points[:, columns]
        terms = np.column_stack([np.ones(len(points)), points, products])
        weights = np.linalg.lstsq(terms, responses)[0]
        upper = np.zeros((FACTORS, FACTORS))
        upper[rows, columns] = weights[1 + FACTORS :]
        return cls(float(weights[0]), weights[1 : 1 + FACTORS], (upper + upper.T) / 2)

    def at(self, points: Floats) -> Floats:
        """The fitted response at each of `points[..., factor]`."""
        curved = ((points @ self.quadratic) * points).sum(axis=-1)
        return np.asarray(self.constant + points @ self.linear + curved)

    def minimum(self) -> Floats:
        """The lowest point with every factor from -1 to 1.

        The surface need not be convex, but its minimum is a stationary point of some face of the
        box, so all faces are tried. A flat surface gives the centre.
        """
        points = np.array(list(itertools.product([0.0, -1.0, 1.0], repeat=FACTORS)))
        for point in points:
            free = point == 0
            slope = self.linear[free] / 2 + self.quadratic[free] @ point
            point[free] = np.linalg.lstsq(self.quadratic[np.ix_(free, free)], -slope)[0]
        points = points.clip(-1, 1)
        return np.asarray(points[self.at(points).argmin()])
