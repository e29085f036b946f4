"""Scans meet their odometry and mount, whatever the clocks, frames and messages do."""

import dataclasses
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed import MAX_LASERS, Feed
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.laser import MAX_WAITING_SCANS
from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import MAX_BEAMS
from support import bags
from support.bags import MOUNT, true_pose, wheel_pose
from support.seeds import seed

ROOM = OccupancyMap(bags.room_cells(), 0.05, Pose(-0.025, -0.025, 0.0))


class Robot:
    """A feed with its TF and localizer, and the robot of `support.bags` to drive them."""

    def __init__(self, *, mounted=True, **values):
        self.settings = RobotSettings(random_seed=seed(1), **values)
        self.tree = TransformTree()
        self.feed = Feed(self.settings, self.tree)
        self.localizer = Localizer(ROOM, self.settings)
        if mounted:
            self.tf(0.0, MOUNT, 'base_footprint', 'laser', static=True)

    def tf(self, stamp, pose, parent='odom', child='base_footprint', *, static=False, roll=0.0):
        (link,) = bags.tf(stamp, pose, parent, child, roll).transforms
        self.tree.add(parent, child, read_transform(link), static=static)

    def odometry(self, stamp, pose=None, **frames):
        self.feed.add_odometry(bags.odometry(stamp, pose or wheel_pose(stamp), **frames))

    def scan(self, stamp, pose=None):
        ranges = bags.room_ranges((pose or true_pose(stamp)).compose(MOUNT))
        self.feed.add_scan(bags.scan(stamp, ranges))
        return list(self.feed.take())

    def localize(self, stamp, pose=None):
        return [self.feed.update(self.localizer, reading) for reading in self.scan(stamp, pose)]

    def drive(self, stamps):
        """Return the error at the end."""
        for stamp in stamps:
            self.odometry(stamp)
            estimates = self.localize(stamp)
        return estimates[-1].pose.distance_to(true_pose(stamps[-1]))

    def notices(self):
        return ' '.join(self.feed.take_notices().values())


def test_odometry_is_interpolated_to_the_stamp_across_a_half_turn():
    robot = Robot()
    robot.odometry(10.0, Pose(1.0, 2.0, 3.1))
    robot.odometry(10.1, Pose(1.2, 2.0, -3.1))
    (reading,) = robot.scan(10.025)
    assert reading.odometry == pytest.approx((1.05, 2.0, 3.1 + (math.tau - 6.2) / 4))


@pytest.mark.parametrize(('yaw', 'expected'), [(0.0, (0.2, -2.0)), (math.pi, (0.2, 2.0))])
def test_an_upside_down_laser_mirrors_its_beams(yaw, expected):
    robot = Robot(mounted=False)
    robot.tf(0.0, Pose(0.2, 0.0, yaw), 'base_footprint', 'laser', static=True, roll=math.pi)
    robot.odometry(10.0)
    robot.feed.add_scan(bags.scan(10.0, [2.0], first=math.pi / 2))
    (reading,) = robot.feed.take()
    assert reading.scan.end_points()[0] == pytest.approx(expected, abs=1e-6)


def test_without_tf_the_mount_comes_from_parameters_and_that_is_said_once():
    feed = Feed(RobotSettings(laser_x=0.3, laser_roll=math.pi))
    notices = []
    for stamp in (1.0, 1.1):
        feed.add_odometry(bags.odometry(stamp, Pose(), child='base_link'))
        feed.add_scan(bags.scan(stamp, [2.0], first=math.pi / 2))
        (reading,) = feed.take()
        assert reading.scan.end_points()[0] == pytest.approx((0.3, -2.0), abs=1e-6)
        notices.append('mount' in feed.take_notices())
    assert notices == [True, False]


def test_odometry_of_another_frame_of_the_robot_is_moved_to_the_base():
    robot = Robot()
    robot.tf(0.0, Pose(0.5, 0.0, 0.0), 'base_footprint', 'axle', static=True)
    robot.odometry(10.0, Pose(1.0, 1.0, math.pi / 2), child='axle')
    assert robot.scan(10.0)[0].odometry == pytest.approx((1.0, 0.5, math.pi / 2))


@pytest.mark.parametrize('source', ['odometry', 'tf'])
def test_a_clock_that_falls_is_no_motion_and_output_resumes_at_once(source):
    robot = Robot()
    send = getattr(robot, source)
    for stamp in (159.9, 160.0):
        send(stamp, Pose(5.0, 1.0, 0.5))
        (before,) = robot.scan(stamp)
    assert not robot.scan(160.1)
    send(100.0, Pose())
    (after,) = robot.scan(100.0)
    assert (after.scan.stamp, after.restart, robot.feed.dropped_scans) == (100.0, True, 1)
    assert after.odometry == pytest.approx(before.odometry)
    send(100.1, Pose(0.1, 0.0, 0.0))
    assert after.odometry.step_to(robot.scan(100.1)[0].odometry) == pytest.approx((0.1, 0, 0))
    assert 'fell back' in robot.notices()


def test_a_scan_just_ahead_of_tf_waits_and_is_used():
    robot = Robot()
    robot.tf(10.0, Pose())
    assert not robot.scan(10.05)
    robot.tf(10.1, Pose(0.1, 0.0, 0.0))
    assert [reading.odometry.x for reading in robot.feed.take()] == pytest.approx([0.05])
    assert not robot.notices()


@pytest.mark.parametrize(
    ('offset', 'words'), [(2.0, '2.00 s after the'), (-2.0, '2.00 s before the')]
)
def test_stamps_two_seconds_off_name_the_frames_and_the_gap(offset, words):
    robot = Robot()
    for stamp in bags.stamps(40):
        robot.tf(stamp, Pose())
        robot.scan(stamp + offset)
    notices = robot.notices()
    assert words in notices
    assert 'from odom to base_footprint' in notices
    assert 'one clock' in notices


@pytest.mark.parametrize('source', ['odometry', 'tf'])
@pytest.mark.parametrize('patience', [1.0, 10.0])
def test_odometry_that_starts_late_is_not_blamed_on_the_clocks(source, patience):
    robot, used, notices = Robot(transform_tolerance=patience), 0, ''
    for index, stamp in enumerate(bags.stamps(40)):
        if index >= 29:
            getattr(robot, source)(stamp, Pose())
        used += len(robot.scan(stamp))
        notices += robot.notices()
    assert 11 <= used <= 14
    assert 'before the odometry from odom to base_footprint began' in notices
    assert 'clock' not in notices


@pytest.mark.parametrize('tree', [None, TransformTree()])
def test_a_robot_without_odometry_is_told_of_laser_only(tree):
    feed = Feed(RobotSettings(), tree)
    feed.add_scan(bags.scan(10.0, frame='base_footprint'))
    assert not list(feed.take())
    assert 'set laser_only' in feed.waiting_for()


def test_laser_only_ignores_odometry_and_ties_the_map_to_the_localizers_own_path():
    robot = Robot(laser_only=True)
    robot.feed.set_initial_pose(bags.START, stamp=0.0)
    for stamp in bags.stamps(30):
        robot.odometry(stamp, Pose(stamp))
        (reading,) = robot.scan(stamp)
        estimate = robot.feed.update(robot.localizer, reading)
    assert (reading.odometry, robot.feed.odometry_source) == (None, 'laser')
    correction = robot.feed.map_to_odom(reading, estimate.pose).planar()
    assert correction.compose(robot.localizer.motion) == pytest.approx(estimate.pose)


def test_turning_laser_only_off_again_is_no_motion():
    robot, readings = Robot(), []
    for stamp, alone in ((10.0, False), (10.1, True), (10.2, False)):
        robot.feed.configure(robot.settings.updated({'laser_only': alone}))
        robot.odometry(stamp, Pose(stamp))
        readings += robot.scan(stamp)
    assert [reading.restart for reading in readings] == [False, True, True]
    assert readings[2].odometry == pytest.approx(readings[0].odometry)


def test_a_scan_past_the_limit_is_refused_and_counted():
    robot = Robot(laser_only=True)
    robot.feed.add_scan(bags.scan(10.0, np.ones(MAX_BEAMS + 1)))
    (reading,) = robot.feed.take()
    assert (len(reading.scan.ranges), robot.feed.refused_scans) == (0, 1)
    assert f'the limit is {MAX_BEAMS}' in robot.notices()


def test_a_wrong_odometry_frame_is_named_with_the_frames_that_exist():
    robot = Robot(odom_frame_id='odom_combined')
    robot.tf(10.0, Pose())
    assert not robot.scan(10.0)
    reason = robot.feed.waiting_for()
    assert 'no transform from odom_combined to base_footprint' in reason
    assert 'base_footprint, odom, laser' in reason


def test_a_missing_mount_is_named_and_not_guessed():
    robot = Robot(mounted=False)
    for stamp in bags.stamps(30):
        robot.tf(stamp, Pose())
        assert not robot.scan(stamp)
    assert 'no transform from base_footprint to the laser frame laser' in robot.notices()


@pytest.mark.parametrize('tf_lag', [0.0, 0.02])
def test_map_to_odom_fits_tf_although_the_topic_disagrees(tf_lag):
    robot, ekf = Robot(), Pose(1.0, 0.0, math.radians(20))
    for stamp in bags.stamps(10):
        robot.tf(stamp - tf_lag, ekf.compose(wheel_pose(stamp - tf_lag)))
        robot.odometry(stamp)
        (reading,) = robot.scan(stamp)
    pose = Pose(3.0, 4.0, -1.0)
    correction = robot.feed.map_to_odom(reading, pose).planar()
    assert correction.compose(ekf.compose(wheel_pose(stamp))) == pytest.approx(pose, abs=1e-3)


def test_the_two_sources_are_never_mixed_in_one_step():
    robot, ekf = Robot(), Pose(1.0, 0.0, math.radians(20))
    path, sources = [], []
    for index, stamp in enumerate(stamps := bags.stamps(90)):
        robot.tf(stamp, ekf.compose(wheel_pose(stamp)))
        if not 20 <= index < 60:
            robot.odometry(stamp)
        path += [reading.odometry for reading in robot.scan(stamp)]
        sources.append(robot.feed.odometry_source)
    assert sources[10::40] + sources[-1:] == ['topic', 'tf', 'topic']
    assert np.array(path) == pytest.approx(np.array([wheel_pose(t) for t in stamps]), abs=1e-6)


def test_an_odometry_reset_between_two_scans_keeps_the_pose():
    robot = Robot()
    robot.feed.set_initial_pose(bags.START)
    estimates = []
    for index, stamp in enumerate(bags.stamps(12)):
        for moment in (stamp - 0.02, stamp + 0.03):
            robot.odometry(moment, Pose(12.0, 3.0, 1.2) if moment < 100.5 else Pose())
        estimates += robot.localize(stamp, bags.START)
        assert estimates[index].pose.distance_to(bags.START) < 0.1
    assert sum(bool(estimate.warnings) for estimate in estimates) == 1


def test_stamps_in_bunches_are_no_reset():
    robot = Robot()
    robot.odometry(10.0, Pose())
    robot.odometry(10.002, Pose(0.1, 0.0, 0.0))
    assert robot.scan(10.001)[0].odometry.x == pytest.approx(0.05)


@pytest.mark.parametrize('fault', [math.nan, 1e256, 'no rotation'])
def test_a_bad_odometry_sample_is_left_out(fault):
    robot = Robot()
    bad = bags.odometry(10.1, Pose(5.0 if fault == 'no rotation' else fault))
    bad.pose.pose.orientation.w = float(fault != 'no rotation')
    robot.odometry(10.0, Pose())
    robot.feed.add_odometry(bad)
    robot.odometry(10.2, Pose(0.2, 0.0, 0.0))
    assert robot.scan(10.1)[0].odometry == pytest.approx((0.1, 0.0, 0.0))
    assert 'ignored an odometry message' in robot.notices()


def test_a_second_publisher_on_the_odometry_topic_is_ignored():
    robot = Robot()
    robot.odometry(10.0, Pose())
    robot.odometry(10.05, Pose(9.0), parent='world')
    robot.odometry(10.1, Pose())
    assert robot.scan(10.05)[0].odometry == Pose()
    assert 'two nodes' in robot.notices()


def test_an_early_pose_with_no_stamp_or_covariance_is_kept_and_corrected():
    robot = Robot()
    robot.feed.set_initial_pose(bags.START.compose(Pose(0.0, 0.1)), np.zeros((3, 3)), 0.0)
    assert robot.drive(bags.stamps(15)) < 0.04


def test_motion_since_the_stamp_of_an_initial_pose_is_added():
    robot = Robot(max_beams=0)
    for stamp in bags.stamps(21):
        robot.odometry(stamp)
    robot.feed.set_initial_pose(true_pose(100.5), stamp=100.5)
    assert robot.drive([102.1]) < 0.1


@pytest.mark.parametrize('pose', [Pose(math.nan), Pose(0.0, 1e30), Pose(yaw=math.inf)])
def test_a_bad_initial_pose_is_refused_and_the_good_one_stays(pose):
    robot = Robot(max_beams=0)
    robot.feed.set_initial_pose(bags.START)
    with pytest.raises(InputError, match='initial pose'):
        robot.feed.set_initial_pose(pose)
    assert robot.drive([100.0]) < 0.05


def test_a_frame_in_the_map_can_be_looked_up_and_an_unknown_one_cannot():
    tree = TransformTree()
    tree.add('/world', '/map', Transform.from_pose(Pose(5.0, 0.0, math.pi / 2)), static=True)
    pose = tree.lookup('map', 'world').planar().compose(Pose(1.0, 2.0, 0.0))
    assert pose == pytest.approx((2.0, 4.0, -math.pi / 2))
    assert tree.lookup('map', 'elsewhere') is None


def test_a_loop_in_tf_ends_the_lookup():
    tree = TransformTree()
    for parent, child in ('ab', 'bc', 'ca'):
        tree.add(parent, child, Transform(), static=True)
    assert tree.lookup('a', 'z') is None


def test_waiting_scans_and_lasers_are_bounded():
    feed = Feed(RobotSettings())
    for index in range(3 * MAX_WAITING_SCANS):
        feed.add_scan(bags.scan(1.0 + index))
    assert feed.dropped_scans == 2 * MAX_WAITING_SCANS
    for index in range(3 * MAX_LASERS):
        feed.add_scan(bags.scan(900.0, frame=f'laser{index}'))
    assert feed.dropped_scans == 3 * MAX_WAITING_SCANS + 2 * MAX_LASERS


def test_memory_stays_flat():
    robot, blocks = Robot(), []
    for index in range(6000):
        stamp = 100 + index / 10
        robot.odometry(stamp)
        robot.tf(stamp, Pose())
        robot.feed.add_scan(bags.scan(stamp))
        assert len(list(robot.feed.take())) == 1
        if index in (1000, 5999):
            blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 1000


NUMBERS = st.floats(width=32) | st.floats(-4, 4)
STAMPS = st.floats(99, 104) | st.sampled_from([0.0, 1.0, 2e9])
FRAMES = st.sampled_from(['', 'laser', '/laser', 'odom', 'base_footprint', 'other'])
POSES = st.builds(Pose, NUMBERS, NUMBERS, st.floats(-4, 4))
SCAN_FIELDS = ('angle_min', 'angle_increment', 'range_min', 'range_max', 'time_increment')
MESSAGES = st.builds(bags.odometry, STAMPS, POSES, FRAMES, FRAMES) | st.builds(
    lambda scan, fields: dataclasses.replace(scan, **fields),
    st.builds(bags.scan, STAMPS, st.lists(NUMBERS, max_size=12), FRAMES),
    st.dictionaries(st.sampled_from(SCAN_FIELDS), NUMBERS),
)


@settings(max_examples=40)
@given(st.lists(MESSAGES, max_size=12))
def test_tracking_goes_on_after_any_messages(messages):
    robot = Robot()
    robot.feed.set_initial_pose(bags.START)
    robot.drive(bags.stamps(3))
    for message in messages:
        (robot.feed.add_scan if hasattr(message, 'ranges') else robot.feed.add_odometry)(message)
        for reading in robot.feed.take():
            estimate = robot.feed.update(robot.localizer, reading)
            correction = robot.feed.map_to_odom(reading, estimate.pose)
            assert np.isfinite([*estimate.pose, *estimate.covariance.flat, *correction]).all()
    assert robot.drive(bags.stamps(100)[3:]) < 0.1
