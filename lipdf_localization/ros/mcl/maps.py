"""The map, from its topic or from a file."""

import logging
import time
from collections.abc import Callable

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.occupancy import OCCUPIED, OccupancyMap
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.messages import LATCHED, map_from_message, map_message
from lipdf_localization.ros.common.polling import PolledSubscription, listen, poll_clock

# A latched subscription does not match a volatile publisher, and a volatile one misses a map
# that was published earlier, so there is one of each.
_PROFILES = (LATCHED, QoSProfile(depth=1))
_REVISED = 0.1  # A map in which a larger share of the walls has changed may be of another place.

_log = logging.getLogger(__name__)


def read_map_file(settings: RobotSettings) -> OccupancyMap | None:
    """Return the map that ``map_file`` names, if any, or raise `InputError`."""
    return load_map(settings.map_file) if settings.map_file else None


class MapSource:
    """Calls ``on_map`` with each map that differs from the one before."""

    def __init__(self, node: Node, on_map: Callable[[OccupancyMap], None]) -> None:
        self.occupancy: OccupancyMap | None = None
        self.arrived_at = 0.0  # By the wall clock.
        self.refusal: str | None = None  # Of the last message.
        self.subscriptions: list[PolledSubscription] = []
        self._node, self._on_map = node, on_map
        self._publisher: Publisher | None = None
        self._source: tuple[str, str, str] | None = None

    def configure(self, settings: RobotSettings, from_file: OccupancyMap | None) -> None:
        """Follow the parameters; ``from_file`` is the map of ``map_file``."""
        self._frame, self._first_only = (
            frame_name(settings.global_frame_id),
            settings.first_map_only,
        )
        source = settings.map_topic, settings.map_file, self._frame
        if source == self._source:
            return
        self.close()
        self._source = source
        if from_file:
            self._publisher = self._node.create_publisher(
                OccupancyGrid, settings.map_topic, LATCHED
            )
            self._publisher.publish(map_message(from_file, poll_clock(self._node), self._frame))
            self._accept(from_file)
        else:
            self.subscriptions = listen(
                self._node, OccupancyGrid, settings.map_topic, self._receive, _PROFILES, 'a map'
            )

    def close(self) -> None:
        """Leave the topic."""
        while self.subscriptions:
            self.subscriptions.pop().close()
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None

    def _receive(self, message: OccupancyGrid) -> None:
        if self._first_only and self.occupancy:
            return
        frame = frame_name(message.header.frame_id)
        try:
            if not frame:
                raise InputError('the map has no frame_id')
            occupancy = map_from_message(message)
        except InputError as error:
            self.refusal = str(error)
            raise
        if frame != self._frame:
            _log.warning(
                'The map is in frame %s, but is used as if in %s: check global_frame_id.',
                *(frame, self._frame),
            )
        self._accept(occupancy)

    def _accept(self, occupancy: OccupancyMap) -> None:
        self.refusal = None
        if self.occupancy is None or not _same(occupancy, self.occupancy):
            self.occupancy, self.arrived_at = occupancy, time.monotonic()
            self._on_map(occupancy)


def is_revision(old: OccupancyMap, new: OccupancyMap) -> bool:
    """Return whether a map is the one before it with a few changes."""
    if not _same_grid(new, old):
        return False
    walls = old.cells == OCCUPIED
    changed = np.count_nonzero(walls != (new.cells == OCCUPIED))
    return bool(changed <= _REVISED * np.count_nonzero(walls))


def _same(new: OccupancyMap, old: OccupancyMap) -> bool:
    """Compare directly: the fingerprint of a large map would hold up the node's thread."""
    return _same_grid(new, old) and np.array_equal(new.cells, old.cells)


def _same_grid(new: OccupancyMap, old: OccupancyMap) -> bool:
    same_place = (new.resolution, new.origin) == (old.resolution, old.origin)
    return same_place and new.cells.shape == old.cells.shape
