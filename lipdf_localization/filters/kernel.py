"""The kernel particle filter (after Chang and Ansari, 2005)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters.particle_filter import SIR
from lipdf_localization.filters.weights import normalize
from lipdf_localization.fitting.angles import wrap

# Silverman's bandwidth suits one mode and blurs several into one, so a share of it is used.
_BANDWIDTH_SHARE = 0.5
_BLOCK = 12_000  # Pairs of particles handled at once: few enough to stay in the cache.


class KPF(SIR):
    """Shift the particles towards the posterior's modes, and weigh them again.

    An update weighs the particles, takes one mean-shift step on their kernel density, scatters
    them by the kernel, and weighs them there by likelihood × prior density / own density. It
    costs O(N²). The arguments are those of `SIR`.
    """

    def update(self, observation: Any) -> None:
        """Weigh the particles by an observation. One that rules out all of them is ignored."""
        with np.errstate(divide='ignore', invalid='ignore'):
            log_prior = np.log(self.weights)
            log_posterior = log_prior + self._weigh(self.particles, observation)
        if not np.any(log_posterior > -np.inf):
            return
        log_posterior = np.log(np.maximum(normalize(log_posterior), 1e-300))
        mean, axes = self.mean, _principal_axes(self.covariance)
        count, size = len(self.particles), len(axes)
        bandwidth = _BANDWIDTH_SHARE * (4 / ((size + 2) * count)) ** (1 / (size + 4))
        # In these coordinates the kernel is a unit Gaussian.
        points = wrap(self.particles - mean, self._angles) @ np.linalg.pinv(axes * bandwidth)
        shifted = _mean_shift(points, log_posterior)
        scattered = shifted + self._rng.standard_normal(shifted.shape)
        # Drawing the centres in keeps the kernels from widening the prior at every step.
        prior = _log_density(scattered, points * math.sqrt(1 - bandwidth**2), log_prior)
        self.weights = normalize(prior - _log_density(scattered, shifted, np.zeros(count)))
        moved = self.particles + (scattered - points) @ (axes * bandwidth)
        self.particles = wrap(moved, self._angles)
        super().update(observation)


def _principal_axes(covariance: Array) -> Array:
    """Return, as (K, D) rows one standard deviation long, the axes along which there is spread."""
    # Taken from the correlations, so that a dimension in small units is not mistaken for none.
    sigma = np.sqrt(np.diag(covariance))
    unit = np.where(sigma > 0, sigma, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    spread = variances > 1e-10
    return (axes[:, spread] * np.sqrt(variances[spread])).T * sigma


def _mean_shift(points: Array, log_weights: Array) -> Array:
    blocks = _kernels(points, points, log_weights)
    return np.concatenate([(k @ points) / k.sum(axis=1, keepdims=True) for k, _ in blocks])


def _log_density(points: Array, centres: Array, log_weights: Array) -> Array:
    blocks = _kernels(points, centres, log_weights)
    return np.concatenate([np.log(kernels.sum(axis=1)) + scale for kernels, scale in blocks])


def _kernels(points: Array, centres: Array, log_weights: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, by blocks of points, the weighted kernels over each row's largest, and its log."""
    offsets = log_weights - 0.5 * np.square(centres).sum(axis=1)
    rows = max(1, _BLOCK // len(centres))
    for first in range(0, len(points), rows):
        block = points[first : first + rows]
        exponents = block.dot(centres.T)
        exponents += offsets
        largest = exponents.max(axis=1)
        exponents -= largest[:, None]
        # Single precision is ample for a kernel and several times faster, short of underflow.
        kernels = np.exp(exponents.clip(-60.0, 0.0).astype(np.float32))
        yield kernels, largest - 0.5 * np.square(block).sum(axis=1)
