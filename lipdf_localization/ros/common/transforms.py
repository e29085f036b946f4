"""TF where its messages are installed, and nothing where they are not."""

from collections.abc import Callable, Sequence
from functools import partial

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.messages import LATCHED
from lipdf_localization.ros.common.polling import PolledSubscription
from lipdf_localization.ros.common.wire import read_transforms, writing

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

HAS_TF = TFMessage is not None

_MOVING = QoSProfile(depth=200)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformSender:
    """Broadcast on ``/tf``, or on ``/tf_static``, as tf2 does; without `HAS_TF`, do nothing."""

    def __init__(self, node: Node, *, static: bool = False) -> None:
        topic, qos = ('/tf_static', LATCHED) if static else ('/tf', 100)
        self._node, self._static = node, static
        self._publisher = TFMessage and node.create_publisher(TFMessage, topic, qos)
        self._latched: dict[str, TransformStamped] = {}

    def send(self, transforms: Sequence[TransformStamped]) -> None:
        """Publish the transforms as one message, a static one with all that came before."""
        if self._static:
            self._latched.update((link.child_frame_id, link) for link in transforms)
            transforms = list(self._latched.values())
        if self._publisher:
            self._publisher.publish(TFMessage(transforms=list(transforms)))

    def send_one(self, nanoseconds: int, parent: str, child: str, transform: Transform) -> None:
        """Publish one moving transform, without the cost of message objects."""
        if self._publisher:
            self._publisher.publish(writing.transform(nanoseconds, parent, child, transform))

    def close(self) -> None:
        """Leave the topic."""
        if self._publisher:
            self._node.destroy_publisher(self._publisher)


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
