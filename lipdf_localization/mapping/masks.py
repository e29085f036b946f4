"""Neighbourhoods and groups of cells."""

from collections.abc import Iterator

import numpy as np

from lipdf_localization.arrays import Array

Window = tuple[slice, slice]


def grow(values: Array, radius: int) -> Array:
    """Return the largest value within a square of this radius around each cell."""
    grown = values.copy()
    for view in (grown, grown.T):
        for _ in range(radius):
            pairs = np.maximum(view[1:], view[:-1])
            view[:-1] = pairs
            np.maximum(view[1:], pairs, out=view[1:])
    return grown


def gaps(mask: Array) -> Array:
    """Return the cells that interrupt a row or a column of marked ones."""
    between = np.zeros_like(mask)
    between[1:-1] = mask[:-2] & mask[2:]
    between[:, 1:-1] |= mask[:, :-2] & mask[:, 2:]
    return between & ~mask


def groups(mask: Array, radius: int) -> Iterator[tuple[Array, Array]]:
    """Yield the rows and columns of each group of cells that touch when grown by ``radius``."""
    from scipy import ndimage  # Here, so that a node that gathers nothing need not load it.

    if not mask.any():
        return
    labels, _ = ndimage.label(grow(mask, radius), np.ones((3, 3)))
    rows, columns = np.nonzero(mask)
    names = labels[rows, columns]
    order = np.argsort(names, kind='stable')
    for members in np.split(order, np.flatnonzero(np.diff(names[order])) + 1):
        yield rows[members], columns[members]


def length(rows: Array, columns: Array) -> float:
    """Return how many cells a group measures the longest way across."""
    angles = np.arange(8) * np.pi / 8
    along = np.outer(np.cos(angles), columns) + np.outer(np.sin(angles), rows)
    return float(np.ptp(along, axis=1).max()) + 1.0
