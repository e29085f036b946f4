"""Save the pose as the robot drives, and restore it after a restart."""

import concurrent.futures
import logging
import math
import os
import time
from pathlib import Path

from rclpy.node import Node

from lipdf_localization.errors import InputError
from lipdf_localization.io.saved_pose import SavedPose, load_pose, save_pose
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.logs import guarded

_log = logging.getLogger(__name__)


def own_file(node: Node, suffix: str = '') -> str:
    """Return the default place of a YAML file that a node writes."""
    home = os.environ.get('ROS_HOME') or '~/.ros'
    full_name = f'{node.get_namespace().rstrip("/")}/{node.get_name()}'
    return f'{home}/lipdf_localization{full_name}{suffix}.yaml'


class PoseFile:
    """The file of one node. A thread writes it, since a slow disk must not delay a scan."""

    def __init__(self, node: Node, settings: RobotSettings) -> None:
        self._default = own_file(node)
        self._worker = concurrent.futures.ThreadPoolExecutor(1, 'pose file')
        self._job: concurrent.futures.Future[None] | None = None
        self._unsaved: tuple[OccupancyMap, Estimate] | None = None
        self._saved_at = -math.inf
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._path = Path(os.path.expanduser(settings.saved_pose_filepath or self._default))
        self._frame = frame_name(settings.global_frame_id)
        wanted = settings.saved_pose_filepath or settings.initialize_at_saved_pose
        self._rate = settings.save_pose_rate if wanted else 0.0

    def load(self, occupancy: OccupancyMap) -> SavedPose | None:
        """Return the pose that was saved on this map, or say why there is none."""
        try:
            return load_pose(self._path, occupancy)
        except InputError as error:
            _log.warning('Searching the map, as there is no saved pose to use: %s', error)
            return None

    def note(self, occupancy: OccupancyMap, estimate: Estimate) -> None:
        """Take a new estimate, unless it is one of several places or is contradicted."""
        if estimate.state in (State.TRACKING, State.COASTING):
            self._unsaved = occupancy, estimate
            self.save_if_due()

    def save_if_due(self) -> None:
        """Write a pose that has changed, at no more than ``save_pose_rate``."""
        idle = self._job is None or self._job.done()
        if idle and (time.monotonic() - self._saved_at) * self._rate >= 1:
            self._save()

    def close(self) -> None:
        """Write the last pose, and wait for that."""
        self._save()
        self._worker.shutdown()

    def _save(self) -> None:
        if self._unsaved and self._rate > 0:
            self._job = self._worker.submit(self._write, *self._unsaved)
            self._unsaved, self._saved_at = None, time.monotonic()

    def _write(self, occupancy: OccupancyMap, estimate: Estimate) -> None:
        pose, covariance, stamp = estimate.pose, estimate.covariance, estimate.stamp
        if pose:
            with guarded('saved_pose_filepath'):
                save_pose(self._path, occupancy, pose, covariance, stamp=stamp, frame=self._frame)
