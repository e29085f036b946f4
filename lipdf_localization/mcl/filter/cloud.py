"""The particles: their storage, their count and their summary."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters.gaussian_model import square_root
from lipdf_localization.filters.resampling import systematic_at
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.settings import LocalizerSettings

_BIN = 0.5  # Metres, by 10 degrees; the size that gives pf_err its meaning in nav2_amcl.
_NO_WALLS = np.zeros((1, 1), dtype=np.uint8)  # An old map may show one where the robot stands.
_RESAMPLE_BELOW = 0.5  # Effective share of the particles.


def kld_count(bins: int, error: float, quantile: float) -> float:
    """Return the particles that keep the KL divergence over some bins below ``error``.

    Fox, "Adapting the Sample Size in Particle Filters Through KLD-Sampling".
    """
    if bins < 2:
        return 0.0
    spread = 2 / (9 * (bins - 1))
    return (bins - 1) / (2 * error) * (1 - spread + quantile * math.sqrt(spread)) ** 3


class Cloud:
    """Weighted poses in cells, in buffers that are allocated once.

    Attributes
    ----------
    poses : (3, N) float32 array
    weights : (N,) float32 array
    effective : float
        The effective sample size.
    """

    poses: Array
    weights: Array
    _spare: Array

    def __init__(
        self, settings: LocalizerSettings, resolution: float, rng: np.random.Generator
    ) -> None:
        self._operations = operations(settings.backend)
        self._settings = settings
        self._bin = _BIN / resolution
        self._rng = rng
        capacity = settings.max_particles
        self._buffers = np.zeros((2, 3 * capacity), dtype=np.float32)
        self._weights = np.zeros(capacity, dtype=np.float32)
        self._indices = np.zeros(capacity + 1, dtype=np.uint32)
        self._wanted = capacity
        self._resize(capacity)
        self._level()

    def scatter(self, centre: Pose, covariance: Array) -> None:
        """Replace the cloud with ``max_particles`` draws from a Gaussian."""
        self._resize(self._settings.max_particles)
        self._level()
        self._wanted = len(self.weights)
        noise = self._rng.standard_normal(self.poses.shape)
        self.poses[:] = square_root(covariance).T @ noise + np.c_[list(centre)]
        self.poses[2] = wrap(self.poses[2])

    def adopt(self, poses: Array, weights: Array) -> None:
        """Replace the cloud with given particles, resampled only if their count is not allowed."""
        settings = self._settings
        self._wanted = count = min(
            max(len(weights), settings.min_particles), settings.max_particles
        )
        self._resize(count)
        if count == len(weights):
            self.poses[:], self.weights[:] = poses, weights
            self.effective = 1 / float(weights @ weights)
        else:
            self.poses[:] = poses[:, systematic_at(weights, count, self._rng.random())]
            self._level()

    def adapt_count(self) -> None:
        """Let the spread of the moved cloud set the count at the next resampling."""
        settings = self._settings
        if settings.min_particles < settings.max_particles:
            bins = self._operations.count_bins(self.poses, self._bin)
            wanted = int(kld_count(bins, settings.pf_err, settings.pf_z))
            self._wanted = min(max(wanted, settings.min_particles), settings.max_particles)

    def reweigh(
        self, log_likelihood: Array, solid: Array = _NO_WALLS, first_reversed: int = 0
    ) -> float:
        """Apply a likelihood, and return the weight of the poses that moved backwards."""
        self.effective, reversed_weight = self._operations.reweigh(
            self.poses, self.weights, log_likelihood, solid, first_reversed
        )
        return reversed_weight

    def resample_if_needed(self) -> None:
        """Resample if the weights are uneven, or the count is far from the one wanted."""
        count = len(self.weights)
        if self.effective < _RESAMPLE_BELOW * count or abs(self._wanted - count) > 0.25 * count:
            self.resample(self._wanted)

    def resample(self, count: int) -> None:
        """Draw ``count`` equally weighted particles."""
        poses, weights = self.poses, self.weights
        if count != len(weights):
            poses, weights = poses.copy(), weights.copy()
            self._resize(count)
        self._operations.resample(poses, weights, self._rng.random(), self._indices, self._spare)
        self.poses, self._spare = self._spare, self.poses
        self._level()

    def summary(self) -> tuple[float, ...]:
        """Return the mean x, y and yaw, then the covariances xx, xy, yy, xa, ya and aa."""
        return self._operations.moments(self.poses, self.weights)

    def shift(self, x: float, y: float, yaw: float) -> None:
        """Add the same to every pose."""
        self.poses += np.array([[x], [y], [yaw]], dtype=np.float32)

    def _resize(self, count: int) -> None:
        self.poses, self._spare = (row[: 3 * count].reshape(3, count) for row in self._buffers)
        self.weights = self._weights[:count]

    def _level(self) -> None:
        self.effective = float(len(self.weights))
        self.weights.fill(1 / self.effective)
