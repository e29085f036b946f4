"""Read a parked robot's scans in batches, since waking for one costs more than using it."""

import math
import time
from collections.abc import Callable

from rclpy.node import Node

from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.executor import create_chore

_NAP = 0.25  # Seconds between batches.
_SETTLING = 2.0  # Seconds without motion after which a robot is parked.
_STILL = 0.02  # Metres and radians.
_HASTE = 0.5  # Seconds by which stamps may outrun the wall clock within that time.


def may_nap(settings: RobotSettings) -> bool:
    """Return whether the transform outlasts a nap easily, and a parked robot is not updated."""
    every_scan = min(settings.update_min_d, settings.update_min_a) < 0
    return settings.transform_tolerance >= 4 * _NAP and not every_scan


class Doze:
    """Says whether scans may wait in their queue. While they may, it calls ``on_nap_end``."""

    def __init__(self, node: Node, on_nap_end: Callable[[], None]) -> None:
        self.is_on = False
        self._node = node
        self._timer = create_chore(node, _NAP, on_nap_end)
        self._timer.cancel()
        self._place: Pose | None = None
        self._wheels = Pose()
        self._stamp = self._since = 0.0

    def note(self, stamp: float, motion: Pose, wheels: Pose) -> None:
        """Take the robot's path and its odometry at a scan with which all was well."""
        now, place, self._wheels = time.monotonic(), self._place, wheels
        parked = place and max(map(abs, place.step_to(motion))) < _STILL
        # A nap must not outlast the transform, as it would in a fast simulation.
        if not (parked and -_HASTE < stamp - self._stamp < now - self._since + _HASTE):
            self.end()
            self._place, self._stamp, self._since = motion, stamp, now
        elif now > self._since + _SETTLING:
            self._stamp, self._since = stamp, now
            if not self.is_on:
                self.is_on = True
                self._timer.reset()

    def covers(self, wheels: Pose | None) -> bool:
        """Return whether a later scan of the batch can stand for the one with this odometry."""
        return bool(self.is_on and wheels and math.dist(wheels, self._wheels) < _STILL / 10)

    def end(self) -> None:
        """Wake for every scan, until the robot has been parked anew."""
        self._place = None
        if self.is_on:
            self.is_on = False
            self._timer.cancel()

    def close(self) -> None:
        """Drop the timer."""
        self._node.destroy_timer(self._timer)
