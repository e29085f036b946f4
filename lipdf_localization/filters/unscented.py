"""The unscented Kalman filter (Julier, Uhlmann and Durrant-Whyte, 2000)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.filters.gaussian_model import GaussianModel, as_observation, square_root
from lipdf_localization.fitting.angles import as_angles, wrap
from lipdf_localization.fitting.checks import check_range


class UKF:
    """One Gaussian, carried through the model by a few sigma points.

    `update` reuses the 2D + 1 points that `predict` moved, which keeps their skew. To be exact
    on a linear model it must see the process noise too, so each moved point is first spread
    into the 2D + 1 sigma points of that noise.

    Parameters
    ----------
    model : GaussianModel
        The system.
    alpha, beta, kappa : float
        Of the scaled unscented transform; the defaults are the paper's.
    angles : sequence of int
        Columns that hold radians, besides those named to the model.

    Attributes
    ----------
    mean : (D,) array
    covariance : (D, D) array
    """

    def __init__(
        self,
        model: GaussianModel,
        *,
        alpha: float = 1.0,
        beta: float = 0.0,
        kappa: float = 2.0,
        angles: Sequence[int] = (),
    ) -> None:
        if not isinstance(model, GaussianModel):
            raise InputError(f'the UKF needs a GaussianModel, not a {type(model).__name__}')
        size = len(model.initial_mean)
        check_range('alpha', alpha, 0.01, 100.0)
        check_range('beta', beta, 0.0, 100.0)
        check_range('kappa', kappa, 1.0 - size, 100.0)
        scale = alpha**2 * (size + kappa)
        weights = np.array([1 - size / scale, *[0.5 / scale] * (2 * size)])
        self._model = model
        self._angles = sorted({*model.angles, *as_angles('angles', angles, size)})
        self._pattern = np.sqrt(scale) * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        self._noise = self._pattern @ square_root(model.process_covariance)
        self._plain_weights = weights
        self._paired_weights = np.outer(weights, weights).ravel()
        self._centre_bonus = 1 - alpha**2 + beta
        self._moved: Array | None = None
        self.mean = wrap(model.initial_mean.copy(), self._angles)
        self.covariance = model.initial_covariance.copy()

    def predict(self, control: Any = None) -> None:
        """Move the estimate one step."""
        moved = self._model.transition(self._sigma_points(), control)
        moved = _beside_first(moved, self._angles)
        points = (moved[:, None] + self._noise).reshape(-1, len(self.mean))
        mean = self._paired_weights @ points
        deviations = points - mean
        self.mean = wrap(mean, self._angles)
        self._moved = points + (self.mean - mean)
        self.covariance = self._cross(deviations, deviations, self._paired_weights)

    def update(self, observation: Any) -> None:
        """Correct the estimate by a (B,) observation. One that is not finite is ignored."""
        noise = self._model.observation_covariance
        observation = as_observation(observation, len(noise))
        if not np.isfinite(observation).all():
            return
        if self._moved is None:
            points, weights = self._sigma_points(), self._plain_weights
        else:
            points, weights = self._moved, self._paired_weights
        bearings = self._model.observation_angles
        predicted = _beside_first(self._model.observe(points), bearings)
        expected = weights @ predicted
        deviations = predicted - expected
        innovation = self._cross(deviations, deviations, weights) + noise
        gain = np.linalg.solve(innovation, self._cross(deviations, points - self.mean, weights)).T
        self.mean = wrap(self.mean + gain @ wrap(observation - expected, bearings), self._angles)
        self.covariance = self.covariance - gain @ innovation @ gain.T
        self._moved = None

    def _sigma_points(self) -> Array:
        return self.mean + self._pattern @ square_root(self.covariance)

    def _cross(self, left: Array, right: Array, weights: Array) -> Array:
        return (left.T * weights) @ right + self._centre_bonus * np.outer(left[0], right[0])


def _beside_first(points: Array, angles: list[int]) -> Array:
    """Return sigma points whose angles lie within π of the central one's, and so can be summed."""
    return wrap(points, angles, points[0, angles])
