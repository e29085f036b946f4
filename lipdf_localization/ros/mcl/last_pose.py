"""The pose that outlives a cleanup, and the odometry that carries it across the gap."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.io.saved_pose import SavedPose
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose

_TOP_SPEED = 5.0  # Metres a second; odometry that has come farther was reset.
_AT_ORIGIN = 0.01  # Metres and radians; so was odometry that has come back to this.
_DRIFT = 0.1  # Standard deviation of odometry, in metres or radians for each metre or radian.


class Odometer(NamedTuple):
    """What odometry said at one scan: its source, that source's base, and map to odom."""

    stamp: float
    source: str | None
    base: Transform
    correction: Transform


class LastPose(NamedTuple):
    """A pose that was given or estimated; only an estimate of a robot with wheels has odometry."""

    pose: Pose
    covariance: Array | None
    odometer: Odometer | None = None

    def carried_to(self, now: Odometer) -> SavedPose:
        """Return the pose moved on by odometry. ``now.correction`` is for this pose unmoved."""
        then = self.odometer
        if then is None or self.covariance is None:
            return SavedPose(self.pose, self.covariance)
        if now.source == then.source:
            start, end = then.base.planar(), now.base.planar()
        else:  # The two sources need not share a frame, but each correction is to TF's.
            start, end = (each.correction.planar().step_to(self.pose) for each in (then, now))
        step, travel = start.step_to(end), start.distance_to(end)
        seconds = now.stamp - then.stamp
        if seconds < 0 or travel > _TOP_SPEED * seconds or max(map(abs, end)) < _AT_ORIGIN:
            return SavedPose(self.pose, self.covariance)
        spread = _DRIFT * np.array([travel, travel, math.hypot(step.yaw, travel / 2)])
        return SavedPose(self.pose.compose(step), self.covariance + np.diag(spread**2))
