"""The pose, the transform from map to odom, and the pictures of the filter."""

import logging
import math
import time
from collections import deque

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped, TransformStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.feed.messages import frame_name, read_stamp
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.messages import LATCHED, covariance_message, later
from lipdf_localization.ros.common.transforms import HAS_TF, TransformSender
from lipdf_localization.ros.mcl import clouds
from lipdf_localization.ros.mcl.nav2 import ParticleCloud

_CLOUD_PERIOD = 0.085  # Seconds; a display needs no more, and a wireless link can carry no more.

_log = logging.getLogger(__name__)


class Outputs:
    """The publishers. None of them lets out a number that is not finite."""

    def __init__(self, node: Node, settings: RobotSettings) -> None:
        self._node = node
        self._pose = node.create_publisher(PoseWithCovarianceStamped, 'amcl_pose', LATCHED)
        self._poses = node.create_publisher(PoseArray, 'particle_poses', 1)
        self._fulcrums = node.create_publisher(Marker, 'fulcrums', 1)
        self._cloud = ParticleCloud and node.create_publisher(
            ParticleCloud, 'particle_cloud', qos_profile_sensor_data
        )
        self._sender = TransformSender(node)
        self._pose_message = PoseWithCovarianceStamped()  # Reused: a new one costs more to make.
        self._sent: deque[float] = deque(maxlen=500)
        self._transform: TransformStamped | None = None
        self._clouds_changed, self._clouds_sent, self._viewers = False, -math.inf, [0, 0, 0]
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._frame = frame_name(settings.global_frame_id)
        self._odom_frame = frame_name(settings.odom_frame_id)
        self._tolerance = settings.transform_tolerance
        self.broadcasts = HAS_TF and settings.tf_broadcast

    def send_pose(self, stamp: Time, pose: Pose, covariance: Array) -> None:
        """Publish ``amcl_pose``."""
        if _finite('pose', pose, covariance):
            message = self._pose_message
            message.header.stamp, message.header.frame_id = stamp, self._frame
            position, turn = message.pose.pose.position, message.pose.pose.orientation
            position.x, position.y = float(pose.x), float(pose.y)
            turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
            message.pose.covariance = covariance_message(covariance)
            self._pose.publish(message)

    def set_transform(self, transform: Transform) -> None:
        """Take a new value of the transform from map to odom."""
        if math.isfinite(sum(transform)):
            self._transform = self._transform or TransformStamped()
            shift, turn = self._transform.transform.translation, self._transform.transform.rotation
            shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = map(float, transform[:7])

    def send_transform(self, stamp: Time) -> None:
        """Broadcast the last value, if there is one, post-dated from a scan's stamp."""
        message = self._transform
        if message and self.broadcasts:
            message.header.stamp = later(stamp, self._tolerance)
            self._sent.appendleft(read_stamp(message.header))
            message.header.frame_id, message.child_frame_id = self._frame, self._odom_frame
            self._sender.send([message])

    def competes_with(self, link: TransformStamped) -> bool:
        """Return whether a transform is another node's idea of where the odometry frame is."""
        is_to_odom = frame_name(link.child_frame_id) == self._odom_frame
        return self.broadcasts and is_to_odom and read_stamp(link.header) not in self._sent

    def send_clouds(self, stamp: Time, localizer: Localizer, *, changed: bool) -> None:
        """Publish particles and fulcrums to those who listen and have not seen them."""
        self._clouds_changed |= changed
        now = time.monotonic()
        if now < self._clouds_sent + _CLOUD_PERIOD:
            return
        publishers = self._poses, self._cloud, self._fulcrums
        viewers = [each.get_subscription_count() if each else 0 for each in publishers]
        if not self._clouds_changed and viewers == self._viewers:
            return
        self._clouds_changed, self._clouds_sent, self._viewers = False, now, viewers
        wants_poses, wants_cloud, wants_fulcrums = viewers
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

    def close(self) -> None:
        """Leave all topics."""
        self._sender.close()
        for publisher in filter(None, (self._pose, self._poses, self._fulcrums, self._cloud)):
            self._node.destroy_publisher(publisher)


def _finite(subject: str, *values: Pose | Array) -> bool:
    if all(np.isfinite(value).all() for value in values):
        return True
    _log.error('Withheld a %s that is not finite. Please report this.', subject)
    return False
