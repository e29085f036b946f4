"""Laser odometry, and the cases in which it could be fooled."""

import itertools
import math

import numpy as np
import pytest

from lipdf_localization.mcl import OccupancyMap, Pose, State
from support import seeds
from support.drives import dead_reckoning_errors, follow, longest_step, route, wheels
from support.floors import Laser, errors, flat, localizer, plan

FLAT = flat()
UNMAPPED = OccupancyMap(np.full_like(FLAT.cells, -1), FLAT.resolution)
TOUR = route((1.5, 3), (14, 3), (10, 4.5))
CORRIDOR = plan(44, 2.4)
ALONG = route((10, 1.2), (30, 1.2))


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
def test_it_drifts_far_less_than_poor_wheels(backend):
    path = TOUR[:160]
    odometry = wheels(path, scale=1.1)
    made = localizer(UNMAPPED, path[0], backend=backend)
    estimates = follow(made, path, Laser(FLAT).scan, odometry)
    assert dead_reckoning_errors(path, odometry)[-1] > 0.6
    assert errors(estimates, path).max() < 0.08
    assert {estimate.state for estimate in estimates} == {State.COASTING}
    assert made.calibration.travel_scale == pytest.approx(1.1, abs=0.02)


def test_a_parameter_turns_it_off():
    odometry, made = wheels(TOUR, scale=1.1), localizer(UNMAPPED, TOUR[0], laser_odometry=False)
    follow(made, TOUR, Laser(FLAT).scan, odometry)
    assert made.motion == pytest.approx(odometry[0].step_to(odometry[-1]), abs=1e-6)
    made = localizer(FLAT, TOUR[0], laser_odometry=False)
    assert errors(follow(made, TOUR, Laser(FLAT).scan, odometry), TOUR).max() < 0.15


def test_it_needs_no_wheels():
    estimates = follow(localizer(FLAT, TOUR[0]), TOUR, Laser(FLAT).scan, [None] * len(TOUR))
    assert errors(estimates, TOUR).max() < 0.06
    assert {estimate.state for estimate in estimates} == {State.TRACKING}


def floor_line(laser, ranges, jitter):
    ahead = np.cos(laser.angles) > 0.1
    line = (4.0 + laser.rng.normal(0, jitter)) / np.maximum(np.cos(laser.angles), 0.1)
    return np.where(ahead, np.minimum(ranges, line), ranges)


def companion(laser, ranges, jitter):
    distance = 1.5 + laser.rng.normal(0, jitter / 10)
    return np.where(np.abs(laser.angles) < 0.2, distance, ranges)


@pytest.mark.parametrize('jitter', [0.0, 0.2])
@pytest.mark.parametrize('intruder', [floor_line, companion])
def test_what_moves_with_the_robot_does_not_make_it_stand(intruder, jitter):
    laser, ours, theirs = Laser(CORRIDOR, range_max=8.0), [], []

    def scan(pose):
        return laser.scan(pose, intruder(laser, laser.ranges(pose), jitter))

    for run in range(4):
        odometry = wheels(ALONG, run)
        ours.append(
            errors(follow(localizer(CORRIDOR, ALONG[0]), ALONG, scan, odometry), ALONG).max()
        )
        theirs.append(dead_reckoning_errors(ALONG, odometry).max())
    assert np.mean(ours) < np.mean(theirs) + 0.2


def test_a_depth_cameras_view_gives_a_smooth_pose():
    laser, odometry = Laser(FLAT, range_max=5.0), wheels(TOUR)

    def scan(pose):
        return laser.scan(pose, np.where(np.abs(laser.angles) < 0.5, laser.ranges(pose), np.inf))

    estimates = follow(localizer(FLAT, TOUR[0]), TOUR, scan, odometry)
    assert errors(estimates, TOUR).mean() < dead_reckoning_errors(TOUR, odometry).mean() / 2
    assert longest_step(estimates) < 0.35


def test_a_few_unmapped_things_in_an_empty_hall_do_no_harm():
    hall, path = plan(40, 20), route((8, 10), (32, 10))
    places = seeds.rng(3).uniform((10, 11), (30, 13), (5, 2))
    world = plan(40, 20, *((x, y, x + 0.3, y + 0.3) for x, y in places))
    laser, ours, theirs = Laser(world, range_max=5.0), [], []
    for run in range(3):
        odometry = wheels(path, run)
        ours.append(
            errors(follow(localizer(hall, path[0]), path, laser.scan, odometry), path).max()
        )
        theirs.append(dead_reckoning_errors(path, odometry).max())
    assert np.mean(ours) < np.mean(theirs) + 0.2


def test_a_few_unmapped_things_in_a_row_do_not_draw_a_wide_cloud_to_a_wall():
    hall, path = plan(40, 20), route((8, 10), (32, 10))
    world = plan(40, 20, *((x, 12.5, x + 0.4, 12.8) for x in (26, 27.5, 29, 30.5)))
    estimates = follow(
        localizer(hall, path[0]), path, Laser(world, range_max=5).scan, wheels(path)
    )
    assert errors(estimates, path).max() < 2.5
    assert {estimate.state for estimate in estimates} == {State.COASTING}


def test_the_map_decides_on_long_steps_that_the_wheels_have_backwards():
    path = [Pose(2.0 + x, 3.0, yaw) for x, yaw in ((0, 0), (1, 0), (2, 0), (1.2, 2.5), (2.2, 0))]
    odometry = [Pose()]
    for before, after in itertools.pairwise(path):
        x, y, yaw = before.step_to(after)
        odometry.append(odometry[-1].compose(Pose(abs(x), y, yaw)))
    laser = Laser(FLAT)

    def scan(pose):
        return laser.scan(pose, np.where(np.cos(laser.angles) > 0, laser.ranges(pose), np.inf))

    assert errors(follow(localizer(FLAT, path[0]), path, scan, odometry), path).max() < 0.15


def test_a_slip_between_two_updates_is_caught_at_once():
    path = TOUR[:80]
    odometry = wheels(path)
    odometry[50:] = [Pose(x + 0.15, y, yaw) for x, y, yaw in odometry[50:]]
    made = localizer(FLAT, path[0], update_min_d=2.0)
    assert errors(follow(made, path, Laser(FLAT).scan, odometry), path).max() < 0.05


def test_wheels_that_spin_while_the_robot_is_stuck_move_nothing():
    made, laser, path = localizer(FLAT, TOUR[0]), Laser(FLAT), TOUR[:40] + TOUR[39:40] * 40
    assert errors(follow(made, path, laser.scan, wheels(TOUR[:80])), path).max() < 0.08


def test_blind_travel_grows_the_covariance_step_by_step():
    made, laser, odometry = localizer(FLAT, TOUR[0]), Laser(FLAT), wheels(TOUR)
    follow(made, TOUR[:40], laser.scan, odometry[:40])
    blind = follow(made, TOUR[40:240], lambda pose: laser.scan(pose, []), odometry[40:240])
    spreads = np.sqrt([np.trace(estimate.covariance[:2, :2]) for estimate in blind[::40]])
    assert (np.diff(spreads) > 0.01).all()
    assert {estimate.state for estimate in blind[10:]} == {State.COASTING}
    assert errors(blind, TOUR[40:240])[160] < 4 * spreads[-1]
    assert np.std(made.particles()[0][:, 1]) > 0.1
    assert errors(follow(made, TOUR[240:], laser.scan, odometry[240:]), TOUR[240:])[-1] < 0.05


@pytest.mark.parametrize('restart', [Pose(), Pose(0.2, 0.0, 0.1), Pose(9.0, 1.0, -1.0)])
def test_an_odometry_reset_after_a_pause_is_no_motion(restart):
    made, laser, path = localizer(FLAT, TOUR[0]), Laser(FLAT), TOUR[:60]
    follow(made, path, laser.scan, wheels(path))
    after = made.update(laser.scan(path[-1], stamp=10.0), restart)
    assert after.pose.distance_to(path[-1]) < 0.05
    assert 'odometry jumped' in after.warnings[0]


def test_two_lasers_that_share_no_view_continue_each_other():
    made, laser, estimates = localizer(FLAT, TOUR[0]), Laser(FLAT), []
    for pose, odometry in zip(TOUR, wheels(TOUR), strict=True):
        for frame, side in (('front', 1), ('rear', -1)):
            ranges = np.where(side * np.cos(laser.angles) > 0.2, laser.ranges(pose), math.inf)
            estimates.append(made.update(laser.scan(pose, ranges, frame=frame), odometry))
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
    assert errors(estimates[1::2], TOUR).max() < 0.05
