"""No message ends ``lipdf_mcl``, gets a NaN out of it, or keeps it from tracking afterwards."""

import array
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from support.robot import OFFICE, Robot, pose_message, start_localizer
from support.ros import Graph, needs

# isort: split
from geometry_msgs.msg import PoseArray
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker

from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import map_message, transform_message
from lipdf_localization.ros.common.transforms import TFMessage

# Examples share one process, so a failure cannot be shrunk.
examples = settings(max_examples=40, phases=[Phase.generate])

SINGLES = st.floats(width=32) | st.sampled_from([0.0, -1.0, math.nan, math.inf, 1e-30, 1e30])
DOUBLES = st.floats() | SINGLES | st.just(1e256)
FRAMES = st.sampled_from(['', '/', 'map', 'odom', 'base_footprint', 'laser', '%s {}', 'ä' * 300])
HEADER = {
    'header.stamp.sec': st.integers(-(2**31), 2**31 - 1) | st.just(0),
    'header.stamp.nanosec': st.integers(0, 2**32 - 1),
    'header.frame_id': FRAMES,
}


def placed(position, rotation):
    names = [f'{position}.{axis}' for axis in 'xyz'] + [f'{rotation}.{axis}' for axis in 'xyzw']
    return HEADER | dict.fromkeys(names, DOUBLES)


def damage(fields):
    """Return a strategy for new values of a few of a message's fields."""
    one = st.sampled_from(sorted(fields)).flatmap(lambda n: st.tuples(st.just(n), fields[n]))
    return st.lists(one, min_size=1, max_size=4)


def damaged(message, changes):
    for name, value in changes:
        *parents, field = name.split('.')
        part = message
        for parent in parents:
            part = getattr(part, parent)
        setattr(part, f'_{field}', value)  # Past rclpy's checks, as a C++ publisher has none.
    return message


def repeated(values, kind, lengths):
    return st.builds(
        lambda some, length: array.array(kind, (some * length)[:length]),
        st.lists(values, min_size=1, max_size=7),
        st.sampled_from(lengths),
    )


POSE = placed('pose.pose.position', 'pose.pose.orientation')
SCAN = HEADER | {
    **dict.fromkeys(['angle_min', 'angle_max', 'angle_increment', 'time_increment'], SINGLES),
    **dict.fromkeys(['range_min', 'range_max', 'scan_time'], SINGLES),
    'ranges': repeated(SINGLES | st.floats(0, 9), 'f', [0, 1, 2, 5, 360, 1455, 100_001]),
}
MAP = placed('info.origin.position', 'info.origin.orientation') | {
    'info.resolution': SINGLES | st.sampled_from([0.001, 10.0]),
    'info.width': st.integers(0, 2**32 - 1) | st.just(1),
    'info.height': st.integers(0, 2**32 - 1) | st.just(1),
    'data': repeated(st.sampled_from([0, 100, -1, 50, -128]), 'b', [0, 1, 20, 400]),
}


@pytest.fixture(scope='module')
def robot():
    with Graph() as graph:
        node = start_localizer(graph)
        yield Robot(graph).connect()
        assert node.stop() == 0


@pytest.fixture(autouse=True)
def tracking_before_and_after(robot):
    def recover():
        robot.send_map(OFFICE)
        robot.drive(3)
        robot.send_pose()
        robot.localize()

    graph = robot.graph
    recover()
    with (
        graph.listening(PoseArray, 'particle_poses', raw=True) as clouds,
        graph.listening(Marker, 'fulcrums', raw=True) as markers,
        graph.listening(TFMessage or Marker, '/tf') as transforms,
    ):
        yield
        recover()
    points = [pose.pose.pose.position for pose in robot.poses]
    points += [
        pose.position
        for raw in clouds[::8]
        for pose in deserialize_message(raw, PoseArray).poses[:9]
    ]
    points += [point for raw in markers[::8] for point in deserialize_message(raw, Marker).points]
    links = [link for message in transforms for link in message.transforms]
    points += [
        link.transform.rotation
        for link in links
        if link.header.frame_id == 'map' and link.header.stamp.sec
    ]
    assert np.isfinite([(point.x, point.y, point.z) for point in points]).all()
    assert np.isfinite([pose.pose.covariance for pose in robot.poses]).all()
    output = graph.processes[0].output
    assert not any(sign in output for sign in ('Traceback', 'Withheld', 'RuntimeWarning')), output


@examples
@given(damage(SCAN))
def test_scans(robot, changes):
    sample = robot.advance()
    robot.send_odometry(sample)
    robot.scans.publish(damaged(robot.scan_message(sample), changes))
    robot.drive(1)


@examples
@given(damage(POSE | {'child_frame_id': FRAMES}))
def test_odometry(robot, changes):
    sample = robot.advance()
    robot.odometry.publish(damaged(robot.odometry_message(sample), changes))
    robot.scans.publish(robot.scan_message(sample))
    robot.drive(1)


@examples
@given(damage(POSE | {'pose.covariance': repeated(DOUBLES, 'd', [36]).map(np.array)}))
def test_initial_poses(robot, changes):
    robot.initial_poses.publish(damaged(pose_message(robot.simulation.truth), changes))
    robot.drive(2)


@examples
@given(damage(MAP))
def test_maps(robot, changes):
    small = OccupancyMap(OFFICE.cells[:20, :20], OFFICE.resolution)
    robot.send_map(damaged(map_message(small, 0.0, 'map'), changes))
    robot.drive(3)


@pytest.mark.parametrize('part', ['scans', 'odometry', 'initial_poses'])
def test_bytes_that_are_no_message(robot, part):
    sample = robot.advance()
    message = {
        'scans': robot.scan_message(sample),
        'odometry': robot.odometry_message(sample),
        'initial_poses': pose_message(sample.truth),
    }[part]
    whole = serialize_message(message)
    not_utf8 = whole[:16] + b'\xff\xfe' + whole[18:]
    endless_frame = whole[:12] + b'\xff\xff\xff\x7f' + whole[16:]
    for data in (whole[:4], whole[:40], not_utf8, endless_frame):
        getattr(robot, part).publish(data)
        robot.drive(2)
    starts = robot.graph.processes[0].output.count('Starting at')
    robot.send_pose(stamp=robot.time)
    robot.drive_until(lambda: robot.graph.processes[0].output.count('Starting at') > starts)


@needs('tf2_ros')
@examples
@given(damage(placed('transform.translation', 'transform.rotation') | {'child_frame_id': FRAMES}))
def test_transforms(robot, changes):
    link = damaged(transform_message(robot.time, 'odom', 'base_footprint', Pose()), changes)
    if link.header.frame_id != 'map':  # Or it would pass for the node's own.
        robot.tf.publish(TFMessage(transforms=[link]))
    robot.fix_frame('base_footprint', 'laser', Pose(robot.simulation.settings.laser_x))
    robot.drive(2)
