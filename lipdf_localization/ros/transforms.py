"""TF where ``tf2_ros`` is installed, and nothing where it is not."""

from collections.abc import Sequence

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = TFMessage = None

HAS_TF = tf2_ros is not None


class TransformSender:
    """Broadcast on ``/tf``, or on ``/tf_static``; without ``tf2_ros``, do nothing."""

    def __init__(self, node: Node, *, static: bool = False) -> None:
        self._broadcaster = None
        if HAS_TF:
            kind = tf2_ros.StaticTransformBroadcaster if static else tf2_ros.TransformBroadcaster
            self._broadcaster = kind(node)

    def send(self, transforms: Sequence[TransformStamped]) -> None:
        """Publish the transforms as one message."""
        if self._broadcaster is not None:
            self._broadcaster.sendTransform(list(transforms))
