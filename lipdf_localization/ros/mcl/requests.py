"""What users ask of the localizer: start here, search everywhere, update now."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed import Reading
from lipdf_localization.mcl.feed.messages import frame_name, read_pose
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.messages import covariance_from_message
from lipdf_localization.ros.common.polling import listen
from lipdf_localization.ros.mcl.last_pose import LastPose
from lipdf_localization.ros.mcl.maps import is_revision
from lipdf_localization.ros.mcl.nav2 import SetInitialPose
from lipdf_localization.ros.mcl.sensors import Sensors

# Reliable, so that no click is missed; best effort, so that every publisher matches.
_PROFILES = (QoSProfile(depth=10), QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT))
_ECHO = 0.2  # Seconds within which the same message again is the other subscription's copy.
_MAP_DELAY = 5.0  # A pose that came this many seconds before a map may be meant for that map.

_log = logging.getLogger(__name__)


class Requests:
    """``initialpose`` and the services. A request is held until a scan reaches the localizer.

    Attributes
    ----------
    any_pose, any_start : bool
        Whether a pose has been given; whether that has happened or a search has been asked for.
    """

    def __init__(self, node: Node, settings: RobotSettings, sensors: Sensors) -> None:
        self.any_pose = self.any_start = False
        self._node, self._sensors = node, sensors
        self._search = self._update = False
        self._recent: LastPose | None = None
        self._given_at, self._applied = -math.inf, False  # By the wall clock; to a scan.
        self._motion_then: Pose | None = None  # The localizer's, at that scan.
        self._latest = 0.0, Pose()  # The last scan's stamp, and that motion.
        self._last_message: PoseWithCovarianceStamped | None = None
        self.configure(settings)
        kind, subject = PoseWithCovarianceStamped, 'an initial pose'
        self._subscriptions = listen(node, kind, 'initialpose', self._hear, _PROFILES, subject)
        self._services = [
            self._serve(Empty, 'reinitialize_global_localization', lambda _: self._ask_search()),
            self._serve(Empty, 'request_nomotion_update', lambda _: self.ask_update()),
        ]
        if SetInitialPose:
            self._services.append(
                self._serve(SetInitialPose, 'set_initial_pose', lambda call: self._read(call.pose))
            )

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._frame = frame_name(settings.global_frame_id)

    def start_at(
        self, pose: Pose, covariance: Array | None, source: str, stamp: float = 0
    ) -> None:
        """Take the pose that the base had at a time (0: now), or raise `InputError`."""
        self._sensors.poll_motion()
        self._sensors.feed.set_initial_pose(pose, covariance, stamp)
        self._recent = LastPose(pose, covariance)
        self._given_at, self._applied, self._motion_then = time.monotonic(), False, None
        self.any_pose = self.any_start = self._update = True
        self._search = False
        _log.info('Starting at x %.3f, y %.3f, yaw %.3f, from %s.', *pose, source)

    def resume(self, last: LastPose) -> None:
        """Take the pose from before a cleanup, to which the next scan's odometry is added."""
        self.start_at(last.pose, last.covariance, 'before the cleanup')
        self._recent = last

    @property
    def held_pose(self) -> LastPose | None:
        """The pose that is still waiting for a scan."""
        return None if self._applied else self._recent

    def ask_update(self) -> None:
        """Have the next scan weighed and its pose published, with or without motion."""
        self._update = True

    def follow_new_map(self, old: OccupancyMap, new: OccupancyMap, arrived_at: float) -> None:
        """Give a recent pose again, if scans of a new place may have spoilt it on the old map."""
        self._update = True
        recent, is_for_it = self._recent, arrived_at < self._given_at + _MAP_DELAY
        if recent and self._motion_then and is_for_it and not is_revision(old, new):
            stamp, motion = self._latest
            pose = recent.pose.compose(self._motion_then.step_to(motion))
            self._sensors.feed.set_initial_pose(pose, recent.covariance, stamp)

    def pass_on(self, localizer: Localizer, reading: Reading) -> bool:
        """Make the requests before a scan; return whether there were any."""
        search, update = self._search, self._update
        self._search = self._update = False
        if (held := self.held_pose) and held.odometer:
            self._carry(held, reading)
        self._applied = True
        if search:
            localizer.search_everywhere()
        if update:
            localizer.request_update()
        return search or update

    def note_motion(self, stamp: float, motion: Pose) -> None:
        """Take `Localizer.motion` after a scan. It outlasts the odometry that the feed keeps."""
        self._motion_then, self._latest = self._motion_then or motion, (stamp, motion)

    def close(self) -> None:
        """Leave the topic and withdraw the services."""
        for subscription in self._subscriptions:
            subscription.close()
        for service in self._services:
            self._node.destroy_service(service)

    def _carry(self, last: LastPose, reading: Reading) -> None:
        feed = self._sensors.feed
        if now := self._sensors.odometer(reading, feed.map_to_odom(reading, last.pose)):
            self._recent = LastPose(*last.carried_to(now))
            feed.set_initial_pose(self._recent.pose, self._recent.covariance)

    def _serve(self, kind: Any, name: str, act: Callable[[Any], None]) -> Any:
        def answer(request: Any, response: Any) -> Any:
            with guarded(f'a call of {name}'):
                act(request)
            return response

        return self._node.create_service(kind, name, answer)

    def _ask_search(self) -> None:
        self._sensors.feed.forget_initial_pose()
        self.any_start, self._search, self._recent = True, True, None
        _log.info('Asked to search the whole map.')

    def _hear(self, message: PoseWithCovarianceStamped) -> None:
        is_fresh = self.held_pose and time.monotonic() < self._given_at + _ECHO
        if not (is_fresh and _same(message, self._last_message)):
            self._read(message)

    def _read(self, message: PoseWithCovarianceStamped) -> None:
        given, frame = read_pose(message), frame_name(message.header.frame_id)
        in_map = self._frame_in_map(frame, given.stamp)
        yaw = in_map.planar().yaw
        cos, sin = math.cos(yaw), math.sin(yaw)
        turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        with np.errstate(all='ignore'):  # What is not finite is refused below.
            covariance = turn @ covariance_from_message(message.pose.covariance) @ turn.T
        pose = in_map.compose(given).planar()
        self.start_at(pose, covariance, f'a message in frame {frame}', given.stamp)
        self._last_message = message

    def _frame_in_map(self, frame: str, stamp: float) -> Transform:
        if frame == self._frame:
            return Transform()
        self._sensors.poll_motion()
        tree = self._sensors.tree
        found = tree and (
            tree.lookup(self._frame, frame, stamp) or tree.lookup(self._frame, frame)
        )
        if not found:
            raise InputError(
                f'it is in frame {frame!r}, and no transform leads there from {self._frame}; '
                f'send it in {self._frame} (in RViz, that is the Fixed Frame)'
            )
        return found


def _same(message: PoseWithCovarianceStamped, other: PoseWithCovarianceStamped | None) -> bool:
    return (
        other is not None
        and (message.header, message.pose.pose) == (other.header, other.pose.pose)
        and np.array_equal(message.pose.covariance, other.pose.covariance)
    )
