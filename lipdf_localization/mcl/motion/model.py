"""Odometry motion models (Thrun, Burgard and Fox, Probabilistic Robotics, 5.4)."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import REVERSE_EVERY
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose, wrap_angle
from lipdf_localization.mcl.settings import OMNIDIRECTIONAL, LocalizerSettings

# The alphas are meant for short steps. A longer one counts as several of this length, whose
# errors in heading are independent.
LONG_STEP = 0.5  # Metres.

# Odometry errs even when it reports no motion, and a cloud without noise collapses.
_POSITION_FLOOR = 0.02  # Metres.
_HEADING_FLOOR = 0.01  # Radians.
_CLEAR_TRAVEL = 0.2  # Metres; the bearing of a shorter step is partly jitter, not a turn.
_POOL_MARGIN = 16_384


class MotionModel:
    """Move particles by an odometry step and its noise.

    The noise comes from a pool of normal numbers, drawn once and read at random offsets.
    """

    def __init__(
        self,
        settings: LocalizerSettings,
        resolution: float,
        capacity: int,
        rng: np.random.Generator,
    ) -> None:
        self._move = operations(settings.backend).move
        self._drift = operations(settings.backend).drift
        self._settings = settings
        self._omnidirectional = settings.robot_model_type == OMNIDIRECTIONAL
        self._cells_per_metre = 1.0 / resolution
        self._rng = rng
        self._noise = rng.standard_normal((4, capacity + _POOL_MARGIN), dtype=np.float32)
        self._draws = np.empty(5)

    def spread(self, step: Pose) -> tuple[float, float, float, float]:
        """Return the noise in bearing, distance, sideways travel and final turn, in m and rad."""
        settings = self._settings
        travel = step.x * step.x + step.y * step.y
        if self._omnidirectional:
            veer, twist = 0.0, step.yaw**2
            across = settings.alpha5 * travel + settings.alpha4 * twist
            veer_variance = 0.0
        else:
            # Turn, drive, turn. Reversing is not a half turn, so bearings count modulo pi.
            first = math.remainder(math.atan2(step.y, step.x), math.pi)
            first *= min(math.sqrt(travel) / _CLEAR_TRAVEL, 1.0)
            veer, twist, across = first**2, wrap_angle(step.yaw - first) ** 2, 0.0
            veer_variance = settings.alpha1 * veer + settings.alpha2 * travel
        along = settings.alpha3 * travel + settings.alpha4 * (veer + twist)
        twist_variance = settings.alpha1 * twist + settings.alpha2 * travel
        parts = math.sqrt(travel) / LONG_STEP if travel > LONG_STEP**2 else 1.0
        return (
            math.sqrt(veer_variance / parts),
            math.sqrt(along + _POSITION_FLOOR**2),
            math.sqrt(across + _POSITION_FLOOR**2),
            math.sqrt(twist_variance / parts + _HEADING_FLOOR**2),
        )

    def move(self, poses: Array, weights: Array, step: Pose, reversing: float) -> int:
        """Move (3, N) poses in cells by a step in the base frame, in place.

        Some odometry reports reversing as driving forward, so every tenth pose travels the
        opposite way, and those together are weighted to the probability ``reversing``. Returns
        the first one's index.
        """
        scale = self._cells_per_metre
        veer, along, across, twist = self.spread(step)
        self._rng.random(out=self._draws)
        return self._move(
            poses,
            weights,
            self._noise,
            self._draws,
            (math.atan2(step.y, step.x), math.hypot(step.x, step.y) * scale, step.yaw),
            (veer, along * scale, across * scale, twist),
            reversing / (1 - reversing) * (REVERSE_EVERY - 1),
        )

    def drift(self, poses: Array, step: Pose, covariance: Array) -> None:
        """Move (3, N) poses in cells by a step whose covariance is in the frame of its end."""
        self._rng.random(out=self._draws)
        self._drift(poses, self._noise, self._draws, step, covariance, self._cells_per_metre)
