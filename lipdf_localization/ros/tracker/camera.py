"""Receive a camera's newest image, however it is published."""

import logging
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from lipdf_localization.arrays import Array
from lipdf_localization.ros.common.process import guarded
from lipdf_localization.ros.tracker.images import image_from_message

_CHECK_PERIOD = 0.25
_SILENCE = 5.0  # Seconds without an image, after which the log says so.
_SUFFIX = '/compressed'

_log = logging.getLogger(__name__)


class Camera:
    """Hands the images of the topic ``image`` to ``on_frame``, as BGR with their header.

    The queue holds one image, so those that arrive during the callback are dropped but for the
    newest. The subscription is reliable whenever the publishers are, since best effort loses a
    large image with any one of its many packets.
    """

    def __init__(
        self, node: Node, transport: str, on_frame: Callable[[Array, Header], None]
    ) -> None:
        self._node = node
        self._on_frame = on_frame
        topic = node.resolve_topic_name('image')
        base = topic.removesuffix(_SUFFIX)
        if topic != base:
            transport = 'compressed'
        offers = {'raw': (Image, base), 'compressed': (CompressedImage, base + _SUFFIX)}
        self._offers = [offer for name, offer in offers.items() if transport in (name, 'auto')]
        self._subscription: Any = None
        self._subscribed: tuple[Any, str, ReliabilityPolicy] | None = None
        self._last_heard = time.monotonic()
        self._subscribe(*self._offers[0], ReliabilityPolicy.BEST_EFFORT)
        node.create_timer(
            _CHECK_PERIOD, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _check(self) -> None:
        for kind, topic in self._offers:
            offered = {
                publisher.qos_profile.reliability
                for publisher in self._node.get_publishers_info_by_topic(topic)
                if publisher.topic_type.endswith(f'/{kind.__name__}')
            }
            if offered:
                policy = offered.pop() if len(offered) == 1 else ReliabilityPolicy.BEST_EFFORT
                self._subscribe(kind, topic, policy)
                break
        if time.monotonic() - self._last_heard > _SILENCE:
            wanted = ' or '.join(f'{topic} ({kind.__name__})' for kind, topic in self._offers)
            _log.warning('No images are arriving on %s. Is `image` remapped to a camera?', wanted)

    def _subscribe(self, kind: Any, topic: str, reliability: ReliabilityPolicy) -> None:
        if self._subscribed == (kind, topic, reliability):
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        qos = QoSProfile(depth=1, reliability=reliability)
        self._subscription = self._node.create_subscription(kind, topic, self._receive, qos)
        self._subscribed = kind, topic, reliability

    def _receive(self, message: Image | CompressedImage) -> None:
        with guarded('an image'):
            self._on_frame(image_from_message(message), message.header)
        self._last_heard = time.monotonic()
