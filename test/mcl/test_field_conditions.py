"""Ordinary lasers, odometry and surroundings that have troubled other localizers."""

import math

import numpy as np
import pytest

from lipdf_localization.mcl import Mount, Pose, Scan, State
from support.floors import Driver, Laser, aisles, errors, flat, line, localizer

FLAT = flat()
PATH = line((1.5, 3, 0), (6.5, 3, 0), 50)
START = PATH[0]


@pytest.fixture
def driver():
    return Driver(localizer(FLAT, START))


@pytest.mark.parametrize(
    ('first', 'increment', 'rays'), [(-3.1416, -0.00432, 1455), (-math.pi, 0.0087266, 720)]
)
def test_rays_follow_the_increment(driver, first, increment, rays):
    def scan(pose):
        ranges = driver.laser.ranges(pose, first + increment * np.arange(rays))
        return driver.laser.scan(pose, ranges, angle_min=first, angle_increment=increment)

    assert errors(driver.drive(PATH, scan), PATH).max() < 0.05


def test_readings_that_are_not_returns_count_for_nothing(driver):
    def scan(pose):
        ranges, rng = driver.laser.ranges(pose), driver.laser.rng
        junk = rng.choice([0.0, np.nan, np.inf, -np.inf, 4.5], len(ranges))
        ranges = np.where(rng.random(len(ranges)) < 0.6, junk, ranges)
        return driver.laser.scan(pose, ranges, range_min=0.12, range_max=3.5)

    estimates = driver.drive(PATH, scan)
    assert errors(estimates, PATH).max() < 0.1
    assert min(estimate.fit for estimate in estimates) > 0.8


@pytest.mark.parametrize('ranges', [[], [math.nan] * 360, [math.inf] * 360, [0.0] * 360])
def test_a_scan_with_no_return_leaves_the_estimate_to_odometry(driver, ranges):
    before, odometry = driver.drive(PATH[:10])[-1], driver.odometry
    after = driver.drive(PATH[9:20], lambda pose: driver.laser.scan(pose, ranges))[-1]
    expected = before.pose.compose(odometry.step_to(driver.odometry))
    assert after.pose == pytest.approx(expected, abs=0.03)
    assert after.state is State.COASTING
    assert not after.updated
    assert 'no usable beam' in after.warnings[0]
    assert errors(driver.drive(PATH[19:]), PATH[19:])[-1] < 0.05


@pytest.mark.parametrize('range_max', [0.0, -1.0, math.inf, math.nan])
def test_a_senseless_range_max_sets_no_limit(driver, range_max):
    estimates = driver.drive(PATH, lambda pose: driver.laser.scan(pose, range_max=range_max))
    assert any(estimate.updated for estimate in estimates[-8:])
    assert errors(estimates, PATH).max() < 0.05
    assert not driver.localizer.update(Scan(0.0, [], 0.0, 0.0, 0.0, 0.0), driver.odometry).updated


@pytest.mark.parametrize('yaw', [0.0, math.pi, 1.0])
def test_an_upside_down_laser_is_as_accurate(driver, yaw):
    def scan(pose):
        ranges = driver.laser.ranges(pose.compose(Pose(0.2, 0.0, yaw)), -driver.laser.angles)
        return driver.laser.scan(pose, ranges, mount=Mount.from_angles(0.2, 0, math.pi, 0, yaw))

    assert errors(driver.drive(PATH, scan), PATH).max() < 0.05


@pytest.mark.parametrize(('time_increment', 'worst'), [(0.000167, 0.04), (0.0, 0.3)])
def test_tracking_holds_through_a_turn_that_skews_the_scans(time_increment, worst):
    laser, here = Laser(FLAT, rays=720), Pose(3.0, 3.0, 0.0)
    driver = Driver(localizer(FLAT, here), laser)
    driver.drive([here] * 5)
    turn = line(here, (3.0, 3.0, 6.12), 30)

    def skewed(pose):
        ranges = laser.ranges(pose, laser.angles + 1.7 * 0.000167 * np.arange(720))
        return laser.scan(pose, ranges, time_increment=time_increment)

    estimates = driver.drive(turn, skewed)
    assert errors(estimates, turn)[2:].max() < worst
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
    onward = [turn[-1].compose(Pose(0.05 * step)) for step in range(50)]
    onward += onward[::-1] + onward + onward[::-1] + onward
    assert abs(driver.drive(onward)[-1].pose.step_to(onward[-1]).yaw) < math.radians(1)


@pytest.mark.parametrize('odometry', [Pose(12.0, 3.0, 1.2), Pose(1.0, 0.2, 0.3), Pose(0, 0, 2.0)])
def test_an_odometry_reset_is_not_motion(driver, odometry):
    driver.odometry = odometry
    before = driver.drive([START] * 6)[-1]
    driver.odometry = Pose()
    after = driver.localizer.update(driver.laser.scan(START, stamp=0.65), Pose())
    assert after.pose == pytest.approx(before.pose)
    assert 'reset' in after.warnings[0]
    assert errors(driver.drive(PATH), PATH).max() < 0.05


def test_long_steps_with_bunched_stamps_are_motion(driver):
    path = line(START, (6.3, 3, 0), 4)
    estimates = driver.drive(path, lambda pose: driver.laser.scan(pose, stamp=pose.x / 1000))
    assert errors(estimates, path).max() < 0.08
    assert not any(estimate.warnings for estimate in estimates)


@pytest.mark.parametrize('x', [math.nan, 1e256])
def test_one_impossible_odometry_pose_is_ignored(driver, x):
    driver.drive(PATH[:10])
    estimate = driver.localizer.update(driver.laser.scan(PATH[9]), Pose(x))
    assert 'ignored the odometry' in estimate.warnings[0]
    assert errors(driver.drive(PATH[9:]), PATH[9:]).max() < 0.05


def test_odometry_that_stalls_and_catches_up_is_bridged(driver):
    driver.drive(PATH[:20])
    stalled, path = driver.odometry, line(PATH[19], (3.7, 3.0, 1.2), 5)
    estimates = [driver.localizer.update(driver.laser.scan(pose), stalled) for pose in path]
    driver.odometry = stalled.compose(path[0].step_to(path[-1]))
    estimates += driver.drive([path[-1]] * 3)
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
    for estimate in estimates[-3:]:
        assert estimate.pose == pytest.approx(path[-1], abs=0.05)


def test_odometry_that_reports_reversing_as_driving_forward(driver):
    driver.drive(PATH)
    back, estimates = PATH[::-1][1:30], []
    for pose in back:
        driver.odometry = driver.odometry.compose(Pose(0.1))
        estimates.append(driver.localizer.update(driver.laser.scan(pose), driver.odometry))
    assert errors(estimates, back)[3:].max() < 0.1


@pytest.mark.parametrize('model', ['omnidirectional', 'differential'])
def test_sliding_sideways(model):
    path = line((3.0, 1.5, 0), (3.0, 4.5, 0), 100)
    estimates = Driver(localizer(FLAT, path[0], robot_model_type=model)).drive(path)
    assert errors(estimates, path).max() < 0.06
    assert max(abs(estimate.pose.yaw) for estimate in estimates) < 0.03


@pytest.mark.parametrize('creep', [0.0, 0.002])
def test_ten_minutes_parked(creep):
    made, laser = localizer(FLAT, START), Laser(FLAT)
    ranges = laser.ranges(START)
    estimates = [
        made.update(laser.scan(START, ranges, stamp=second), Pose(yaw=creep * second))
        for second in np.arange(0, 600, 0.2).tolist()
    ]
    assert errors(estimates, [START] * len(estimates)).max() < 0.08
    assert max(abs(estimate.pose.yaw) for estimate in estimates) < 0.07
    assert made.particles()[0].std(axis=0).min() > 0.003
    assert sum(estimate.updated for estimate in estimates) < 150


def test_a_start_error_is_corrected_despite_zero_covariance():
    made = localizer(FLAT)
    made.set_pose(START.compose(Pose(0.1)), np.zeros((3, 3)))
    assert errors(Driver(made).drive([START] * 5), [START] * 5)[-1] < 0.03


def test_a_long_aisle_widens_the_covariance_along_it_and_causes_no_jump():
    occupancy, path = aisles(), line((2.0, 3.5, 0), (38.0, 3.5, 0), 360)
    estimates = Driver(localizer(occupancy, path[0]), Laser(occupancy, range_max=8.0)).drive(path)
    assert max(abs(estimate.pose.y - 3.5) for estimate in estimates) < 0.05
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
    start, blind, end = (estimates[i].covariance for i in (20, 280, -1))
    assert blind[0, 0] > 10 * max(start[0, 0], end[0, 0], blind[1, 1])
    assert errors(estimates, path)[-1] < 0.05


@pytest.mark.parametrize('ragged', [False, True])
def test_people_who_cut_half_the_beams_move_nothing(driver, ragged):
    def scan(pose):
        ranges, rng = driver.laser.ranges(pose), driver.laser.rng
        people = rng.uniform(0.4, 1.5, 180) if ragged else np.repeat([0.4, 1.5, 0.9], 60)
        ranges[90:270] = np.minimum(ranges[90:270], people)
        return driver.laser.scan(pose, ranges)

    path = line(START, (14.0, 3, 0), 200)
    estimates = driver.drive(path, scan)
    assert errors(estimates, path).max() < 0.15
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
