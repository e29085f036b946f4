"""States in which some columns hold radians, so that π and -π are the same place."""

import math
import numbers
from collections.abc import Sequence

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError


def as_angles(name: str, columns: Sequence[int], size: int | None = None) -> list[int]:
    """Return the numbers of the columns, each once; they must be below ``size``, if known."""
    listed = np.array(columns, dtype=object)
    if listed.ndim != 1 or not all(
        isinstance(column, numbers.Integral) and not isinstance(column, bool) and int(column) >= 0
        for column in listed
    ):
        raise InputError(f'{name} must list the numbers of columns, as in [2], not {columns!r}')
    if size is not None and any(column >= size for column in listed):
        raise InputError(f'{name} must name columns below {size}, not {listed.tolist()}')
    return sorted({int(column) for column in listed})


def wrap(states: Array, angles: list[int], centre: Array | float = 0.0) -> Array:
    """Return (..., D) states whose angles lie within π of zero, or of one centre for each."""
    if not angles:
        return states
    wrapped = states.astype(float)
    with np.errstate(invalid='ignore'):  # An infinite angle becomes NaN.
        wrapped[..., angles] -= math.tau * np.rint((wrapped[..., angles] - centre) / math.tau)
    return wrapped


def unwrap(particles: Array, angles: list[int]) -> Array:
    """Return (N, D) particles whose angle columns lie within π of their circular means."""
    if not angles:
        return particles
    values = particles[:, as_angles('angles', angles, particles.shape[1])]
    # Measured from the first particle, so that headings which need no wrapping are unchanged.
    turns = values - values[0]
    centre = values[0] + np.arctan2(np.sin(turns).sum(axis=0), np.cos(turns).sum(axis=0))
    return wrap(particles, angles, centre)


def weighted_mean(states: Array, weights: Array, angles: list[int]) -> Array:
    """Return the (D,) mean of (N, D) states; that of an angle is circular, and within ±π."""
    mean = weights @ states
    if angles:
        values = states[:, angles]
        mean[angles] = np.arctan2(weights @ np.sin(values), weights @ np.cos(values))
    return mean
