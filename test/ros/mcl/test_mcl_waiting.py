"""Whatever makes ``lipdf_mcl`` wait is named, in the log and in its status."""

import contextlib

import pytest

from support.robot import CLOSE, OFFICE, Robot, start_localizer
from support.ros import BEST_EFFORT, Graph, needs

# isort: split
from nav_msgs.msg import OccupancyGrid
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, Range

from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import to_stamp
from lipdf_localization.ros.common.transforms import TFMessage


@pytest.fixture(scope='module')
def robot():
    with Graph() as graph:
        node = start_localizer(graph, {'use_sim_time': True, 'recovery': False})
        yield Robot(graph).connect()
        assert node.stop() == 0
        assert 'Traceback' not in node.output


def expect(robot, *phrases, step=lambda: None, logged=False):
    def is_named():
        texts = [robot.health['message'] + robot.health['warnings']]
        texts += [robot.graph.processes[0].output] if logged else []
        return all(phrase in text for phrase in phrases for text in texts)

    robot.drive_until(is_named, f'the words {phrases}', step=step)


@contextlib.contextmanager
def advertised(robot, kind, topic, qos):
    publisher = robot.advertise(kind, topic, qos)
    yield publisher
    robot.graph.node.destroy_publisher(publisher)


def localize(robot, **options):
    robot.send_map(OFFICE)
    robot.send_pose()
    robot.localize(**options)


def test_no_map_and_no_scans(robot):
    expect(robot, 'no map on /map: nothing publishes it', 'map_server', logged=True)
    expect(robot, 'no scans on /scan: its publisher probe is silent', logged=True)
    assert robot.health['state'] == 'waiting'
    robot.wait_for_lock(True, step=lambda: None)
    lines = robot.graph.processes[0].output.splitlines()
    active, warned = (
        float(next(line for line in lines if word in line).split()[1].strip('[]'))
        for word in ('Active.', '[WARN]')
    )
    assert warned > active + 5.0  # Inputs that set in by then make a healthy start.


def test_a_map_of_the_wrong_qos(robot):
    with advertised(robot, OccupancyGrid, 'map', BEST_EFFORT):
        expect(robot, 'QoS does not match: probe publishes best effort; make it reliable')


def test_scans_on_another_topic_or_of_another_type(robot):
    assert robot.graph.set_parameter('amcl', 'scan_topic', 'lidar').successful
    expect(robot, 'no scans on /lidar: nothing publishes it (this type is published on /scan)')
    with advertised(robot, PointCloud2, 'points', 1):
        expect(robot, 'point clouds are published on /points: name one in cloud_topics')
    with advertised(robot, Range, 'lidar', 1):
        expect(robot, 'publishes sensor_msgs/msg/Range, but')
    assert robot.graph.set_parameter('amcl', 'scan_topic', 'scan').successful


def test_no_odometry(robot):
    def scan_only():
        robot.scans.publish(robot.scan_message(robot.advance()))

    expect(
        robot,
        'no odometry on the topic odom',
        'odom_topic',
        'laser_only',
        step=scan_only,
        logged=True,
    )
    assert 'no scans' not in robot.health['message']


def test_sim_time_without_a_clock_and_scans_of_another_clock(robot):
    localize(robot)
    expect(robot, 'nothing comes on /clock', step=robot.step, logged=True)
    with advertised(robot, Clock, '/clock', 1) as clock:

        def step():
            clock.publish(Clock(clock=to_stamp(robot.time - 900.0)))
            robot.step()

        expect(robot, "s ahead of this node's clock", 'use_sim_time', step=step, logged=True)
    assert robot.health['state'] == 'tracking'


def test_a_second_laser_that_is_silent(robot):
    localize(robot)
    assert robot.graph.set_parameter('amcl', 'extra_scan_topics', ['rear']).successful
    expect(robot, 'no scans on /rear', step=robot.step, logged=True)
    assert robot.health['state'] == 'tracking'
    assert robot.graph.set_parameter('amcl', 'extra_scan_topics', []).successful


def test_scans_far_ahead_of_odometry(robot):
    localize(robot)
    expect(
        robot,
        's after the newest odometry from odom to base_footprint',
        'one clock',
        step=lambda: robot.step(lead=2.0 + 1e6),
        logged=True,
    )
    localize(robot)
    expect(robot, 'stamped 2.0', step=lambda: robot.step(lead=2.0))
    assert 'no scans' not in robot.health['message']
    robot.drive(45)  # Past the early scans' stamps, or they would mislead the next test.


@needs('tf2_ros')
def test_frames_that_tf_lacks(robot):
    graph = robot.graph
    for name, value in (('odom_topic', ''), ('odom_frame_id', 'wheels')):
        assert graph.set_parameter('amcl', name, value).successful
    expect(robot, 'no transform from wheels to base_footprint', 'odom_frame_id', step=robot.step)
    for name in ('odom_topic', 'odom_frame_id'):
        assert graph.set_parameter('amcl', name, 'odom').successful

    def step():
        sample = robot.advance()
        robot.send_odometry(sample)
        robot.scans.publish(robot.scan_message(sample, frame='unknown'))

    with advertised(robot, TFMessage, '/tf_static', 1):
        expect(robot, 'to the laser frame unknown', 'make it transient local', step=step)


@pytest.mark.parametrize('fall', [60.0, 1.0])
def test_a_clock_that_falls_back_is_no_motion(robot, fall):
    with advertised(robot, Clock, '/clock', 1) as clock:

        def step(hold=False):
            clock.publish(Clock(clock=to_stamp(robot.time + 0.1)))
            robot.step(hold)

        localize(robot, step=step)
        robot.drive(40, step=step)
        robot.drive(3, step=step, hold=True)
        robot.graph.wait_for(lambda: robot.stamp_of(robot.poses[-1]) == robot.time, 'a pose')
        robot.samples.clear()
        robot.time -= fall
        robot.simulation.odometry = robot.simulation.odometry.compose(Pose(0.5, 0.0, 0.0))
        first = robot.time
        assert robot.drive(10, step=step, hold=True)[2:].max() < CLOSE
        assert robot.stamp_of(robot.poses[-1]) < first + 10.0
