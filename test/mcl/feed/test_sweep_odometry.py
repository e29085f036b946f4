"""A scan takes along the odometry of its sweep, and waits for it only where that pays."""

import pickle
from types import SimpleNamespace

import pytest

from lipdf_localization.mcl.feed import Feed
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from support import bags
from support.bags import wheel_pose

SOURCES = pytest.mark.parametrize('source', ['topic', 'tf'])
AXLE = Pose(0.3, 0.0, 0.2)  # The frame that the odometry is of, in the base's.


class Robot:
    """Sends odometry up to a time, to a feed whose localizer looks 0.1 s ahead."""

    def __init__(self, source='topic', period=0.02, **options):
        self.tree, self.dropped = TransformTree(), []
        self.feed = Feed(RobotSettings(), self.tree, on_drop=self.dropped.append, **options)
        self.tree.add('base_footprint', 'laser', Transform(), static=True)
        self.tree.add('axle', 'base_footprint', Transform.from_pose(AXLE.inverse()), static=True)
        self.source, self.period, self.now = source, period, 99.6
        self.localizer = SimpleNamespace(
            lookahead=0.1, motion=Pose(), update=lambda *_: None, forget_odometry=lambda: None
        )

    def odometry_until(self, stamp, path=wheel_pose):
        while self.now + self.period < stamp + 1e-6:
            self.now = round(self.now + self.period, 6)
            pose = path(self.now).compose(AXLE)
            if self.source == 'tf':
                self.tree.add('odom', 'axle', Transform.from_pose(pose, self.now))
            else:
                self.feed.add_odometry(bags.odometry(self.now, pose, child='axle'))
        return self.take()

    def scan(self, stamp):
        self.feed.add_scan(bags.scan(stamp))
        return self.take()

    def take(self, **options):
        scans = []
        for reading in self.feed.take(**options):
            self.feed.update(self.localizer, reading)
            scans.append(reading.scan)
        return scans

    def start(self):
        """Send a first scan, and then odometry up to the stamp of the next."""
        self.odometry_until(100.0)
        self.scan(100.0)
        self.odometry_until(100.2)
        return self


def stamps(scans):
    return [scan.stamp for scan in scans]


@SOURCES
def test_a_scan_waits_for_fast_odometry_and_then_holds_it_for_good(source):
    robot = Robot(source).start()
    assert not robot.scan(100.2) and not robot.odometry_until(100.28)
    assert robot.feed.pending and robot.feed.waiting_for() is None
    (scan,) = robot.odometry_until(100.32)
    robot.feed.clock_jumped()
    near = pickle.loads(pickle.dumps(scan)).odometry_near
    for seconds in (-0.5, 0.0, 0.013, 0.1):
        expected = wheel_pose(100.2).step_to(wheel_pose(100.2 + seconds))
        assert near(seconds) == pytest.approx(expected, abs=1e-4)
    assert near(0.2) is None


@SOURCES
def test_it_does_not_wait_for_odometry_that_comes_only_with_the_scans(source):
    robot = Robot(source, period=0.2).start()
    assert stamps(robot.scan(100.2)) == [100.2]


def test_it_does_not_wait_if_the_localizer_asks_for_nothing():
    robot = Robot()
    robot.localizer.lookahead = 0.0
    assert stamps(robot.start().scan(100.2)) == [100.2]


@SOURCES
def test_odometry_that_stops_costs_the_waiting_scan_nothing(source):
    robot = Robot(source).start()
    assert not robot.scan(100.2)
    assert stamps(robot.scan(100.4)) == [100.2]
    assert not robot.dropped


def test_a_flush_ends_the_wait_and_a_jump_of_the_clock_drops_the_scan():
    first, second = Robot().start(), Robot().start()
    assert not first.scan(100.2) and not second.scan(100.2)
    second.feed.clock_jumped()
    assert stamps(first.take(flush=True)) == second.dropped == [100.2]
    assert not second.feed.pending


@SOURCES
def test_a_recording_waits_even_for_slow_odometry_and_loses_nothing_when_it_loops(source):
    robot = Robot(source, period=0.2, lookahead=0.3).start()
    assert not robot.scan(100.2)
    (first,) = robot.odometry_until(100.4)
    assert first.odometry_near(0.3) == pytest.approx(
        wheel_pose(100.0).step_to(wheel_pose(100.3)), abs=2e-3
    )
    robot.now = 50.0
    (second,) = robot.odometry_until(50.2) + robot.scan(50.2)
    assert second.stamp == 100.2 and second.odometry_near(0.1) and not robot.dropped


def test_a_dropped_scan_is_reported_in_its_turn():
    robot = Robot().start()
    robot.scan(100.2)
    robot.feed.add_scan(bags.scan(0.0, (), frame=''))
    assert not robot.dropped
    assert stamps(robot.odometry_until(100.32)) == [100.2]
    assert robot.dropped == [0.0]


def test_a_reset_within_the_sweep_is_no_motion():
    robot = Robot().start()
    robot.scan(100.2)
    robot.odometry_until(100.24)
    (scan,) = robot.odometry_until(100.32, lambda _: Pose())
    assert scan.odometry_near(0.04) and scan.odometry_near(0.1) is None
