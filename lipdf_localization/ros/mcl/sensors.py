"""Scans, odometry, TF and the clock, on their way into the feed."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan

from lipdf_localization.mcl.feed import Feed, Reading
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import read_stamp
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.polling import PolledSubscription, poll_clock
from lipdf_localization.ros.common.transforms import HAS_TF, listen_to_transforms
from lipdf_localization.ros.common.wire import read_odometry

# Best effort matches publishers of either reliability.
_SCANS = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
_ODOMETRY = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_CLOCK_JUMP = 0.5  # Seconds backwards.

_log = logging.getLogger(__name__)


class Meter:
    """Counts events, by the wall clock."""

    def __init__(self) -> None:
        self._count, self._last = 0, -math.inf
        self._marks = deque([(time.monotonic(), 0)], maxlen=6)

    def note(self) -> None:
        """Count one."""
        self._count += 1
        self._last = time.monotonic()

    @property
    def silence(self) -> float:
        """Seconds since the last event; infinite before the first."""
        return time.monotonic() - self._last

    def rate(self) -> float:
        """Return the events per second since a few calls ago."""
        now, (then, count) = time.monotonic(), self._marks[0]
        self._marks.append((now, self._count))
        return (self._count - count) / max(now - then, 1e-3)


class Sensors:
    """The subscriptions behind a `Feed`. ``on_arrival`` is called when `take` may have news.

    Attributes
    ----------
    scans : dict
        Each scan topic's subscription, and its meter.
    scan_age : float
        The node's time less the last scan's stamp.
    """

    def __init__(
        self,
        node: Node,
        settings: RobotSettings,
        on_arrival: Callable[[], None],
        on_transform: Callable[[TransformStamped], None],
    ) -> None:
        self.tree = TransformTree() if HAS_TF else None
        self.feed = Feed(settings, self.tree)
        self.tf = listen_to_transforms(node, self.tree, on_transform) if self.tree else []
        self.scans: dict[str, tuple[PolledSubscription, Meter]] = {}
        self.odometry: PolledSubscription | None = None
        self.odometry_meter, self.reading_meter = Meter(), Meter()
        self.now = self.scan_age = 0.0
        self._node, self._on_arrival = node, on_arrival
        self._arrived: list[LaserScan] = []
        self._odom_topic = ''
        self._created = time.monotonic()
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed topics and frames."""
        self.feed.configure(settings)
        names = settings.scan_topic, *settings.extra_scan_topics
        topics = dict.fromkeys(map(self._node.resolve_topic_name, names))
        for topic in self.scans.keys() - topics:
            self.scans.pop(topic)[0].close()
        for name in names:
            if (topic := self._node.resolve_topic_name(name)) not in self.scans:
                self.scans[topic] = self._subscribe_to_scans(name)
        if settings.odom_topic != self._odom_topic:
            self._subscribe_to_odometry(settings.odom_topic)

    def poll_motion(self) -> None:
        """Bring the clock, odometry and TF up to date."""
        before, self.now = self.now, poll_clock(self._node)
        if self.now < before - _CLOCK_JUMP:
            _log.warning('The clock fell from %.2f s to %.2f s: starting anew.', before, self.now)
            self.feed.clock_jumped()
        for subscription in self._motion:
            subscription.poll()

    def take(self, *, active: bool) -> list[Reading]:
        """Return the scans that are ready, oldest first. Unless ``active``, drop them."""
        for subscription, _ in self.scans.values():
            subscription.poll()
        self.poll_motion()
        arrived, self._arrived = self._arrived, []
        if len(self.scans) > 1:
            arrived.sort(key=lambda message: read_stamp(message.header))
        readings: list[Reading] = []
        if active:
            for message in arrived:
                self.scan_age = self.now - read_stamp(message.header)
                self.feed.add_scan(message)
            readings.extend(self.feed.take())
        for _ in readings:
            self.reading_meter.note()
        on_motion = self._on_arrival if active and self.feed.pending else None
        for subscription in self._motion:
            subscription.wake_on_arrival(on_motion)
        return readings

    def close(self) -> None:
        """Leave all topics."""
        for subscription in (*self._motion, *(scans for scans, _ in self.scans.values())):
            subscription.close()

    @property
    def age(self) -> float:
        """Seconds since the subscriptions were made."""
        return time.monotonic() - self._created

    @property
    def _motion(self) -> list[PolledSubscription]:
        return [*self.tf, self.odometry] if self.odometry else self.tf

    def _subscribe_to_scans(self, topic: str) -> tuple[PolledSubscription, Meter]:
        meter = Meter()
        receive = partial(self._receive_scan, meter)
        scans = PolledSubscription(self._node, LaserScan, topic, receive, _SCANS, subject='a scan')
        scans.wake_on_arrival(self._on_arrival)
        return scans, meter

    def _subscribe_to_odometry(self, topic: str) -> None:
        if self.odometry:
            self.odometry.close()
        self.odometry, self._odom_topic = None, topic
        if topic:
            self.odometry = PolledSubscription(
                self._node,
                Odometry,
                topic,
                self._receive_odometry,
                _ODOMETRY,
                subject='odometry',
                raw=True,
            )

    def _receive_scan(self, meter: Meter, message: LaserScan) -> None:
        meter.note()
        self._arrived.append(message)

    def _receive_odometry(self, data: bytes) -> None:
        self.odometry_meter.note()
        self.feed.add_odometry(read_odometry(data, Odometry))
