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

_SCAN_DEPTH, _CLOUD_DEPTH = 50, 5  # A cloud may take megabytes.
_QUIET = 1.0  # Seconds without a message, after which a topic may carry another type.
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
        """Subscribe anew if the publishers have another type, or offer clouds reliably.

        Best effort matches every publisher, but loses a large message with any of its fragments.
        """
        if self._kind is LaserScan and self.meter.silence < _QUIET:
            return
        topic = self.polled.subscription.topic_name
        offers = [
            (_KINDS[each.topic_type], each.qos_profile.reliability == ReliabilityPolicy.RELIABLE)
            for each in self._node.get_publishers_info_by_topic(topic)
            if each.topic_type in _KINDS
        ]
        if not offers:
            return
        kind = self._kind if self._kind in dict(offers) else offers[0][0]
        reliable = kind is PointCloud2 and (kind, False) not in offers
        if kind is not self._kind:
            _log.info('Taking %s on %s.', type_name(kind), topic)
        if (kind, reliable) != (self._kind, self._reliable):
            self.polled.close()
            self._subscribe(kind, reliable=reliable)

    def _subscribe(self, kind: Any, *, reliable: bool = False) -> None:
        depth, subject = (
            (_SCAN_DEPTH, 'a scan') if kind is LaserScan else (_CLOUD_DEPTH, 'a cloud')
        )
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos, self._reliable = QoSProfile(depth=depth, reliability=policy), reliable
        self._kind, self._read = kind, wire.read_cloud if kind is PointCloud2 else wire.read_scan
        self.polled = PolledSubscription(
            self._node, kind, self._topic, self._receive, qos, subject=subject, raw=True
        )
        self.polled.wake_on_arrival(self._on_arrival)

    def _receive(self, data: bytes) -> None:
        self.meter.note()
        self._on_message(self._read(data, self._kind))
