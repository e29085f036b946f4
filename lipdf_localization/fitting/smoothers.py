"""Kernel smoothers, the implicit Li-PDF: averages over nearby fulcrums (equations 26 to 29).

Distances are measured in grid steps, or in standard deviations of scattered fulcrums, so
dimensions with different units count alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.checks import as_values, check_count, check_range
from lipdf_localization.fitting.fitter import Fit
from lipdf_localization.fitting.fulcrums import Fulcrums


@dataclass(frozen=True)
class NearestNeighbours:
    """The plain mean of the ``count`` nearest fulcrums (equation 28)."""

    count: int = 1

    def __post_init__(self) -> None:
        check_count('count', self.count)

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        values = as_values('values', values, len(fulcrums))
        search = neighbour_search(fulcrums, self.count)
        return lambda points: values[search(points)[1]].mean(axis=1)


@dataclass(frozen=True)
class InverseDistance:
    """The mean of nearby fulcrums, each weighted by 1 / distance (equation 29).

    Attributes
    ----------
    count : int
        The most fulcrums that contribute.
    bandwidth : float
        Fulcrums farther than this are left out, except for the nearest.
    """

    count: int = 4
    bandwidth: float = math.inf

    def __post_init__(self) -> None:
        check_count('count', self.count)
        check_range('bandwidth', self.bandwidth, 0.0)

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        values = as_values('values', values, len(fulcrums))
        search = neighbour_search(fulcrums, self.count)

        def evaluate(points: Array) -> Array:
            distances, indices = search(points)
            kernel = 1.0 / np.maximum(distances, 1e-30)
            kernel[:, 1:] *= distances[:, 1:] <= self.bandwidth
            return (kernel * values[indices]).sum(axis=1) / kernel.sum(axis=1)

        return evaluate


def neighbour_search(fulcrums: Fulcrums, count: int) -> Callable[[Array], tuple[Array, Array]]:
    """Return a function from (N, K) points to their nearest fulcrums' distances and indices.

    Both are (N, count), nearest first.
    """
    grid = fulcrums.grid
    if grid is not None and count == 1:

        def round_to_grid(points: Array) -> tuple[Array, Array]:
            position = (points - grid.low) / grid.step
            cell = np.clip(np.rint(position), 0, np.subtract(grid.shape, 1)).astype(np.intp)
            indices = np.asarray(np.ravel_multi_index(tuple(cell.T), grid.shape))
            return np.linalg.norm(position - cell, axis=1, keepdims=True), indices[:, None]

        return round_to_grid

    from scipy.spatial import cKDTree  # Slow to import, and the localizer never needs it.

    unit = grid.step if grid is not None else fulcrums.points.std(axis=0)
    unit = np.where(unit > 0, unit, 1.0)
    tree = cKDTree(fulcrums.points / unit)
    ranks = list(range(1, min(count, len(fulcrums)) + 1))
    return lambda points: tree.query(points / unit, k=ranks)
