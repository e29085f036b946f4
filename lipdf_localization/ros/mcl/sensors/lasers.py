"""The subscription to one topic of scans or point clouds."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from lipdf_localization.ros.common import wire
from lipdf_localization.ros.common.graph import type_name
from lipdf_localization.ros.common.polling import PolledSubscription

# Best effort matches publishers of either reliability. A cloud may take megabytes.
_SCANS = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
_CLOUDS = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
_KINDS = {type_name(kind): kind for kind in (LaserScan, PointCloud2)}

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


class LaserTopic:
    """Hands each message to ``on_message``, and then calls ``on_arrival`` unless it was polled.

    ``kind`` is the type expected. A topic has only one, so `follow_publishers` may change it.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        kind: Any,
        on_message: Callable[[Any], None],
        on_arrival: Callable[[], None],
    ) -> None:
        self.meter = Meter()
        self._node, self._topic = node, topic
        self._on_message, self._on_arrival = on_message, on_arrival
        self._subscribe(kind)

    def follow_publishers(self) -> None:
        """Take clouds where scans were expected, or the reverse, if nothing else is offered."""
        topic = self.polled.subscription.topic_name
        publishers = self._node.get_publishers_info_by_topic(topic)
        offered = {_KINDS.get(publisher.topic_type) for publisher in publishers} - {None}
        if offered and self._kind not in offered:
            self.polled.close()
            self._subscribe(offered.pop())
            _log.info('Taking %s on %s.', type_name(self._kind), topic)

    def _subscribe(self, kind: Any) -> None:
        qos, subject = (_CLOUDS, 'a cloud') if kind is PointCloud2 else (_SCANS, 'a scan')
        self._kind, self._read = kind, wire.read_cloud if kind is PointCloud2 else wire.read_scan
        self.polled = PolledSubscription(
            self._node, kind, self._topic, self._receive, qos, subject=subject, raw=True
        )
        self.polled.wake_on_arrival(self._on_arrival)

    def _receive(self, data: bytes) -> None:
        self.meter.note()
        self._on_message(self._read(data, self._kind))
