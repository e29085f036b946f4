"""One ``lipdf_mcl`` process, and what can be asked of it while it tracks."""

import contextlib
import math

import numpy as np
import pytest

from support.robot import CLOSE, LASER_X, OFFICE, Robot, corrections, pose_message, start_localizer
from support.ros import BEST_EFFORT, Graph, needs

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty
from visualization_msgs.msg import Marker

from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import LATCHED, pose_from_message, transform_message
from lipdf_localization.ros.common.transforms import HAS_TF, TFMessage


@pytest.fixture(scope='module')
def shared_robot():
    with Graph() as graph:
        robot = Robot(graph)
        robot.send_map(OFFICE)  # Latched before the node starts.
        node = start_localizer(graph)
        robot.connect().localize()  # With no initial pose.
        yield robot
        assert node.stop() == 0, node.output[-4000:]
        assert 'Traceback' not in node.output, node.output


@pytest.fixture
def robot(shared_robot):
    shared_robot.send_pose(stamp=shared_robot.time)
    shared_robot.localize()
    return shared_robot


@contextlib.contextmanager
def changed(robot, **values):
    graph = robot.graph
    before = {name: graph.get_parameter('amcl', name) for name in values}
    for name, value in values.items():
        assert graph.set_parameter('amcl', name, value).successful
    try:
        yield
    finally:
        for name, value in reversed(before.items()):
            assert graph.set_parameter('amcl', name, value or type(values[name])()).successful


def said(robot, text):
    return text in robot.graph.processes[0].output


def test_it_tracks_and_reports_its_health(robot):
    diagnostics = robot.graph.listen(DiagnosticArray, '/diagnostics', 10)
    assert np.sqrt(np.mean(robot.drive(100) ** 2)) < 0.06
    covariance = robot.poses[-1].pose.covariance.reshape(6, 6)
    assert np.array_equal(np.flatnonzero(covariance.diagonal()), [0, 1, 5])
    assert robot.poses[-1].header.frame_id == 'map'
    robot.drive_until(lambda: len(diagnostics) > 1, 'diagnostics')
    status = diagnostics[-1].status[0]
    values = {entry.key: entry.value for entry in status.values}
    assert (status.level, status.message) == (DiagnosticStatus.OK, 'tracking')
    assert status.name == 'amcl: localization'
    assert float(values['fit']) > 0.8
    assert {'calibration', 'odometry_travel_scale', 'odometry_turn_scale'} <= values.keys()
    assert all(float(values[key]) > 0 for key in ('update_ms', 'scan_hz', 'odometry_hz'))


def test_a_late_subscriber_gets_the_pose(robot):
    (offered,) = robot.graph.node.get_publishers_info_by_topic('/amcl_pose')
    assert offered.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert offered.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    late = robot.graph.listen(PoseWithCovarianceStamped, 'amcl_pose', LATCHED)
    robot.graph.wait_for(lambda: late, 'the latched pose')
    assert robot.error(late[-1]) < CLOSE


def test_particles_and_fulcrums_lie_round_the_robot(robot):
    with (
        robot.graph.listening(PoseArray, 'particle_poses') as clouds,
        robot.graph.listening(Marker, 'fulcrums') as markers,
    ):
        robot.drive_until(lambda: clouds and any(m.points for m in markers), 'both clouds')
    marker = next(marker for marker in markers if marker.points)
    assert len(marker.points) == len(marker.colors)
    assert 500 <= len(clouds[-1].poses) <= 2000
    for message, points in (
        (clouds[-1], [p.position for p in clouds[-1].poses]),
        (marker, marker.points),
    ):
        centre = Pose(*np.median([(point.x, point.y) for point in points], axis=0))
        assert centre.distance_to(robot.samples[robot.stamp_of(message)].truth) < 0.5


@needs('nav2_msgs')
def test_nav2s_own_cloud_and_service(robot):
    from nav2_msgs.msg import ParticleCloud
    from nav2_msgs.srv import SetInitialPose

    with robot.graph.listening(ParticleCloud, 'particle_cloud') as clouds:
        robot.drive_until(lambda: clouds, 'a particle cloud')
    assert sum(particle.weight for particle in clouds[0].particles) == pytest.approx(1.0)
    request = SetInitialPose.Request(pose=pose_message(robot.simulation.kidnap()))
    robot.graph.call(SetInitialPose, 'set_initial_pose', request)
    assert robot.drive(3).max() < CLOSE


def test_a_standing_robot_is_silent_until_asked(robot):
    with changed(robot, update_min_d=0.25):
        robot.drive(1)

        def is_silent():
            seen, reports = len(robot.poses), len(robot.statuses)
            robot.drive_until(lambda: len(robot.statuses) > reports + 1, hold=True)
            return len(robot.poses) == seen

        robot.graph.wait_for(is_silent, 'silence')
        robot.graph.call(Empty, 'request_nomotion_update')
        seen = len(robot.poses)
        robot.drive_until(lambda: len(robot.poses) > seen, 'a pose', hold=True)


def test_a_blind_robot_coasts_on_odometry_for_a_while(robot):
    def blind_step():
        sample = robot.advance()
        robot.send_odometry(sample)
        scan = robot.scan_message(sample)
        scan.ranges = [math.inf, math.nan, 0.0] * 120
        robot.scans.publish(scan)

    assert robot.drive(10, step=blind_step).max() < 0.3
    assert said(robot, 'no usable beam')
    with changed(robot, lock_position_sigma=1e3, lock_heading_sigma=1e3):
        robot.drive_until(lambda: robot.health['state'] == 'coasting', 'coasting', blind_step)
        assert robot.statuses[-1].level == DiagnosticStatus.WARN
        robot.wait_for_lock(False, step=blind_step)
    robot.wait_for_lock(True, step=blind_step)  # Once the covariance has grown.
    assert robot.health['state'] == 'coasting'


def test_every_jump_is_logged_with_its_evidence(robot):
    robot.wait_for_lock(False)
    jumps = robot.graph.processes[0].output.count('moved the pose')
    for _ in range(2):  # Within the period for which like warnings are held back.
        robot.simulation.kidnap()
        robot.localize()
    assert robot.graph.processes[0].output.count('moved the pose') >= jumps + 2
    robot.drive_until(lambda: 'moved the pose' in robot.health['warnings'], 'the evidence')
    robot.wait_for_lock(False)


def test_a_lost_robot_is_locked_until_a_search_on_request_finds_it(robot):
    with changed(robot, recovery=False):
        robot.simulation.kidnap()
        robot.drive_until(lambda: robot.health['state'] == 'lost', 'lost')
        assert robot.statuses[-1].level == DiagnosticStatus.ERROR
        robot.wait_for_lock(True)
        assert robot.drive(5).min() > 1.0
        robot.graph.call(Empty, 'reinitialize_global_localization')
        robot.localize()
        robot.wait_for_lock(False)


def test_motion_since_an_initial_poses_stamp_is_added(robot):
    with changed(robot, max_beams=0):  # So that no scan can make up for a mistake.
        then, stamp = robot.simulation.truth, robot.time
        robot.drive_until(lambda: robot.simulation.truth.distance_to(then) > 1.0)
        robot.send_pose(then._replace(x=then.x + 5.0), stamp=stamp)
        robot.drive_until(lambda: robot.error(robot.poses[-1]) > 3.0, 'the new pose')
        truth = robot.samples[robot.stamp_of(robot.poses[-1])].truth
        assert robot.pose.distance_to(truth._replace(x=truth.x + 5.0)) < 0.4


@pytest.mark.parametrize('frame', ['nowhere', ''])
def test_an_initial_pose_in_an_unknown_frame_is_refused(robot, frame):
    robot.send_pose(Pose(1.0, 2.0, 0.0), frame)
    robot.graph.wait_for(lambda: said(robot, f"it is in frame '{frame}'"), 'the refusal')
    assert robot.drive(5).max() < CLOSE


def test_an_initial_pose_from_a_best_effort_publisher(robot):
    publisher = robot.graph.publisher(PoseWithCovarianceStamped, 'initialpose', BEST_EFFORT)
    with changed(robot, recovery=False):
        message = pose_message(robot.simulation.kidnap(), '/map')

        def step():
            publisher.publish(message)
            robot.step(hold=True)

        robot.localize(step=step)


@needs('tf2_ros')
def test_an_initial_pose_in_another_frame_is_transformed(robot):
    world = Pose(3.0, 4.0, 1.0)
    robot.fix_frame('world', 'map', world.inverse())
    with changed(robot, recovery=False):
        robot.drive(3)
        robot.send_pose(world.step_to(robot.simulation.kidnap()), 'world')
        robot.graph.wait_for(lambda: said(robot, 'from a message in frame world'), 'the pose')
        assert robot.drive(3).max() < CLOSE


def test_scans_a_little_ahead_of_odometry_wait_and_are_used(robot):
    def count_dropped():
        reports = len(robot.statuses)
        robot.drive_until(lambda: len(robot.statuses) > reports + 1, 'a report')
        return robot.health['dropped_scans']

    def early_poses():
        return sum(round(robot.stamp_of(pose) * 100) % 10 == 5 for pose in robot.poses[seen:])

    dropped, seen = count_dropped(), len(robot.poses)
    robot.drive_until(lambda: early_poses() >= 20, 'poses of early scans', lead=0.05)
    assert count_dropped() == dropped


@needs('tf2_ros')
@pytest.mark.parametrize('odom_topic', ['odom', ''])
def test_map_to_odom_fits_tfs_odometry_whatever_the_topic_says(robot, odom_topic):
    def pairs():
        poses = {robot.stamp_of(pose): pose for pose in robot.poses[seen:]}
        links = {round(robot.stamp_of(link) - 0.5, 3): link for link in corrections(received)}
        return [(stamp, links[stamp], poses[stamp]) for stamp in poses.keys() & links]

    with robot.graph.listening(TFMessage, '/tf') as received, changed(robot, odom_topic=''):
        robot.drive(3)
        robot.topic_offset = robot.topic_offset.compose(Pose(1.0, 0.0, math.radians(20)))
        with changed(robot, odom_topic=odom_topic, transform_tolerance=0.5):
            source = 'topic' if odom_topic else 'tf'
            robot.drive_until(lambda: robot.health['odometry_source'] == source, source)
            robot.drive(1)
            seen = len(robot.poses)
            received.clear()
            robot.drive_until(lambda: len(pairs()) >= 20, 'poses with their transforms')
            found = pairs()
    for stamp, link, pose in found:
        assert robot.error(pose) < CLOSE
        base = read_transform(link).compose(Transform.from_pose(robot.samples[stamp].odometry))
        assert link.child_frame_id == 'odom'
        np.testing.assert_allclose(base.planar(), pose_from_message(pose.pose.pose), atol=1e-5)


@needs('tf2_ros')
def test_tf2_finds_the_robot_in_the_map(robot):
    import rclpy.time
    import tf2_ros

    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, robot.graph.node)
    query = 'map', 'base_footprint', rclpy.time.Time()
    robot.drive_until(lambda: buffer.can_transform(*query), 'the transform', hold=True)
    listener.unregister()
    found = read_transform(buffer.lookup_transform(*query)).planar()
    assert found.distance_to(robot.simulation.truth) < CLOSE


@needs('tf2_ros')
def test_tf_broadcast_stops_the_transform_only(robot):
    with changed(robot, tf_broadcast=False), robot.graph.listening(TFMessage, '/tf') as received:
        robot.drive(3)
        received.clear()
        robot.drive_until(lambda: len(received) > 10)
        assert robot.drive(5).max() < CLOSE
        assert not corrections(received)


@needs('tf2_ros')
def test_a_second_localizer_is_noticed(robot):
    assert not said(robot, 'another node')

    def step():
        robot.step()
        link = transform_message(robot.time + 0.33, 'map', 'odom', Pose())
        robot.tf.publish(TFMessage(transforms=[link]))

    robot.drive_until(lambda: 'another node also' in robot.health['warnings'], step=step)


@pytest.mark.parametrize('topic', ['scan', 'rear_scan'])
def test_two_lasers(robot, topic):
    rear = robot.advertise(LaserScan, topic, BEST_EFFORT)
    if HAS_TF:
        robot.fix_frame('base_footprint', 'rear', Pose(LASER_X, 0.0, math.pi))

    def step():
        sample = robot.advance()
        robot.send_odometry(sample)
        back = round(robot.time * 10) % 2
        scan = robot.scan_message(sample, frame='rear' if back else 'laser')
        scan.ranges = scan.ranges[180:] if back else scan.ranges[:180]
        scan.angle_min += math.pi if back and not HAS_TF else 0.0
        (rear if back else robot.scans).publish(scan)

    def heard():
        return {round(robot.stamp_of(pose) * 10) % 2 for pose in robot.poses[-2:]} == {0, 1}

    with changed(robot, extra_scan_topics=[topic]):
        robot.drive(2, step=step)
        robot.drive_until(heard, 'poses from both lasers', step=step)
        assert robot.drive(40, step=step).max() < CLOSE


@pytest.mark.parametrize(
    'values',
    [
        {'min_particles': 100, 'max_particles': 100},
        {'laser_model_type': 'likelihood_field_prob', 'do_beamskip': True, 'laser_max_range': 12},
        {'laser_model_type': 'beam', 'max_beams': 60},
        {'robot_model_type': 'omnidirectional', 'alpha5': 0.1},
        {'weight_update': 'direct', 'backend': 'numpy'},
    ],
    ids=lambda values: '-'.join(values),
)
def test_live_changes_keep_the_pose(robot, values):
    with changed(robot, recovery=False, **values):
        assert robot.drive(20).max() < CLOSE
        if 'max_particles' in values:
            robot.drive_until(lambda: robot.health['particles'] == '100', 'fewer particles')
        if 'backend' in values:
            robot.drive_until(lambda: robot.health['backend'] == 'numpy', 'the back end')


def test_a_backlog_of_scans_is_skipped(robot):
    many = {'max_particles': 100_000, 'min_particles': 100_000}
    with changed(robot, weight_update='direct', backend='numpy', **many):
        robot.drive_until(lambda: robot.health['particles'] == '100000', 'a slow filter')

        def burst():
            for _ in range(40):
                robot.step(hold=True)

        robot.drive_until(lambda: 'skipping scans' in robot.health['warnings'], step=burst)
        assert robot.drive(2, hold=True).max() < CLOSE


def test_topics_and_frames_change_live(robot):
    usual, robot.scans = robot.scans, robot.advertise(LaserScan, 'front/scan', 10)
    with changed(robot, scan_topic='front/scan', global_frame_id='/floor'):
        assert robot.drive(5).max() < CLOSE
        assert robot.poses[-1].header.frame_id == 'floor'
    robot.scans = usual


@pytest.mark.parametrize(
    ('name', 'value', 'cause'),
    [
        ('min_particles', 5000, 'above max_particles'),
        ('laser_max_range', 'far', 'laser_max_range must be a finite number'),
        ('robot_model_type', 'my::Plugin', 'robot_model_type must be one of'),
        ('scan_topic', 'two words', 'scan_topic must be a topic name'),
        ('map_topic', '', 'map_topic must be a topic name'),
        ('base_frame_id', '', 'base_frame_id must name a frame'),
        ('map_file', 'absent.yaml', 'absent.yaml'),
        ('protected_map_file', 'absent.yaml', 'absent.yaml'),
        ('bond_heartbeat_period', 1.0, 'read-only'),
    ],
)
def test_a_bad_change_is_refused_with_its_cause(robot, name, value, cause):
    before = robot.graph.get_parameter('amcl', name)
    result = robot.graph.set_parameter('amcl', name, value)
    assert not result.successful
    assert cause in result.reason
    assert robot.graph.get_parameter('amcl', name) == before
    assert robot.drive(2).max() < CLOSE
