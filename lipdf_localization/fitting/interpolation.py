"""Linear interpolation between fulcrums."""

import functools
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.checks import as_values
from lipdf_localization.fitting.fitter import Fit
from lipdf_localization.fitting.fulcrums import Fulcrums
from lipdf_localization.fitting.smoothers import NearestNeighbours


@dataclass(frozen=True)
class Linear:
    """Multilinear interpolation on a grid; over triangles for scattered fulcrums.

    It never extrapolates: a point outside the fulcrums takes the nearest value.
    """

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        values = as_values('values', values, len(fulcrums))
        if fulcrums.grid is not None:
            return functools.partial(fulcrums.grid.interpolate, values)
        if fulcrums.points.shape[1] > 1:
            return _triangulate(fulcrums, values)
        order = np.argsort(fulcrums.points[:, 0])
        return lambda points: np.interp(points[:, 0], fulcrums.points[order, 0], values[order])


def _triangulate(fulcrums: Fulcrums, values: Array) -> Fit:
    from scipy.interpolate import LinearNDInterpolator  # Slow to import.

    nearest = NearestNeighbours().fit(fulcrums, values)
    try:
        inside = LinearNDInterpolator(fulcrums.points, values, rescale=True)
    except RuntimeError:  # Qhull refuses fulcrums that enclose no volume.
        return nearest

    def evaluate(points: Array) -> Array:
        fitted = inside(points)
        outside = np.isnan(fitted)
        fitted[outside] = nearest(points[outside])
        return fitted

    return evaluate
