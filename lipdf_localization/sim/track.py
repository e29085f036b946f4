"""Where the simulated robot has lately been, at any moment."""

from collections import deque

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose, wrap_angle

_KEPT = 4.0  # Seconds; more than the longest sweep with the largest stamp offset.
_INSTANT = 1e-9  # Seconds.


class Track:
    """Poses in time. Between two the robot moves evenly, and before the first it stood still."""

    def __init__(self, time: float, pose: Pose) -> None:
        self._knots = deque([(time, *pose)])  # With headings that do not wrap around.
        self._last = pose

    def extend(self, time: float, start: Pose, end: Pose) -> None:
        """Add a move that lasts until ``time``; the robot may have been carried to its start."""
        knots = self._knots
        if start != self._last:
            self._append(knots[-1][0] + _INSTANT, start)
        self._append(time, end)
        while len(knots) > 2 and knots[1][0] < time - _KEPT:
            knots.popleft()

    def at(self, times: Array) -> Array:
        """Return the (N, 3) poses at (N,) times."""
        known, *columns = np.array(self._knots).T
        return np.column_stack([np.interp(times, known, column) for column in columns])

    def pose_at(self, time: float) -> Pose:
        """Return the pose at one time."""
        if time > self._knots[-1][0] - _INSTANT:
            return self._last
        x, y, yaw = self.at(np.array([time]))[0].tolist()
        return Pose(x, y, wrap_angle(yaw))

    def _append(self, time: float, pose: Pose) -> None:
        heading = self._knots[-1][3] + wrap_angle(pose.yaw - self._last.yaw)
        self._knots.append((time, pose.x, pose.y, heading))
        self._last = pose
