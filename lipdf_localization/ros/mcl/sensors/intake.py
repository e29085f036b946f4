"""Scans, clouds, odometry, TF and the clock, on their way into the feed."""

import logging
import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from lipdf_localization.mcl.feed import Feed, Reading
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import read_stamp
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.polling import PolledSubscription, poll_clock
from lipdf_localization.ros.common.transforms import HAS_TF, listen_to_transforms
from lipdf_localization.ros.common.wire import read_odometry
from lipdf_localization.ros.mcl.last_pose import Odometer
from lipdf_localization.ros.mcl.sensors.lasers import LaserTopic, Meter

# Best effort matches publishers of either reliability.
_ODOMETRY = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_CLOCK_JUMP = 0.5  # Seconds backwards.

_log = logging.getLogger(__name__)


class Sensors:
    """The subscriptions behind a `Feed`. ``on_arrival`` is called when `take` may have news.

    Attributes
    ----------
    lasers : dict
        The topics of scans and of clouds, by their full names.
    scan_age : float
        The node's time less the last scan's stamp.
    """

    def __init__(
        self,
        node: Node,
        settings: RobotSettings,
        on_arrival: Callable[[], None],
        on_transform: Callable[[Any], None],
    ) -> None:
        self.tree = TransformTree() if HAS_TF else None
        self.feed = Feed(settings, self.tree)
        self.tf = listen_to_transforms(node, self.tree, on_transform) if self.tree else []
        self.lasers: dict[str, LaserTopic] = {}
        self.odometry: PolledSubscription | None = None
        self.odometry_meter, self.reading_meter = Meter(), Meter()
        self.now = self.scan_age = 0.0
        self._node, self._on_arrival = node, on_arrival
        self._arrived: list[Any] = []
        self._odom_topic = ''
        self._created = time.monotonic()
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed topics and frames."""
        self.feed.configure(settings)
        kinds = dict.fromkeys((settings.scan_topic, *settings.extra_scan_topics), LaserScan)
        kinds |= dict.fromkeys(settings.cloud_topics, PointCloud2)
        wanted = {self._node.resolve_topic_name(name): name for name in kinds}
        for topic in self.lasers.keys() - wanted:
            self.lasers.pop(topic).polled.close()
        for topic, name in wanted.items():
            if topic not in self.lasers:
                self.lasers[topic] = LaserTopic(
                    self._node, name, kinds[name], self._arrived.append, self._on_arrival
                )
        odom_topic = '' if settings.laser_only else settings.odom_topic
        if odom_topic != self._odom_topic:
            self._subscribe_to_odometry(odom_topic)

    def follow_publishers(self) -> None:
        """Suit each laser's subscription to what is published on its topic."""
        for laser in self.lasers.values():
            laser.follow_publishers()

    def wake_on_scans(self, wake: bool) -> None:
        """Call ``on_arrival`` for every scan, or leave scans in their queues until `take`."""
        for laser in self.lasers.values():
            laser.polled.wake_on_arrival(self._on_arrival if wake else None)

    def odometer(self, reading: Reading, correction: Transform) -> Odometer | None:
        """Return what odometry said at a reading; None for a robot without any."""
        sample, source = reading.sample, self.feed.odometry_source
        return sample and Odometer(sample.stamp, source, sample.transform, correction)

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
        for laser in self.lasers.values():
            laser.polled.poll()
        self.poll_motion()
        arrived = self._arrived.copy()
        self._arrived.clear()
        if len(self.lasers) > 1:
            arrived.sort(key=lambda message: read_stamp(message.header))
        readings: list[Reading] = []
        if active:
            for message in arrived:
                self.scan_age = self.now - read_stamp(message.header)
                if hasattr(message, 'ranges'):
                    self.feed.add_scan(message)
                else:
                    self.feed.add_cloud(message)
            readings.extend(self.feed.take())
        for _ in readings:
            self.reading_meter.note()
        on_motion = self._on_arrival if active and self.feed.pending else None
        for subscription in self._motion:
            subscription.wake_on_arrival(on_motion)
        return readings

    def close(self) -> None:
        """Leave all topics."""
        for subscription in (*self._motion, *(laser.polled for laser in self.lasers.values())):
            subscription.close()

    @property
    def age(self) -> float:
        """Seconds since the subscriptions were made."""
        return time.monotonic() - self._created

    @property
    def _motion(self) -> list[PolledSubscription]:
        return [*self.tf, self.odometry] if self.odometry else self.tf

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

    def _receive_odometry(self, data: bytes) -> None:
        self.odometry_meter.note()
        self.feed.add_odometry(read_odometry(data, Odometry))
