"""The beam sensor model's operation."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import SURFACE, TRACED_SIGMAS
from lipdf_localization.mcl.reference.rays import cast_rays

_CHUNK = 1 << 17  # Rays at a time, which bounds the memory.


def weigh_ranges(
    squared: Array,
    poses: Array,
    ends: Array,
    laser: tuple[float, float],
    mixture: tuple[float, float, float, float],
    scale: float,
    out: Array,
) -> None:
    """Set ``out`` (N,) to ``scale`` times the sum over the beams of log(1 + hit + short).

    ``mixture`` holds a hit's width in cells, the heights of a hit and of a short reading above a
    random one, and the latter's decay per cell.
    """
    sigma, hit, short, decay = mixture
    rays = ends.view(np.complex64)[:, 0].astype(complex) - complex(*laser)
    ranges, angles = np.abs(rays), np.angle(rays)
    size = max(_CHUNK // len(rays), 1)
    for first in range(0, len(out), size):
        starts = poses[:, first : first + size].astype(float)
        shift = complex(*laser) * np.exp(1j * starts[2])
        starts[:2] += shift.real, shift.imag
        cast = np.empty((starts.shape[1], len(rays)))
        cast_rays(squared, starts, angles, ranges + TRACED_SIGMAS * sigma, cast)
        gap = (cast + SURFACE - ranges) / sigma
        ratio = hit * np.exp(-0.5 * np.minimum(gap * gap, 50))
        ratio += short * np.exp(-decay * ranges) * (gap > 0)
        out[first : first + size] = np.log1p(ratio).sum(axis=1) * scale
