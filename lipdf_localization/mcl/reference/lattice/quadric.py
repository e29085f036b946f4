"""The fit of a compact cloud: one quadric through a lattice of 3 x 3 x 3 fulcrums."""

import itertools
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import Lattice
from lipdf_localization.mcl.geometry.angles import wrap


def _least_squares() -> Array:
    """Return the (16, 27) matrix from the fulcrums' values to M, the quadric being p' M p.

    The point p is (u, v, w, 1), in steps from the middle. Along each axis the fulcrums count as
    1, 4 and 1, as a Gaussian cloud would weigh them.
    """
    points = np.array(list(itertools.product((-1, 0, 1), (-1, 0, 1), (-1, 0, 1), (1,))))
    roots = 2.0 ** (points == 0).sum(axis=1)
    products = (points[:, :, None] * points[:, None]).reshape(27, 16)
    return (np.linalg.pinv(roots[:, None] * products, 1e-9) * roots).astype(np.float32)


_TO_QUADRIC = _least_squares()


def fit_quadric(lattice: Lattice, values: Array, poses: Array, out: Array) -> None:
    """Set ``out`` (N,) to the quadric at the poses, which are all near the lattice."""
    (x, y, yaw), (across, up, turn), _ = lattice
    yaw += turn
    table = np.array((x + across, y + up, yaw, across, up, turn), dtype=np.float32)[:, None]
    points = np.empty((4, len(out)), dtype=np.float32)
    points[3] = 1
    offsets = np.subtract(poses, table[:3], points[:3])
    if abs(yaw) > math.pi - 8 * turn:
        offsets[2] = wrap(offsets[2])
    offsets /= table[3:]
    terms = _TO_QUADRIC.dot(values.ravel()).reshape(4, 4).dot(points)
    terms *= points
    np.add.reduce(terms, 0, out=out)
