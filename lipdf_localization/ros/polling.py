"""Subscriptions that are read when their messages are needed, not when they arrive.

Waking rclpy's executor costs about as much as updating the filter. Odometry and TF arrive more
often than scans and matter only once a scan is there, so they wait in the middleware's queue.
"""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile

from lipdf_localization.ros.process import guarded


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
        self._subject = subject
        self._depth = qos.depth
        self._gate = _Gate()
        self._on_wake: Callable[[], None] | None = None
        self._subscription = node.create_subscription(
            kind, topic, self._wake, qos, callback_group=self._gate, raw=raw
        )

    def poll(self) -> None:
        """Hand every waiting message to the callback."""
        subscription = self._subscription
        for _ in range(self._depth):
            with guarded(self._subject):
                with subscription.handle:
                    taken = subscription.handle.take_message(
                        subscription.msg_type, subscription.raw
                    )
                if taken is None:
                    return
                self._callback(taken[0])

    def wake_on_arrival(self, on_wake: Callable[[], None] | None) -> None:
        """Handle messages as they arrive and then call ``on_wake``; None goes back to polling."""
        self._on_wake = on_wake
        self._gate.is_open = on_wake is not None

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)

    def _wake(self, message: Any) -> None:
        with guarded(self._subject):
            self._callback(message)
        if self._on_wake:
            self._on_wake()
