"""Operations on the particles: (3, N) float32 poses and (N,) float32 weights."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters.resampling import systematic_at
from lipdf_localization.filters.weights import effective_count
from lipdf_localization.mcl.constants import (
    HEADING_BINS,
    LOWEST_LOG_RATIO,
    LOWEST_WEIGHT,
    MAX_BLOCKED,
    POSITION_BINS,
    REVERSE_EVERY,
    SPREAD,
)
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.geometry.cells import look_up


def move(
    poses: Array,
    weights: Array,
    noise: Array,
    draws: Array,
    step: tuple[float, float, float],
    spread: tuple[float, float, float, float],
    reverse_weight: float,
) -> int:
    """Move the poses in place by a noisy step; return the first index that moved backwards.

    Parameters
    ----------
    noise : (4, P) float32 array
        Standard normal numbers, P > N.
    draws : (5,) array
        Uniform numbers that choose where each row of ``noise`` is read, and who reverses.
    step : bearing, distance and turn
    spread : standard deviations of bearing, distance, sideways travel and the final turn
    reverse_weight : float
        Every tenth pose travels the opposite way, and its weight is multiplied by this.
    """
    count = poses.shape[1]
    starts = (draws[:4] * (noise.shape[1] - count)).astype(int)
    veer, along, across, twist = (
        sigma * row[start : start + count]
        for sigma, row, start in zip(spread, noise, starts, strict=True)
    )
    bearing, distance, turn = step
    along += distance
    first = int(draws[4] * REVERSE_EVERY)
    along[first::REVERSE_EVERY] -= 2 * distance
    weights[first::REVERSE_EVERY] *= reverse_weight
    direction = poses[2] + bearing + veer
    cos, sin = np.cos(direction), np.sin(direction)
    poses[0] += cos * along - sin * across
    poses[1] += sin * along + cos * across
    poses[2] = wrap(poses[2] + turn + veer + twist)
    return first


def reweigh(
    poses: Array, weights: Array, log_likelihood: Array, solid: Array, first_reversed: int
) -> tuple[float, float]:
    """Multiply the weights by the likelihood and normalize them, in place.

    Poses in solid cells weigh nothing, unless they hold nearly all the weight: then the map
    shows something that is gone. ``log_likelihood`` may hold any value, with NaN as the lowest,
    and is overwritten.

    Returns
    -------
    The effective sample size, and the weight of the poses that moved backwards.
    """
    best = np.fmax.reduce(log_likelihood, initial=-np.inf)
    with np.errstate(invalid='ignore', over='ignore'):
        ratio = np.fmax(log_likelihood - best, LOWEST_LOG_RATIO)
    ratio[log_likelihood == best] = 0.0
    weights[:] = (weights + LOWEST_WEIGHT) * np.exp(ratio)
    blocked = look_up(solid, poses[0], poses[1]).view(bool)
    if weights[blocked].sum() < MAX_BLOCKED * weights.sum():
        weights[blocked] = 0.0
    weights /= weights.sum()
    weights[weights < LOWEST_WEIGHT] = 0.0
    return effective_count(weights), float(weights[first_reversed::REVERSE_EVERY].sum())


def moments(poses: Array, weights: Array) -> tuple[float, ...]:
    """Return the mean x, y and yaw, then the covariances xx, xy, yy, xa, ya and aa.

    Headings are measured from the heaviest pose's, so a cloud across ±pi is one cloud.
    """
    anchor = poses[:, weights.argmax()].astype(float)
    offsets = poses - anchor[:, None]
    offsets[2] = wrap(offsets[2])
    mean = offsets @ weights
    covariance = (offsets * weights) @ offsets.T - np.outer(mean, mean)
    return (*(anchor + mean).tolist(), *covariance[SPREAD].tolist())


def count_bins(poses: Array, bin_size: float) -> int:
    """Return how many bins of ``bin_size`` by ``bin_size`` by 10 degrees hold a pose."""
    x, y = np.floor(poses[:2] / bin_size).astype(int) % POSITION_BINS
    heading = np.clip((poses[2] / math.tau + 0.5) * HEADING_BINS, 0, HEADING_BINS - 1).astype(int)
    return int(np.count_nonzero(np.bincount((heading * POSITION_BINS + y) * POSITION_BINS + x)))


def resample(poses: Array, weights: Array, offset: float, indices: Array, out: Array) -> None:
    """Fill ``out`` (3, M) by systematic resampling; ``indices`` is uint32 scratch, M + 1 long."""
    count = out.shape[1]
    indices[:count] = systematic_at(weights, count, offset)
    poses.take(indices[:count], axis=1, out=out)
