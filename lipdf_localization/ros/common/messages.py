"""Conversions between ROS messages and the package's own types."""

import array
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.maps.grids import read_grid
from lipdf_localization.mcl.feed.messages import read_stamp
from lipdf_localization.mcl.occupancy import MAX_COORDINATE, OccupancyMap
from lipdf_localization.mcl.pose import Pose

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw within a 6 x 6 covariance.
_LAST_NANOSECOND = 2**31 * 10**9 - 1


def to_seconds(stamp: Time) -> float:
    """Return a stamp in seconds, to the last bit as the feed reads it."""
    return read_stamp(SimpleNamespace(stamp=stamp))


def to_nanoseconds(stamp: Time) -> int:
    """Return a stamp in nanoseconds."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def to_stamp(seconds: float) -> Time:
    """Return seconds as a stamp, clipped to what a stamp can hold."""
    whole = math.floor(seconds)
    return _stamp_of(whole * 10**9 + round((seconds - whole) * 1e9))


def later(stamp: Time, seconds: float) -> Time:
    """Return a stamp moved on by some seconds, exact to the nanosecond."""
    return _stamp_of(to_nanoseconds(stamp) + round(seconds * 1e9))


def stamp_fields(nanoseconds: int) -> tuple[int, int]:
    """Return a stamp's ``sec`` and ``nanosec``, clipped to what they can hold."""
    return divmod(min(max(nanoseconds, 0), _LAST_NANOSECOND), 10**9)


def _stamp_of(nanoseconds: int) -> Time:
    sec, nanosec = stamp_fields(nanoseconds)
    return Time(sec=sec, nanosec=nanosec)


def header(seconds: float, frame: str) -> Header:
    """Return a header."""
    return Header(stamp=to_stamp(seconds), frame_id=frame)


def yaw_quaternion(yaw: float) -> geometry.Quaternion:
    """Return a rotation about the vertical."""
    return geometry.Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose_message(pose: Pose) -> geometry.Pose:
    """Return a planar pose as a ``geometry_msgs/Pose``."""
    position = geometry.Point(x=float(pose.x), y=float(pose.y))
    return geometry.Pose(position=position, orientation=yaw_quaternion(pose.yaw))


def pose_from_message(message: geometry.Pose) -> Pose:
    """Return the planar part of a ``geometry_msgs/Pose``, or raise `InputError`."""
    position, turn = message.position, message.orientation
    if not (abs(position.x) <= MAX_COORDINATE and abs(position.y) <= MAX_COORDINATE):
        raise InputError(f'the position ({position.x}, {position.y}) is not a place on a map')
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    if not 1e-6 < math.hypot(x, y, z, w) < 1e6:
        raise InputError(f'the quaternion ({x}, {y}, {z}, {w}) is not a rotation')
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return Pose(position.x, position.y, yaw)


def covariance_message(covariance: Array) -> Array:
    """Return the (3, 3) covariance of x, y and yaw as a message's 36 entries."""
    full = np.zeros((6, 6))
    full[_PLANAR] = covariance
    return full.reshape(-1)


def covariance_from_message(entries: Any) -> Array:
    """Return the (3, 3) covariance of x, y and yaw from a message's 36 entries."""
    return np.reshape(entries, (6, 6))[_PLANAR]


def transform_message(
    seconds: float, parent: str, child: str, pose: Pose
) -> geometry.TransformStamped:
    """Return the planar transform that puts ``child`` at ``pose`` in ``parent``."""
    transform = geometry.Transform(
        translation=geometry.Vector3(x=float(pose.x), y=float(pose.y)),
        rotation=yaw_quaternion(pose.yaw),
    )
    return geometry.TransformStamped(
        header=header(seconds, parent), child_frame_id=child, transform=transform
    )


def map_message(occupancy: OccupancyMap, seconds: float, frame: str) -> OccupancyGrid:
    """Return a map as a ``nav_msgs/OccupancyGrid``."""
    message = OccupancyGrid(header=header(seconds, frame))
    message.info.map_load_time = message.header.stamp
    message.info.width, message.info.height = occupancy.width, occupancy.height
    message.info.resolution = occupancy.resolution
    message.info.origin = pose_message(occupancy.origin)
    message.data = array.array('b', occupancy.cells.tobytes())
    return message


def map_from_message(message: OccupancyGrid) -> OccupancyMap:
    """Return the map in a ``nav_msgs/OccupancyGrid``, or raise `InputError`."""
    return read_grid(message)
