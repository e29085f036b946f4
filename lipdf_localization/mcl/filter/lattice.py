"""Li-PDF for poses: the likelihood on a lattice over x, y and heading, fitted for the cloud.

The lattice has a fixed spacing and as many fulcrums as the cloud needs. A fixed count
stretched over the cloud diverges: a wider cloud gives a coarser fit, and that a wider cloud.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.constants import (
    COARSEST_TURN,
    CONTENDER_NATS,
    FINEST_TURN,
    MAX_HEADINGS,
    MAX_LATTICE_SIDE,
    QUARTILE_RANGE,
    SAMPLE,
)
from lipdf_localization.mcl.geometry.angles import wrap


def heading_step(ends: Array, spacing: float) -> float:
    """Return the turn that moves a typical one of (B, 2) beam ends by ``spacing``."""
    typical = float(np.hypot(*ends.T).mean())
    return min(max(spacing / max(typical, spacing), FINEST_TURN), COARSEST_TURN)


def place_lattice(poses: Array, spacing: float, turn: float, sigmas: float) -> Grid:
    """Centre a lattice on (N, 3) poses, to ``sigmas`` standard deviations either side."""
    sample = poses[np.arange(SAMPLE) * len(poses) // SAMPLE].astype(float)
    facing = math.atan2(np.sin(sample[:, 2]).sum(), np.cos(sample[:, 2]).sum())
    sample[:, 2] = facing + wrap(sample[:, 2] - facing)
    lower, centre, upper = np.sort(sample, axis=0)[[SAMPLE // 4, SAMPLE // 2, 3 * SAMPLE // 4]]
    step = np.array([spacing, spacing, turn])
    wanted = np.ceil(2 * sigmas / QUARTILE_RANGE * (upper - lower) / step) + 1
    shape = np.clip(wanted, 3, (MAX_LATTICE_SIDE, MAX_LATTICE_SIDE, MAX_HEADINGS)).astype(int)
    return Grid(centre - (shape - 1) / 2 * step, step, tuple(shape.tolist()))


def fit_lattice(grid: Grid, values: Array, poses: Array) -> tuple[Array, Array]:
    """Return the log-likelihoods of (N, 3) poses, and which of them lie off the lattice.

    Trilinear interpolation cuts the corner off a peak, and so pulls the cloud onto the best
    fulcrum. Adding back the curvature at that fulcrum makes the fit exact for a Gaussian.
    """
    middle = grid.low[2] + grid.step[2] * (grid.shape[2] - 1) / 2
    points = np.array(poses, dtype=float, order='F')
    points[:, 2] = middle + wrap(points[:, 2] - middle)
    fitted = grid.interpolate(values, points)
    peak = np.unravel_index(values.argmax(), grid.shape)
    for axis, index in enumerate(peak):
        if 0 < index < grid.shape[axis] - 1:
            around: list[Any] = list(peak)
            around[axis] = slice(index - 1, index + 2)
            before, top, after = values[tuple(around)]
            position = (points[:, axis] - grid.low[axis]) / grid.step[axis]
            fraction = position - np.floor(position)
            fitted += (top - (before + after) / 2) * fraction * (1 - fraction)
    return fitted, ~grid.contains(points)


def weigh_strays(
    poses: Array, best: float, rough: Callable[[Array], Array], exact: Callable[[Array], Array]
) -> Array:
    """Return the log-likelihoods of (N, 3) poses off a lattice; ``best`` is the top one on it."""
    values = rough(poses)
    contenders = values > best - CONTENDER_NATS
    if contenders.any():
        values[contenders] = exact(poses[contenders])
    return values
