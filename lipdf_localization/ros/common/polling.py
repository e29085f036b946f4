"""Subscriptions that are read when their messages are needed, not when they arrive.

Waking the node costs far more than reading one more message. Odometry and TF arrive more
often than scans and matter only once a scan is there, so they wait in the middleware's queue.
"""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

from lipdf_localization.ros.common.logs import guarded

_CLOCK_LOCK = threading.Lock()


class _Gate(ReentrantCallbackGroup):
    """Keeps its subscription out of the executor's wait set while closed."""

    is_open = False

    def can_execute(self, entity: Any) -> bool:
        return self.is_open and hasattr(entity, 'msg_type')  # Not its QoS events.


class PolledSubscription:
    """A subscription whose callback runs inside `poll`.

    ``subject`` names a message in the log, should the callback refuse one.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        *,
        subject: str,
        raw: bool = False,
    ) -> None:
        self._node = node
        self._callback = callback
        self._guard, self._depth = guarded(subject), range(qos.depth)
        self._gate = _Gate()
        self._on_wake: Callable[[], None] | None = None
        self.subscription = node.create_subscription(
            kind, topic, self._wake, qos, callback_group=self._gate, raw=raw
        )

    def poll(self) -> None:
        """Hand every waiting message to the callback."""
        subscription = self.subscription
        for _ in self._depth:
            with self._guard:
                if (message := take(subscription)) is None:
                    return
                self._callback(message)

    def wake_on_arrival(self, on_wake: Callable[[], None] | None) -> None:
        """Handle messages as they arrive and then call ``on_wake``; None goes back to polling."""
        self._on_wake = on_wake
        self._gate.is_open = on_wake is not None

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self.subscription)

    def _wake(self, message: Any) -> None:
        with self._guard:
            self._callback(message)
        if self._on_wake:
            self._on_wake()


def listen(
    node: Node,
    kind: Any,
    topic: str,
    callback: Callable[[Any], None],
    profiles: Iterable[QoSProfile],
    subject: str,
) -> list[PolledSubscription]:
    """Handle a topic's messages as they arrive, once for each QoS profile that matches."""
    subscriptions = [
        PolledSubscription(node, kind, topic, callback, qos, subject=subject) for qos in profiles
    ]
    for subscription in subscriptions:
        subscription.wake_on_arrival(lambda: None)
    return subscriptions


def poll_clock(node: Node) -> float:
    """Return the node's time in seconds. From now on, only this advances its simulated time.

    A simulator may publish ``/clock`` a thousand times a second. Any thread may call this.
    """
    clock: Any = node.get_clock()
    if clock.ros_time_is_active:
        with _CLOCK_LOCK, guarded('a clock message'):
            for subscription in node.subscriptions:
                if subscription.msg_type is Clock:
                    if not isinstance(subscription.callback_group, _Gate):
                        subscription.callback_group = _Gate()
                    with subscription.handle:  # Against its end on another thread.
                        message = take(subscription)
                    if message is not None:
                        subscription.callback(message)
    return float(clock.handle.get_now().nanoseconds / 1e9)


def take(subscription: Subscription) -> Any:
    """Return the oldest message that waits for a subscription, or None."""
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return None if taken is None else taken[0]
