"""A picture of the localizer for RViz: its state, its pose, the rival places and its path."""

import math
import time

from builtin_interfaces.msg import Time
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import drawing

COLOURS = {
    State.SEARCHING: (0.75, 0.4, 1.0),
    State.TRACKING: (0.0, 0.7, 0.25),
    State.COASTING: (0.0, 0.7, 0.85),
    State.AMBIGUOUS: (1.0, 0.55, 0.0),
    State.LOST: (1.0, 0.15, 0.15),
}
MAX_RIVALS = 20

_WAITING = (0.7, 0.7, 0.7)
_PLATE = (0.0, 0.0, 0.0)
_RIVALS = (0.85, 0.0, 0.75)
_PATH = (0.1, 0.4, 1.0)
_SAME_PLACE = 0.3  # Metres, and radians.
_PERIOD = 0.085  # Seconds; a display needs no more.
_COUNT_PERIOD = 0.5  # Seconds between looks for a listener.


class Markers:
    """The publisher of ``localizer_markers``. It draws only while someone listens."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(MarkerArray, 'localizer_markers', 5)
        self._trail = drawing.Trail('path', _PATH, width=0.07, layer=0.02)
        self._occupancy: OccupancyMap | None = None
        self._extent: drawing.Extent | None = None
        self._frame = ''
        self._watched = False
        self._counted = self._sent = -math.inf

    def send(self, stamp: Time, frame: str, localizer: Localizer, estimate: Estimate) -> None:
        """Show the estimate of one scan. The path is that of the time with a listener."""
        now = time.monotonic()
        if now >= self._counted + _COUNT_PERIOD:
            self._counted, self._watched = now, self._publisher.get_subscription_count() > 0
        if not self._watched:
            return
        if self._extent is None or localizer.occupancy is not self._occupancy:
            self._occupancy = localizer.occupancy
            self._extent = drawing.Extent.of(self._occupancy)
        unit, colour = self._extent.unit, COLOURS[estimate.state]
        poses = _finite([estimate.pose] if estimate.pose else [])
        if pose := next(iter(poses), None):
            self._trail.add(pose, unit)
        if now < self._sent + _PERIOD:
            return
        self._sent, self._frame = now, frame
        header = Header(stamp=stamp, frame_id=frame)
        rivals = _finite([Pose(*row) for row in localizer.rivals()[:MAX_RIVALS].tolist()])
        rivals = [rival for rival in rivals if not (pose and _coincide(rival, pose))]
        markers = [
            *_caption(header, self._extent, estimate.state.value, colour),
            drawing.symbols(header, 'estimate', drawing.DART, poses, colour, unit),
            drawing.symbols(header, 'rivals', drawing.DART, rivals, _RIVALS, 0.8 * unit),
            drawing.ellipse(header, pose, estimate.covariance, colour, unit),
            *self._trail.markers(header, unit),
        ]
        self._publisher.publish(MarkerArray(markers=markers))

    def send_waiting(self) -> None:
        """Replace the state last shown, now that no scans are used."""
        if self._extent and self._publisher.get_subscription_count():
            caption = _caption(Header(frame_id=self._frame), self._extent, 'waiting', _WAITING)
            self._publisher.publish(MarkerArray(markers=caption))

    def close(self) -> None:
        """Leave the topic."""
        self.send_waiting()
        self._node.destroy_publisher(self._publisher)


def _caption(
    header: Header, extent: drawing.Extent, state: str, colour: drawing.Colour
) -> list[Marker]:
    """Return the state's name, and a plate that sets it off from a map's unknown margin."""
    text = drawing.marker(header, 'state', Marker.TEXT_VIEW_FACING, colour, layer=0.1)
    text.text, text.scale.z = state.upper(), 1.6 * extent.unit
    plate = drawing.marker(header, 'state_plate', Marker.CUBE, _PLATE)
    plate.scale.x, plate.scale.y, plate.scale.z = 10 * extent.unit, 1.8 * extent.unit, 0.01
    for each in (text, plate):
        each.pose.position.x, each.pose.position.y = extent.caption
    return [text, plate]


def _coincide(one: Pose, other: Pose) -> bool:
    return max(map(abs, one.step_to(other))) < _SAME_PLACE


def _finite(poses: list[Pose]) -> list[Pose]:
    return [pose for pose in poses if math.isfinite(sum(pose))]
