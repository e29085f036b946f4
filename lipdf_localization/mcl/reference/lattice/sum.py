"""Sum a likelihood field for every fulcrum of a lattice."""

import functools
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ROW, Lattice

_CHUNK = 1 << 16  # Look-ups at a time, so that temporaries stay in the cache.
_ZERO = np.zeros((), dtype=np.float32)


def sum_lattice(field: Array, lattice: Lattice, ends: Array, scale: float, out: Array) -> None:
    """Do as `weigh` for every fulcrum; they are a whole number of cells apart.

    The scan is turned once per heading, and each beam then serves every position. Beams that
    leave the field are moved to its edge, which must be blank for the width of a lattice.
    """
    (x, y, yaw), (step, _, turn), (columns, rows, headings) = lattice
    (height, width), stride = field.shape, int(step)
    right = width - ((columns - 1) * stride + ROW) // ROW * ROW
    top = height - 1 - (rows - 1) * stride
    to_x: list[float] = []
    to_y: list[float] = []
    for heading in range(headings):
        cos, sin = math.cos(yaw + heading * turn), math.sin(yaw + heading * turn)
        to_x += cos, -sin, x, right
        to_y += sin, cos, y, top
    table = np.array(to_x + to_y, dtype=np.float32).reshape(-1, 4)
    points = table[:, :2].dot(ends.T)
    points += table[:, 2:3]
    whole = np.fmin(np.fmax(points, _ZERO), table[:, 3:]).astype(np.intp)
    cells = whole[headings:] * width + whole[:headings]
    shifts, sums = _shifts(columns, rows, stride, width), out.reshape(-1, headings)
    size = max(_CHUNK // max(cells.size, 1), 1)
    for first in range(0, len(shifts), size):
        levels = field.take(shifts[first : first + size] + cells)
        np.add.reduce(levels.astype(np.float32), 2, out=sums[first : first + size])
    out *= scale


@functools.lru_cache(maxsize=64)
def _shifts(columns: int, rows: int, stride: int, width: int) -> Array:
    """Return the (M, 1, 1) cells from a lattice's first position to each."""
    return np.add.outer(np.arange(columns), np.arange(rows) * width).reshape(-1, 1, 1) * stride
