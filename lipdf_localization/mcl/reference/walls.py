"""The distance from each cell to the nearest wall."""

import itertools

import numpy as np

from lipdf_localization.arrays import Array

_TILE = 384  # Cells.


def measure_walls(solid: Array, skin: int, reach: int) -> Array:
    """Return each cell's squared distance to a wall as uint16, at most ``reach ** 2``.

    A wall is a cell of the uint8 grid ``solid`` that has a free one within ``skin`` rows and
    columns. Both numbers are at most 128.
    """
    from scipy import ndimage  # It takes 25 MB, which a process with kernels is spared.

    squared, margin = np.full(solid.shape, reach**2, dtype=np.uint16), reach + skin
    # By tiles, because the transform needs 30 bytes a cell and most of a large map is empty.
    for row, column in itertools.product(*(range(0, side, _TILE) for side in solid.shape)):
        top, left = max(row - margin, 0), max(column - margin, 0)
        part = solid[top : row + _TILE + margin, left : column + _TILE + margin]
        if part.any() and (wall := part > ndimage.minimum_filter(part, 2 * skin + 1)).any():
            distance = ndimage.distance_transform_edt(~wall)[row - top :, column - left :]
            capped = np.minimum(distance[:_TILE, :_TILE], reach)
            squared[row : row + _TILE, column : column + _TILE] = np.rint(capped**2)
    return squared
