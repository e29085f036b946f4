"""The space that one scan shows to be empty, with a margin to every surface in it.

A beam that merely crosses a cell proves little: it may graze a wall, or the pose may be slightly
off. A cell counts only if all the beams around it go well beyond it.
"""

import itertools
import math

import numpy as np

from lipdf_localization.arrays import Array

_BEARINGS = 1440
_STEP = math.tau / _BEARINGS
_HALF_WIDTHS = (0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90)  # In bearings.
_BLIND = 3.5  # A gap of this many beams is outside the sensor's view.


def empty_stretches(ends: Array, before: float, beside: float) -> Array:
    """Return where the space around each beam is empty.

    Parameters
    ----------
    ends : (M, 2) array
        The ends of the beams, from the sensor.
    before, beside : float
        The distances kept from a surface ahead, and from a surface or a shadow at the side.

    Returns
    -------
    (2, K, M) array
        The ranges at which each of a beam's K stretches starts and stops.
    """
    bearings = np.arctan2(ends[:, 1], ends[:, 0])
    sectors = ((bearings + math.pi) / _STEP).astype(int) % _BEARINGS
    lengths = np.hypot(*ends.T)
    outline = _outline(bearings, lengths)
    np.minimum.at(outline, sectors, lengths)
    padding = _HALF_WIDTHS[-1]
    nearest = np.concatenate([outline[-padding:], outline, outline[:padding]])
    # The nearer a stretch is, the wider the fan of beams that must pass it.
    stretches, outer = np.zeros((2, len(_HALF_WIDTHS) - 1, len(ends))), math.inf
    for index, (width, wider) in enumerate(itertools.pairwise(_HALF_WIDTHS)):
        shift = wider - width
        sides = np.minimum(nearest[: -2 * shift], nearest[2 * shift :])
        nearest = np.minimum(sides, nearest[shift:-shift])
        inner = beside / math.sin(wider * _STEP)
        stretches[0, index] = inner
        stretches[1, index] = np.clip(nearest[sectors + padding - wider] - before, inner, outer)
        outer = inner
    return stretches


def _outline(bearings: Array, lengths: Array) -> Array:
    """Return the length of the beam nearest to each of the `_BEARINGS`; 0 outside the view."""
    order = np.argsort(bearings)
    bearings, lengths = bearings[order], lengths[order]
    wedges = np.diff(bearings, append=bearings[0] + math.tau)
    centres = (np.arange(_BEARINGS) + 0.5) * _STEP - math.pi
    before = np.searchsorted(bearings, centres) - 1
    is_past_half = (centres - bearings[before]) % math.tau > wedges[before] / 2
    is_blind = wedges > min(_BLIND * max(np.median(wedges), _STEP), math.pi / 4)
    return np.where(is_blind[before], 0.0, lengths[(before + is_past_half) % len(lengths)])
