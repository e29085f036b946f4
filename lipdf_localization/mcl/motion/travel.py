"""Odometry as the filter uses it: one unbroken path, and when it calls for an update."""

import math

from lipdf_localization.mcl.occupancy import MAX_COORDINATE
from lipdf_localization.mcl.pose import Pose, wrap_angle
from lipdf_localization.mcl.settings import LocalizerSettings

# Real stamps come in bunches, so speed alone proves nothing: a reset is a step that ends at
# the odometry's origin, or a long one that is too fast or ends near it.
_TOP_SPEED = 10.0  # Metres or radians per second.
_LONG_STEP = 2.5  # Metres.
_SHORT_STEP = 0.6  # Metres or radians.
_AT_ORIGIN = 0.05  # Metres and radians.
_MAX_LASERS = 64

_OVERDUE = 1.2  # Of the thresholds; the wheels decide on an update unless they miss this much.


class Path:
    """Joins odometry poses into a path that goes on where it was after a reset.

    Attributes
    ----------
    pose : Pose
        The end of the path.
    """

    def __init__(self) -> None:
        self.pose = Pose()
        self._offset: Pose | None = None
        self._last: Pose | None = None
        self._stamp = 0.0
        self._broken = False

    def cut(self) -> None:
        """Take the step to the next pose as no motion."""
        self._broken = self._last is not None

    def place(self, odometry: Pose) -> Pose:
        """Return where an odometry pose lies on the path."""
        return self._offset.compose(odometry) if self._offset else odometry

    def extend(self, stamp: float, odometry: Pose) -> str | None:
        """Add a pose, and return a warning if it was not taken as motion."""
        x, y, yaw = odometry
        if not abs(x) + abs(y) + abs(yaw) <= MAX_COORDINATE:
            return f'ignored the odometry pose {tuple(odometry)}'
        last, warning = self._last, None
        if last is not None and not self._broken:
            length = math.hypot(x - last.x, y - last.y)
            step = max(length, abs(wrap_angle(yaw - last.yaw)))
            if step > _SHORT_STEP:
                is_long, left = length > _LONG_STEP, max(map(abs, odometry))
                is_fast = step > _TOP_SPEED * (stamp - self._stamp)
                self._broken = left < _AT_ORIGIN or (is_long and (is_fast or left < _SHORT_STEP))
            if self._broken:
                warning = f'odometry jumped by {length:.1f} m; taking it as a reset, not as motion'
        if self._broken:
            self._offset, self._broken = self.pose.compose(odometry.inverse()), False
        self._last, self._stamp, self.pose = odometry, stamp, self.place(odometry)
        return warning


class UpdatePolicy:
    """Passing ``update_min_d`` or ``update_min_a`` makes every laser's next scan due."""

    def __init__(self) -> None:
        self._served: set[str] = set()
        self._owed, self._then = 0, Pose()

    def request(self, updates: int = 1) -> None:
        """Make some scans due, motion or not."""
        self._owed = max(self._owed, updates)

    def is_due(self, frame: str, wheels: Pose, settings: LocalizerSettings) -> bool:
        """Return whether a laser's scan is to be weighed, going by the wheels."""
        (x, y, yaw), (east, north, heading) = self._then, wheels
        if (
            abs(east - x) > settings.update_min_d
            or abs(north - y) > settings.update_min_d
            or abs(wrap_angle(heading - yaw)) > settings.update_min_a
        ):
            self._served.clear()
        return self._owed > 0 or (frame not in self._served and len(self._served) < _MAX_LASERS)

    def is_overdue(self, step: Pose, settings: LocalizerSettings) -> bool:
        """Return whether it is anyway, after a step that the wheels may not have seen."""
        return (
            math.hypot(step[0], step[1]) > _OVERDUE * math.sqrt(2) * settings.update_min_d
            or abs(step[2]) > _OVERDUE * settings.update_min_a
        )

    def serve(self, frame: str, wheels: Pose) -> None:
        """Note that a laser's scan was weighed."""
        if len(self._served) < _MAX_LASERS:
            self._served.add(frame)
        self._owed, self._then = max(self._owed - 1, 0), wheels
