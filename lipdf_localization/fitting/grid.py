"""A regular grid of fulcrums, and multilinear interpolation of values on it."""

import itertools
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """Fulcrums at ``low + index * step`` for every index below ``shape`` (equation 16).

    Attributes
    ----------
    low, step : (D,) array
        The first fulcrum, and the positive spacing along each axis.
    shape : tuple of int
        The number of fulcrums along each axis.
    """

    low: Array
    step: Array
    shape: tuple[int, ...]

    def axes(self) -> list[Array]:
        """Return the fulcrums' coordinates along each axis."""
        return [
            low + step * np.arange(count)
            for low, step, count in zip(self.low, self.step, self.shape, strict=True)
        ]

    def points(self) -> Array:
        """Return all fulcrums as (M, D), the last axis varying fastest."""
        mesh = np.meshgrid(*self.axes(), indexing='ij')
        return np.stack(mesh, axis=-1).reshape(-1, len(self.shape))

    def contains(self, points: Array) -> Array:
        """Return which of the (N, D) points lie within the grid."""
        inside = np.ones(len(points), dtype=bool)
        for axis, count in enumerate(self.shape):
            position = (points[:, axis] - self.low[axis]) / self.step[axis]
            inside &= (position >= 0) & (position <= count - 1)
        return inside

    def interpolate(self, values: Array, points: Array) -> Array:
        """Interpolate one value per fulcrum at (N, D) points, in O(N 2^D).

        A point outside the grid takes the value at the nearest point of its boundary.
        """
        indices, fractions = self._cells(points)
        corners = values.reshape(-1).take(indices)
        for fraction in fractions:
            lower, upper = corners[: len(corners) // 2], corners[len(corners) // 2 :]
            corners = lower + fraction * (upper - lower)
        return corners[0]

    def around(self, points: Array) -> Array:
        """Return a mask, of the grid's shape, of the fulcrums that `interpolate` would read."""
        read = np.zeros(self.shape, dtype=bool)
        read.reshape(-1)[self._cells(points)[0]] = True
        return read

    def _cells(self, points: Array) -> tuple[Array, list[Array]]:
        """Return the (2^D, N) flat indices of each point's corners, and its place between them."""
        first = np.zeros(len(points), dtype=np.intp)
        fractions, strides = [], []
        for axis, count in enumerate(self.shape):
            first *= count
            if count > 1:
                position = (points[:, axis] - self.low[axis]) / self.step[axis]
                position = np.clip(position, 0, count - 1)
                cell = np.minimum(position.astype(np.intp), count - 2)
                first += cell
                fractions.append(position - cell)
                strides.append(int(np.prod(self.shape[axis + 1 :])))
        offsets = [sum(corner) for corner in itertools.product(*((0, s) for s in strides))]
        return np.array(offsets, dtype=np.intp)[:, None] + first, fractions
