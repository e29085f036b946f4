"""The pose, and the pictures of the filter."""

import logging
import math
import time

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.messages import LATCHED, to_nanoseconds
from lipdf_localization.ros.common.wire import writing
from lipdf_localization.ros.mcl import clouds
from lipdf_localization.ros.mcl.markers import Markers
from lipdf_localization.ros.mcl.nav2 import ParticleCloud

_CLOUD_PERIOD = 0.085  # Seconds; a display needs no more, and a wireless link can carry no more.
_COUNT_PERIOD = 0.5  # Seconds between looks for listeners.

_log = logging.getLogger(__name__)


class Outputs:
    """The publishers. None of them lets out a number that is not finite."""

    def __init__(self, node: Node, settings: RobotSettings) -> None:
        self.markers = Markers(node)
        self._node = node
        self._pose = node.create_publisher(PoseWithCovarianceStamped, 'amcl_pose', LATCHED)
        self._poses = node.create_publisher(PoseArray, 'particle_poses', 1)
        self._fulcrums = node.create_publisher(Marker, 'fulcrums', 1)
        self._cloud = ParticleCloud and node.create_publisher(
            ParticleCloud, 'particle_cloud', qos_profile_sensor_data
        )
        self._clouds_changed, self._viewers = False, [0, 0, 0]
        self._clouds_sent = self._counted = -math.inf
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._frame = frame_name(settings.global_frame_id)

    def send_pose(self, stamp: Time, pose: Pose, covariance: Array) -> None:
        """Publish ``amcl_pose``."""
        if math.isfinite(sum(pose) + sum(covariance.flat)):
            fields = to_nanoseconds(stamp), self._frame, pose, covariance
            self._pose.publish(writing.pose_with_covariance(*fields))
        else:
            _withhold('pose')

    def send_pictures(self, stamp: Time, localizer: Localizer, estimate: Estimate) -> None:
        """Publish markers, particles and fulcrums to those who listen and have not seen them."""
        self.markers.send(stamp, self._frame, localizer, estimate)
        self._clouds_changed |= estimate.updated or estimate.state is State.SEARCHING
        now = time.monotonic()
        if now >= self._counted + _COUNT_PERIOD:
            publishers = self._poses, self._cloud, self._fulcrums
            viewers = [each.get_subscription_count() if each else 0 for each in publishers]
            self._clouds_changed |= viewers != self._viewers
            self._counted, self._viewers = now, viewers
        if self._clouds_changed and now >= self._clouds_sent + _CLOUD_PERIOD:
            self._clouds_changed, self._clouds_sent = False, now
            self._send_clouds(stamp, localizer)

    def close(self) -> None:
        """Leave all topics."""
        self.markers.close()
        for publisher in filter(None, (self._pose, self._poses, self._fulcrums, self._cloud)):
            self._node.destroy_publisher(publisher)

    def _send_clouds(self, stamp: Time, localizer: Localizer) -> None:
        wants_poses, wants_cloud, wants_fulcrums = self._viewers
        if (wants_poses or wants_cloud) and _finite('cloud', *(cloud := localizer.particles())):
            if wants_poses:
                self._poses.publish(clouds.pose_array(stamp, self._frame, cloud[0]))
            if wants_cloud:
                self._cloud.publish(clouds.particle_cloud(stamp, self._frame, *cloud))
        if wants_fulcrums:
            points, log_likelihood = localizer.fulcrums()
            if _finite('fulcrum', points):
                marker = clouds.fulcrum_marker(stamp, self._frame, points, log_likelihood)
                self._fulcrums.publish(marker)


def _finite(subject: str, *values: Array) -> bool:
    if all(np.isfinite(value).all() for value in values):
        return True
    _withhold(subject)
    return False


def _withhold(subject: str) -> None:
    _log.error('Withheld a %s that is not finite. Please report this.', subject)
