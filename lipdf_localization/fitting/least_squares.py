"""Linear least squares, over all fulcrums or piece by piece (equations 18 to 25)."""

from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.bases import Basis, Monomials
from lipdf_localization.fitting.checks import as_values, check_count, check_methods
from lipdf_localization.fitting.fitter import Fit
from lipdf_localization.fitting.fulcrums import Fulcrums


@dataclass(frozen=True)
class LeastSquares:
    """The weighted sum of basis functions that is closest to the fulcrums' values.

    It needs many more fulcrums than functions (equation 21). With too few, it passes through
    them all with the smallest coefficients that do.
    """

    basis: Basis = Monomials()  # noqa: RUF009

    def __post_init__(self) -> None:
        check_methods('basis', self.basis, 'design', 'a basis such as Monomials(2)')

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        return _solve(self.basis, fulcrums.points, as_values('values', values, len(fulcrums)))


@dataclass(frozen=True)
class Piecewise:
    """A polynomial of its own on each piece of the space; neighbours share their join points.

    Pieces are halved for as long as each keeps ``size`` fulcrums along every dimension, so more
    fulcrums make smaller pieces.

    Attributes
    ----------
    order : int
        The degree of every polynomial.
    size : int, optional
        At least ``order + 2`` (equation 25), which is the default.
    """

    order: int = 2
    size: int | None = None

    def __post_init__(self) -> None:
        check_count('order', self.order, minimum=0)
        if self.size is not None:
            check_count('size', self.size, minimum=self.order + 2)

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        points = fulcrums.points
        extent = np.ptp(points, axis=0)
        return self._fit(points, as_values('values', values, len(fulcrums)), extent)

    def _fit(self, points: Array, values: Array, extent: Array) -> Fit:
        split = self._split(points, extent)
        if split is None:
            return _solve(Monomials(self.order), points, values)
        axis, join = split
        lower, upper = (
            self._fit(points[side], values[side], extent)
            for side in (points[:, axis] <= join, points[:, axis] >= join)
        )

        def evaluate(queries: Array) -> Array:
            below = queries[:, axis] <= join
            fitted = np.empty(len(queries))
            fitted[below], fitted[~below] = lower(queries[below]), upper(queries[~below])
            return fitted

        return evaluate

    def _split(self, points: Array, extent: Array) -> tuple[int, float] | None:
        """Return the axis and the join point at which to halve a piece, widest axis first."""
        size = self.size or self.order + 2
        fewest = size ** int(np.count_nonzero(extent))
        widths = np.ptp(points, axis=0) / np.where(extent > 0, extent, 1.0)
        for axis in np.argsort(-widths):
            column = points[:, axis]
            levels = np.unique(column)
            join = levels[len(levels) // 2]
            smaller_half = min(np.sum(column <= join), np.sum(column >= join))
            if len(levels) >= 2 * size - 1 and smaller_half >= fewest:
                return int(axis), float(join)
        return None


def _solve(basis: Basis, points: Array, values: Array) -> Fit:
    low, high = points.min(axis=0), points.max(axis=0)
    centre, radius = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
    coefficients = np.linalg.lstsq(basis.design(points, centre, radius), values, rcond=None)[0]
    return lambda queries: basis.design(queries, centre, radius) @ coefficients
