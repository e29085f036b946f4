"""The lock with which ``twist_mux`` stops a robot that does not know where it is."""

import math

from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_msgs.msg import Bool

from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.messages import LATCHED


def should_lock(estimate: Estimate, settings: RobotSettings) -> bool:
    """Return whether an estimate is too doubtful to drive by."""
    if estimate.pose is None or estimate.state in (State.LOST, State.SEARCHING):
        return True
    (xx, xy, _), (_, yy, _), (_, _, heading) = estimate.covariance.tolist()
    widest = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return not (
        math.sqrt(abs(widest)) <= settings.lock_position_sigma
        and math.sqrt(abs(heading)) <= settings.lock_heading_sigma
    )


class Lock:
    """The publisher of ``localization_lock``.

    ``twist_mux`` subscribes with the middleware's default QoS, which reliable and latched always
    matches. It also locks when nothing has come for its time-out, so `send` is called often.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(Bool, 'localization_lock', LATCHED)
        self._messages = {value: serialize_message(Bool(data=value)) for value in (False, True)}
        self.send(True)

    def send(self, locked: bool) -> None:
        """Publish the lock's state."""
        self.locked = locked
        self._publisher.publish(self._messages[locked])
