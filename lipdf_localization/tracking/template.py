"""Where an ellipse's pixels are read, and which of its histograms each one counts in."""

import functools
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.constants import COLOURS

DIRECTIONS = 8
REACH = 2**0.5  # The surround ends at this multiple of the half axes, and has the ellipse's area.

_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_EDGE_CELLS = 8


class Template(NamedTuple):
    """Points in and around the unit circle; the first ``len(colour_starts)`` lie inside it.

    Attributes
    ----------
    x, y : (S,) float32
    colour_starts : (I,) uint32
        For each point inside, the first bin of its part's colour histogram.
    edge_starts : (S,) uint32
        For each point, the first bin of its cell's histogram of edge directions.
    edge_weights : (S,) float32
        They fall to zero at the end of the surround.
    colour_bins, edge_bins : int
        The lengths of all colour histograms, and of all edge histograms, end to end.
    """

    x: Array
    y: Array
    colour_starts: Array
    edge_starts: Array
    edge_weights: Array
    colour_bins: int
    edge_bins: int


@functools.lru_cache(maxsize=8)
def make_template(samples: int, parts: int, surround: bool) -> Template:
    """Spread ``samples`` points over the circle and, with ``surround``, as many around it.

    They lie on a sunflower's spiral. Rows of points would all cross a pixel's border at once,
    and make the likelihood a staircase.
    """
    index = np.arange(2 * samples if surround else samples)
    radius = np.sqrt((index + 0.5) / samples)
    x, y = radius * np.cos(index * _GOLDEN_ANGLE), radius * np.sin(index * _GOLDEN_ANGLE)
    return Template(
        x.astype(np.float32),
        y.astype(np.float32),
        COLOURS * _cells(x[:samples], y[:samples], parts),
        DIRECTIONS * _cells(x / REACH, y / REACH, _EDGE_CELLS),
        ((1 - (radius / REACH) ** 2) ** 2).astype(np.float32),
        COLOURS * parts**2,
        DIRECTIONS * _EDGE_CELLS**2,
    )


def _cells(x: Array, y: Array, count: int) -> Array:
    """Return each point's cell, where ``count`` x ``count`` cells cover -1 to 1."""
    column, row = (((axis + 1) / 2 * count).astype(np.uint32) for axis in (x, y))
    return (row * count + column).astype(np.uint32)
