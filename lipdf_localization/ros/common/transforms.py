"""TF where ``tf2_ros`` is installed, and nothing where it is not."""

from collections.abc import Callable, Sequence
from functools import partial

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.ros.common.polling import PolledSubscription
from lipdf_localization.ros.common.process import guarded
from lipdf_localization.ros.common.wire import read_transforms

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = TFMessage = None

HAS_TF = tf2_ros is not None

_MOVING = QoSProfile(depth=200)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformSender:
    """Broadcast on ``/tf``, or on ``/tf_static``; without ``tf2_ros``, do nothing."""

    def __init__(self, node: Node, *, static: bool = False) -> None:
        self._node, self._broadcaster = node, None
        if HAS_TF:
            kind = tf2_ros.StaticTransformBroadcaster if static else tf2_ros.TransformBroadcaster
            self._broadcaster = kind(node)

    def send(self, transforms: Sequence[TransformStamped]) -> None:
        """Publish the transforms as one message."""
        if self._broadcaster is not None:
            self._broadcaster.sendTransform(list(transforms))

    def close(self) -> None:
        """Leave the topic."""
        if self._broadcaster is not None:
            self._node.destroy_publisher(self._broadcaster.pub_tf)


def listen_to_transforms(
    node: Node, tree: TransformTree, watch: Callable[[TransformStamped], None]
) -> list[PolledSubscription]:
    """Subscribe to ``/tf_static`` and ``/tf``, which needs `HAS_TF`; polling fills the tree.

    The tree is the one that replay uses, so both see the same transforms at a scan's stamp.
    ``watch`` is shown each transform.
    """

    def store(data: bytes, static: bool) -> None:
        for entry in read_transforms(data, TFMessage):
            parent, child = entry.header.frame_id, entry.child_frame_id
            with guarded(f'a transform from {parent} to {child}'):
                tree.add(parent, child, read_transform(entry), static=static)
                watch(entry)

    return [
        PolledSubscription(
            node,
            TFMessage,
            topic,
            partial(store, static=qos is _STATIC),
            qos,
            subject='TF',
            raw=True,
        )
        for topic, qos in (('/tf_static', _STATIC), ('/tf', _MOVING))
    ]
