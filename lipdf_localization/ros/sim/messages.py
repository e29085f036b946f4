"""What the simulated robot senses, as ROS messages."""

import array

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.ros.common.messages import header, pose_message
from lipdf_localization.sim.crowd import RADIUS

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
        scan_time=period,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array('f', scan.ranges.tobytes()),
    )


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
