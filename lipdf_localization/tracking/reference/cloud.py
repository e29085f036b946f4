"""Loops over the (N, 7) particles; `state` names their columns."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import Grid
from lipdf_localization.tracking.state import (
    AXES,
    ELLIPSE,
    GROWTH,
    GROWTH_KEPT,
    POSITION,
    VELOCITY,
)


def move(
    particles: Array,
    noise: Array,
    spread: Array,
    jumps: Array,
    reach: float,
    time_step: float,
    limits: Array,
) -> Array:
    """Return the next states (equation 49), with ellipses clipped to (2, 4) ``limits``.

    (N, 7) ``noise`` is scaled by (7,) ``spread``. A particle whose row of (N, 2) ``jumps`` is
    not zero forgets its velocity, and moves by ``reach`` times that row instead.
    """
    new = noise * spread
    new[:, GROWTH] += GROWTH_KEPT * particles[:, GROWTH]
    new[:, AXES] += particles[:, AXES] * (1 + new[:, GROWTH, None])
    is_jump = jumps.any(axis=1, keepdims=True)
    step = np.where(is_jump, reach * jumps, new[:, POSITION] + time_step * particles[:, VELOCITY])
    new[:, POSITION] = particles[:, POSITION] + step
    new[:, VELOCITY] = np.where(is_jump, step / time_step, (new + particles)[:, VELOCITY])
    new[:, ELLIPSE] = np.clip(new[:, ELLIPSE], *limits)
    return new


def moments(particles: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weighted mean, (7,), and the variances of x and y, (2,)."""
    mean = weights @ particles
    return mean, weights @ (particles[:, POSITION] - mean[POSITION]) ** 2


def crowding(particles: Array, low: Array, step: Array, columns: int, rows: int) -> Array:
    """Return the number of particles nearest to each fulcrum of a grid over x and y, (M,)."""
    nearest = np.clip((particles[:, POSITION] - low) / step + 0.5, 0, (columns - 1, rows - 1))
    across, down = nearest.astype(np.intp).T
    return np.bincount(across * rows + down, minlength=columns * rows)


def fit(particles: Array, surface: Array, low: Array, step: Array, parabolas: Array) -> Array:
    """Return the (N,) sums of a surface, interpolated at x and y, and two parabolas.

    The rows of the (3, 2) ``parabolas`` are an origin, a slope and a bend for each half axis.
    """
    origin, slope, bend = parabolas
    change = particles[:, AXES] - origin
    fitted = Grid(low, step, surface.shape).interpolate(surface, particles[:, POSITION])
    return fitted + change @ slope + change**2 @ bend
