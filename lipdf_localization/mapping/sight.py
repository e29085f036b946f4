"""The space that one scan shows to be empty, with a margin to every surface in it.

A beam that merely crosses a cell proves little: it may graze a wall, or the pose may be slightly
off. A cell counts only if all the beams around it go well beyond it.
"""

import itertools
import math

import numpy as np

from lipdf_localization.arrays import Array

BEARINGS = 1440

_STEP = math.tau / BEARINGS
_CENTRES = (np.arange(BEARINGS) + 0.5) * _STEP - math.pi
_HALF_WIDTHS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)  # In bearings.
_BLIND = 3.5  # A gap of this many beams is outside the sensor's view.


def bearing_index(x: Array, y: Array) -> Array:
    """Return which of the `BEARINGS` each vector points along."""
    return ((np.arctan2(y, x) + math.pi) / _STEP).astype(np.intp) % BEARINGS


def empty_reach(ends: Array, margin: float, turn: float, gap: float = math.inf) -> Array:
    """Return how far space is empty along each of the `BEARINGS`.

    Parameters
    ----------
    ends : (M, 2) array
        The ends of the beams, from the sensor.
    margin, turn : float
        The distance kept from every surface and shadow, and the angle added to it.
    gap : float
        Nothing is known where neighbouring beams are farther apart than this.
    """
    slack = min(math.ceil(turn / _STEP), _HALF_WIDTHS[-1])
    padding = _HALF_WIDTHS[-1] + slack
    outline = _outline(ends, gap)
    nearest = np.concatenate([outline[-padding:], outline, outline[:padding]])
    for _ in range(slack):
        nearest = np.minimum(np.minimum(nearest[:-2], nearest[2:]), nearest[1:-1])
    nearest = np.minimum(np.minimum(nearest[:-2], nearest[2:]), nearest[1:-1])
    reach = np.zeros(BEARINGS)
    # The nearer a cell is, the wider the fan of beams that must pass it.
    for width, wider in itertools.pairwise(_HALF_WIDTHS):
        shift = wider - width
        nearest = np.minimum(nearest[: -2 * shift], nearest[2 * shift :])
        start = _HALF_WIDTHS[-1] - wider
        free = nearest[start : start + BEARINGS] - margin
        np.maximum(reach, free, out=reach, where=free * math.sin(wider * _STEP) >= margin)
    return reach


def _outline(ends: Array, gap: float) -> Array:
    """Return, for each bearing, the shorter of the two beams beside it."""
    if len(ends) < 2:
        return np.zeros(BEARINGS)
    bearings, lengths = np.arctan2(ends[:, 1], ends[:, 0]), np.hypot(*ends.T)
    order = np.argsort(bearings)
    wedges = np.diff(bearings[order], append=bearings[order[0]] + math.tau)
    depths = np.minimum(lengths[order], lengths[np.roll(order, -1)])
    depths = np.minimum(depths, gap / np.maximum(wedges, 1e-9))
    depths[wedges > min(_BLIND * max(np.median(wedges), _STEP), math.pi / 4)] = 0.0
    outline = depths[np.searchsorted(bearings[order], _CENTRES) - 1]
    np.minimum.at(outline, bearing_index(*ends.T), lengths)
    return outline
