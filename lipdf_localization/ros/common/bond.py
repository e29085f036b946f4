"""The heartbeat that tells ``nav2_lifecycle_manager`` that a node is alive."""

import logging
import struct
import uuid

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from lipdf_localization.ros.common.executor import create_chore
from lipdf_localization.ros.common.polling import PolledSubscription, poll_clock
from lipdf_localization.ros.common.wire import writing

try:
    from bond.msg import Status
except ImportError:
    Status = None

HAS_BOND = Status is not None

_TIMEOUT = 4.0  # Nav2's; sent for information only.
_GOODBYE = Duration(seconds=0.3)
_PERIOD_LIMITS = (0.01, 3600.0)

_log = logging.getLogger(__name__)


class Bond:
    """The node's side of a bond. Like Nav2's servers, it never times out on the manager.

    Create it on configure, so that the manager has discovered it by the time it must form.
    """

    def __init__(self, node: Node, period: float) -> None:
        self._node = node
        self._name = node.get_name()
        self._period = min(max(period, _PERIOD_LIMITS[0]), _PERIOD_LIMITS[1])
        self._instance: str | None = None
        self._publisher = node.create_publisher(Status, 'bond', 5)
        self._peers = PolledSubscription(
            node, Status, 'bond', self._hear, QoSProfile(depth=100), subject='a bond', raw=True
        )
        # The wall clock, since a paused simulation must not look like a crash.
        self._timer = create_chore(node, self._period, self._beat)
        self._timer.cancel()

    def start(self) -> None:
        """Begin a new bond."""
        self._peers.poll()  # The end of an earlier bond must not end this one.
        self._instance = str(uuid.uuid4())
        self._timer.reset()
        self._send(active=True)

    def stop(self) -> None:
        """End the bond and tell the manager."""
        if self._instance is not None:
            self._send(active=False)
        self._instance = None
        self._timer.cancel()

    def close(self) -> None:
        """End the bond and leave its topic."""
        if self._instance is not None:
            self.stop()
            self._publisher.wait_for_all_acked(_GOODBYE)  # Or the publisher's end may overtake it.
        self._peers.close()
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)

    def _beat(self) -> None:
        self._peers.poll()
        if self._instance is not None:
            self._send(active=True)

    def _hear(self, serialized: bytes) -> None:
        # Every server of the stack shares the topic, so most messages need not be parsed.
        own = (self._instance or '').encode()
        if not own or own in serialized or self._name.encode() not in serialized:
            return
        status = deserialize_message(serialized, Status)
        if status.id == self._name and not status.active:
            _log.info('The lifecycle manager ended the bond.')
            self.stop()

    def _send(self, *, active: bool) -> None:
        message = writing.header(round(poll_clock(self._node) * 1e9), '')
        message = writing.with_string(message, self._name)
        message = writing.with_string(message, self._instance or '') + bytes([active])
        times = struct.pack('<2f', _TIMEOUT, self._period)
        self._publisher.publish(writing.aligned(message, 4) + times)
