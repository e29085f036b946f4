"""A picture of the simulated robot for RViz: where it truly is, and has been."""

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import drawing
from lipdf_localization.ros.common.messages import header
from lipdf_localization.ros.sim.messages import MAP_FRAME

_RING = (0.0, 0.0, 0.0)
_PATH = (0.7, 0.7, 0.7)


class TruthMarkers:
    """The publisher of ``ground_truth_markers``. It draws only while someone listens."""

    def __init__(self, node: Node, occupancy: OccupancyMap) -> None:
        self._publisher = node.create_publisher(MarkerArray, 'ground_truth_markers', 5)
        self._unit = drawing.Extent.of(occupancy).unit
        # A band under the estimate's thin line, so that both show where they coincide.
        self._trail = drawing.Trail('path', _PATH, width=0.25, layer=0.01)

    def send(self, seconds: float, pose: Pose) -> None:
        """Show the true pose at one time."""
        if self._publisher.get_subscription_count():
            self._trail.add(pose, self._unit)
            stamped = header(seconds, MAP_FRAME)
            ring = drawing.symbols(stamped, 'truth', drawing.RING, [pose], _RING, self._unit)
            path = self._trail.markers(stamped, self._unit)
            self._publisher.publish(MarkerArray(markers=[ring, *path]))
