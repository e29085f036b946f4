"""Messages, a short drive through a room, and bags of them, all made without ROS."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.mcl.pose import Pose

STORE = get_typestore(Stores.ROS2_HUMBLE)
FIRST_STAMP = 100.0
START = Pose(4.0, 1.5, 0.0)
ODOM_IN_MAP = Pose(-3.0, 2.0, 0.7)
MOUNT = Pose(0.2, 0.05, 0.3)
ROOM_ORIGIN = Pose(-0.025, -0.025)
# Rectangles (left, bottom, right, top): the room, then its furniture. Edges are cell centres.
_BOXES = np.array([(0.5, 0.5, 9, 6.5), (3.5, 3, 4.5, 3.5), (7.5, 0.5, 9, 2), (0.5, 5, 1.5, 6.5)])
_RESOLUTION = 0.05


class Entry(NamedTuple):
    topic: str
    time: float
    message: object


def _make(name, *fields):
    package, kind = name.split('/')
    return STORE.types[f'{package}/msg/{kind}'](*fields)


def _header(stamp, frame):
    time = _make('builtin_interfaces/Time', *divmod(round(stamp * 1e6) * 1000, 10**9))
    return _make('std_msgs/Header', time, frame)


def _rotation(yaw, roll=0.0):
    if not roll:
        return _make('geometry_msgs/Quaternion', 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return _make('geometry_msgs/Quaternion', *Rotation.from_euler('xz', (roll, yaw)).as_quat())


def scan(stamp, ranges=(1.0, 2.0, 3.0), frame='laser', first=-math.pi, step=None):
    ranges, none = np.array(ranges, dtype=np.float32), np.empty(0, dtype=np.float32)
    step = math.tau / max(len(ranges), 1) if step is None else step
    layout = first, first + step * (len(ranges) - 1), step, 0.0, 0.0, 0.05, 20.0
    return _make('sensor_msgs/LaserScan', _header(stamp, frame), *layout, ranges, none)


def odometry(stamp, pose, parent='odom', child='base_footprint'):
    point = _make('geometry_msgs/Point', pose.x, pose.y, 0.0)
    place = _make('geometry_msgs/Pose', point, _rotation(pose.yaw))
    zero = _make('geometry_msgs/Vector3', 0.0, 0.0, 0.0)
    twist = _make('geometry_msgs/Twist', zero, zero)
    return _make(
        'nav_msgs/Odometry',
        _header(stamp, parent),
        child,
        _make('geometry_msgs/PoseWithCovariance', place, np.zeros(36)),
        _make('geometry_msgs/TwistWithCovariance', twist, np.zeros(36)),
    )


def tf(stamp, pose, parent='odom', child='base_footprint', roll=0.0):
    shift = _make('geometry_msgs/Vector3', pose.x, pose.y, 0.0)
    transform = _make('geometry_msgs/Transform', shift, _rotation(pose.yaw, roll))
    link = _make('geometry_msgs/TransformStamped', _header(stamp, parent), child, transform)
    return _make('tf2_msgs/TFMessage', [link])


def grid(cells, origin=ROOM_ORIGIN):
    header, (height, width) = _header(0.0, 'map'), cells.shape
    point = _make('geometry_msgs/Point', origin.x, origin.y, 0.0)
    place = _make('geometry_msgs/Pose', point, _rotation(origin.yaw))
    info = _make('nav_msgs/MapMetaData', header.stamp, _RESOLUTION, width, height, place)
    return _make('nav_msgs/OccupancyGrid', header, info, cells.ravel())


def room_cells():
    cells = np.zeros((140, 190), dtype=np.int8)
    for left, bottom, right, top in np.rint(_BOXES / _RESOLUTION).astype(int):
        cells[[bottom, top], left : right + 1] = cells[bottom : top + 1, [left, right]] = 100
    return cells


def write_room(folder):
    """Write the room's map, and return its YAML file."""
    Image.fromarray(np.where(room_cells()[::-1], 0, 254).astype(np.uint8)).save(
        folder / 'room.pgm'
    )
    path = folder / 'room.yaml'
    path.write_text(
        'image: room.pgm\nresolution: 0.05\norigin: [-0.025, -0.025, 0.0]\nnegate: 0\n'
        'occupied_thresh: 0.65\nfree_thresh: 0.196\n'
    )
    return path


def room_ranges(laser, rays=120):
    """Return what a laser at this pose measures, all the way round from behind it."""
    angles = laser.yaw - math.pi + np.arange(rays) * math.tau / rays
    direction = np.column_stack([np.cos(angles), np.sin(angles)])[:, None, None] + 1e-12
    crossings = (_BOXES.reshape(-1, 2, 2) - laser[:2]) / direction
    enter, leave = crossings.min(axis=2).max(axis=2), crossings.max(axis=2).min(axis=2)
    hits = np.where(enter > 0, enter, leave)
    return np.where((enter <= leave) & (hits > 0), hits, np.inf).min(axis=1)


def room_points(stamp):
    """Return the drive's scan at a stamp as (N, 3) points in the laser's frame."""
    ranges = room_ranges(true_pose(stamp).compose(MOUNT))
    angles = np.linspace(-math.pi, math.pi, len(ranges), endpoint=False)
    return np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), 0 * ranges])


def true_pose(stamp):
    """The robot circles the middle of the room at 0.6 m/s."""
    turn = (stamp - FIRST_STAMP) / 3
    return START.compose(Pose(1.8 * math.sin(turn), 1.8 - 1.8 * math.cos(turn), turn))


def wheel_pose(stamp):
    """Its wheels overrate the way by a twentieth."""
    return ODOM_IN_MAP.step_to(true_pose(FIRST_STAMP + 1.05 * (stamp - FIRST_STAMP)))


def stamps(scans=60):
    return (FIRST_STAMP + 0.1 * np.arange(scans)).round(6).tolist()


def truth(scans=60):
    return Trajectory.from_poses((stamp, true_pose(stamp)) for stamp in stamps(scans))


def drive(scans=60, *, odom='odom', base='base_footprint', laser='laser'):
    """Return the entries of an ordinary bag; odometry is stamped between the scans."""
    entries = [Entry('/tf_static', FIRST_STAMP - 0.1, tf(0.0, MOUNT, base, laser))]
    for index, stamp in enumerate(stamps(scans + 1)):
        early, wheels = stamp - 0.03, wheel_pose(stamp - 0.03)
        entries.append(Entry('/odom', early, odometry(early, wheels, odom, base)))
        entries.append(Entry('/tf', early + 0.001, tf(early, wheels, odom, base)))
        if index < scans:
            ranges = room_ranges(true_pose(stamp).compose(MOUNT))
            entries.append(Entry('/scan', stamp, scan(stamp, ranges, laser)))
    return entries


def write_bag(path, entries, storage='mcap', compression=None):
    """Write a ROS 2 bag folder, or with storage ``ros1`` a file, and return its path."""
    if storage == 'ros1':
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(
            path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in sorted(entries, key=lambda entry: entry.time):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            data = STORE.serialize_cdr(message, kind)
            data = STORE.cdr_to_ros1(data, kind) if storage == 'ros1' else data
            writer.write(connections[topic], round(time * 1e9), data)
    return path
