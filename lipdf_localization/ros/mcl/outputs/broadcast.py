"""The transform from map to odom and, for a robot without odometry, from odom to base."""

import math
import threading
import time
from collections import deque
from typing import Any

from rclpy.node import Node

from lipdf_localization.mcl.feed.messages import frame_name, read_stamp
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.messages import stamp_fields
from lipdf_localization.ros.common.polling import poll_clock
from lipdf_localization.ros.common.transforms import HAS_TF, TransformSender
from lipdf_localization.ros.mcl.outputs.freshness import REPEAT, FreshStamps


class Broadcast:
    """The node's side of TF. Stamps are in nanoseconds.

    With ``fresh_transform`` a thread does the repeats, which a slow update must not delay.
    """

    def __init__(self, node: Node, settings: RobotSettings) -> None:
        self._node = node
        self._sender = TransformSender(node)
        self._correction: Transform | None = None
        self._sent: deque[tuple[str, float]] = deque(maxlen=1000)  # Child frames and stamps.
        self._stamps, self._repeat_at = FreshStamps(), 0.0
        self._turn = threading.Condition()
        self._repeater: threading.Thread | None = None
        self._closed = False
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        with self._turn:
            self._map = frame_name(settings.global_frame_id)
            self._odom = frame_name(settings.odom_frame_id)
            self._base = frame_name(settings.base_frame_id)
            self._tolerance, self._fresh = settings.transform_tolerance, settings.fresh_transform
            self._children = set()
            if HAS_TF and settings.tf_broadcast:
                self._children = {self._odom, self._base} if settings.laser_only else {self._odom}
            if not (self._fresh and self._children):
                self._stamps.stop()
            elif self._repeater is None:
                self._repeater = threading.Thread(target=self._repeat, name='tf', daemon=True)
                self._repeater.start()

    def correct(self, transform: Transform) -> None:
        """Take a new value of the transform from map to odom."""
        if math.isfinite(sum(transform)):
            self._correction = transform

    def send_correction(self, stamp: int, *, parked: bool = False) -> None:
        """Broadcast the last value, if there is one, for a scan with this stamp."""
        if self._correction is None or not self._children:
            return
        with self._turn:
            if self._fresh:
                was_idle, now = not self._stamps.running, poll_clock(self._node)
                self._stamps.note_scan(stamp / 1e9, self._tolerance, now)
                self._send_fresh(now, parked=parked)
                if was_idle and self._stamps.running:
                    self._turn.notify()
            else:
                later = stamp + round(self._tolerance * 1e9)
                self._send(later, self._map, self._odom, self._correction)

    def send_motion(self, stamp: int, base: Pose) -> None:
        """Broadcast the base in the odometry frame."""
        if self._base in self._children and math.isfinite(sum(base)):
            with self._turn:
                self._send(stamp, self._odom, self._base, Transform.from_pose(base))

    def competes_with(self, link: Any) -> bool:
        """Return whether a ``TransformStamped`` is another node's, to a frame that we place."""
        child = frame_name(link.child_frame_id)
        if child not in self._children:
            return False
        with self._turn:
            return (child, read_stamp(link.header)) not in self._sent

    def pause(self) -> None:
        """End the repeats, until the next scan."""
        with self._turn:
            self._stamps.stop()

    def close(self) -> None:
        """Leave the topic."""
        with self._turn:
            self._closed = True
            self._turn.notify()
        self._sender.close()

    def _repeat(self) -> None:
        with self._turn:
            while not self._closed:
                left = self._repeat_at - time.monotonic()
                if not self._stamps.running:
                    self._turn.wait()
                elif left > 0:
                    self._turn.wait(left)
                else:
                    with guarded('a repeat of the transform'):
                        self._send_fresh(poll_clock(self._node))

    def _send_fresh(self, now: float, *, parked: bool = False) -> None:
        self._repeat_at = time.monotonic() + REPEAT
        if self._correction and (stamp := self._stamps.next(now, parked=parked)):
            self._send(round(stamp * 1e9), self._map, self._odom, self._correction)

    def _send(self, stamp: int, parent: str, child: str, transform: Transform) -> None:
        sec, nanosec = stamp_fields(stamp)
        self._sent.appendleft((child, sec + nanosec / 1e9))
        self._sender.send_one(stamp, parent, child, transform)
