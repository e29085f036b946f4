"""Points on a grid."""

import numpy as np

from lipdf_localization.arrays import Array


def look_up(grid: Array, x: Array, y: Array) -> Array:
    """Return the cells under points; one off the grid reads the nearest edge cell."""
    rows, columns = grid.shape
    row = np.minimum(np.maximum(y, 0), rows - 1).astype(int)
    return grid.take(row * columns + np.minimum(np.maximum(x, 0), columns - 1).astype(int))
