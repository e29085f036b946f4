"""Read ROS messages by their fields alone, so that rclpy's and a bag's are treated alike."""

import math
from typing import Any

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.occupancy import MAX_COORDINATE
from lipdf_localization.mcl.scan import MAX_BEAMS, Mount, Scan


def frame_name(name: str) -> str:
    """Return a frame's name without the leading slash that ROS 1 allowed."""
    return name.lstrip('/')


def read_stamp(header: Any) -> float:
    """Return a ``std_msgs/Header``'s stamp in seconds."""
    stamp = header.stamp
    return float(stamp.sec + stamp.nanosec / 1e9)


def read_scan(message: Any, mount: Mount) -> Scan:
    """Convert a ``sensor_msgs/LaserScan``, or raise `InputError`."""
    rays = len(message.ranges)
    if rays > MAX_BEAMS:
        raise InputError(f'the scan has {rays} rays; the limit is {MAX_BEAMS}')
    if rays > 1 and message.angle_increment == 0:
        raise InputError('the scan has angle_increment 0')
    time_increment = float(message.time_increment)
    return Scan(
        stamp=read_stamp(message.header),
        ranges=message.ranges,
        angle_min=float(message.angle_min),
        angle_increment=float(message.angle_increment),
        range_min=float(message.range_min),
        range_max=float(message.range_max),
        mount=mount,
        time_increment=time_increment if math.isfinite(time_increment) else 0.0,
        frame=frame_name(message.header.frame_id),
    )


def read_transform(message: Any) -> Transform:
    """Convert a ``geometry_msgs/TransformStamped``, or raise `InputError`."""
    transform = message.transform
    return _checked(transform.translation, transform.rotation, read_stamp(message.header))


def read_pose(message: Any) -> Transform:
    """Convert a ``nav_msgs/Odometry`` or a ``PoseWithCovarianceStamped``, or raise likewise."""
    pose = message.pose.pose
    return _checked(pose.position, pose.orientation, read_stamp(message.header))


def _checked(position: Any, rotation: Any, stamp: float) -> Transform:
    x, y, z = position.x, position.y, position.z
    i, j, k, w = rotation.x, rotation.y, rotation.z, rotation.w
    if not math.hypot(x, y, z) <= MAX_COORDINATE:
        raise InputError(f'its position is ({x:g}, {y:g}, {z:g})')
    length = math.hypot(i, j, k, w)
    if not 0.5 < length < 2.0:
        raise InputError(f'its quaternion ({i:g}, {j:g}, {k:g}, {w:g}) is not a rotation')
    return Transform(x, y, z, i / length, j / length, k / length, w / length, stamp)
