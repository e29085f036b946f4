"""What the simulated robot senses, as ROS messages."""

import array

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.ros.common.messages import header, pose_message
from lipdf_localization.sim.crowd import RADIUS
from lipdf_localization.sim.depth import Cloud

MAP_FRAME = 'map'
ODOM_FRAME = 'odom'
BASE_FRAME = 'base_footprint'


def scan_message(seconds: float, scan: Scan, period: float = 0.0) -> LaserScan:
    """Return a scan, stamped anew; ``period`` is the time between scans."""
    return LaserScan(
        header=header(seconds, scan.frame),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        time_increment=scan.time_increment,
        scan_time=period,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array('f', scan.ranges.tobytes()),
    )


def cloud_message(seconds: float, cloud: Cloud) -> PointCloud2:
    """Return a cloud, stamped anew, with the fields x, y, z and, where it has them, time."""
    values = cloud.points if cloud.times is None else np.dstack([cloud.points, cloud.times])
    rows, columns, count = values.shape
    return PointCloud2(
        header=header(seconds, cloud.frame),
        height=rows,
        width=columns,
        fields=[
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate(('x', 'y', 'z', 'time')[:count])
        ],
        point_step=4 * count,
        row_step=4 * count * columns,
        data=array.array('B', values.tobytes()),
    )


def mount_message(seconds: float, frame: str, place: Transform) -> TransformStamped:
    """Return a sensor's place on the base."""
    message = TransformStamped(header=header(seconds, BASE_FRAME), child_frame_id=frame)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = map(float, place[:7])
    return message


def odometry_message(seconds: float, pose: Pose, velocity: Pose = Pose()) -> Odometry:  # noqa: B008
    """Return the base's odometry; ``velocity`` is per second, in the base frame."""
    message = Odometry(header=header(seconds, ODOM_FRAME), child_frame_id=BASE_FRAME)
    message.pose.pose = pose_message(pose)
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
    return message


def truth_message(seconds: float, pose: Pose) -> PoseStamped:
    """Return the base's pose in the map."""
    return PoseStamped(header=header(seconds, MAP_FRAME), pose=pose_message(pose))


def obstacle_marker(seconds: float, positions: Array) -> Marker:
    """Return a ball for each of the (N, 2) obstacles."""
    marker = Marker(header=header(seconds, MAP_FRAME), ns='obstacles', type=Marker.SPHERE_LIST)
    marker.scale.x = marker.scale.y = marker.scale.z = 2 * RADIUS
    marker.color.r, marker.color.g, marker.color.a = 1.0, 0.6, 1.0
    marker.points = [Point(x=x, y=y) for x, y in positions.tolist()]
    return marker
