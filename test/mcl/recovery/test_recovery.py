"""Global search, the health states and recovery."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lipdf_localization.mcl import Localizer, LocalizerSettings, OccupancyMap, Pose, State
from support.floors import Driver, Laser, errors, flat, line, localizer, plan, twins
from support.seeds import seed

FLAT = flat()
WEST = line((1.5, 3, 0), (5.5, 3, 0), 40)
EAST = line((14.0, 3.5, math.pi), (10.0, 3.5, math.pi), 40)


def states(estimates):
    """Return the states in their order, without repeats."""
    return [
        b.state
        for a, b in zip([None, *estimates], estimates, strict=False)
        if not a or a.state != b.state
    ]


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
@pytest.mark.parametrize('path', [WEST[:10], EAST[:10], [Pose(12.0, 7.0, -2.0)] * 10])
def test_with_no_pose_it_searches_and_says_nothing_until_it_has_one(path, backend):
    estimates = Driver(localizer(FLAT, backend=backend)).drive(path)
    assert states(estimates) == [State.SEARCHING, State.TRACKING]
    assert all((e.pose is None) == (e.state is State.SEARCHING) for e in estimates)
    assert errors(estimates, path)[-5:].max() < 0.05


@pytest.mark.parametrize('resolution', [0.025, 0.1, 0.2])
def test_the_search_does_not_depend_on_the_resolution(resolution):
    fine = np.kron(FLAT.cells, np.ones((2, 2), dtype=np.int8))
    step = round(resolution / 0.025)
    cells = fine.reshape(len(fine) // step, step, -1, step).max(axis=(1, 3))
    estimates = Driver(localizer(OccupancyMap(cells, resolution)), Laser(FLAT)).drive(EAST)
    assert estimates[-1].state is State.TRACKING
    assert errors(estimates, EAST)[-1] < max(resolution, 0.05)


@pytest.mark.parametrize('bearing', [0.0, 1.5, 3.0, 4.5])
def test_a_rough_pose_converges_while_the_robot_stands(bearing):
    truth = Pose(4.0, 3.0, 0.3)
    rough = truth.compose(Pose(2 * math.cos(bearing), 2 * math.sin(bearing), math.pi / 4))
    estimate = Driver(localizer(FLAT, rough)).drive([truth] * 12)[-1]
    assert estimate.state is State.TRACKING
    assert estimate.pose == pytest.approx(truth, abs=0.05)


def test_twin_places_stay_ambiguous_and_the_covariance_covers_both():
    path = line((1.5, 2.5, 0), (10.5, 3, 0), 120)
    made = localizer(twins())
    estimates = Driver(made).drive(path)
    assert states(estimates) == [State.SEARCHING, State.AMBIGUOUS]
    assert estimates[-1].covariance[0, 0] > 9
    poses, weights = made.particles()
    for x in (1.5, 10.5):
        assert weights[np.abs(poses[:, 0] - x) < 0.3].sum() > 0.25


def test_twins_are_told_apart_once_a_difference_is_in_sight():
    rooms = (0, 2.5, 14, 2.6), (1, 0, 3, 0.9), (1, 2.6, 3, 3.4), (10, 0, 14, 2.5)
    occupancy, path = plan(14, 5.1, *rooms), line((1.5, 1.5, 0), (9, 1.5, 0), 75)
    estimates = Driver(localizer(occupancy), Laser(occupancy, range_max=4.0)).drive(path)
    assert states(estimates) == [State.SEARCHING, State.AMBIGUOUS, State.TRACKING]
    assert estimates[40].state is State.AMBIGUOUS
    assert errors(estimates, path)[-1] < 0.1


def test_a_given_pose_settles_which_twin_it_is():
    path = line((1.5, 2.5, 0), (10.5, 3, 0), 60)
    estimates = Driver(localizer(twins(), path[0])).drive(path)
    assert states(estimates) == [State.TRACKING]
    assert errors(estimates, path).max() < 0.06


@pytest.mark.parametrize('path', [EAST, EAST[:1] * 100], ids=['driving', 'standing'])
def test_a_kidnapped_robot_says_so_and_comes_back(path):
    driver = Driver(localizer(FLAT, WEST[0]))
    driver.drive(WEST)
    estimates = driver.drive(path)
    lost = [estimate for estimate in estimates if estimate.state is State.LOST]
    assert State.LOST in states(estimates[:6])
    assert lost[-1].fit < 0.3
    assert lost[-1].covariance[0, 0] >= 1
    assert estimates[-1].state is State.TRACKING
    assert errors(estimates, path)[-15:].max() < 0.06


def test_without_recovery_it_stays_lost_until_asked_to_search():
    driver = Driver(localizer(FLAT, WEST[0], recovery=False))
    driver.drive(WEST)
    estimates = driver.drive(EAST)
    assert estimates[-1].state is State.LOST
    assert errors(estimates, EAST)[:10].min() > 5
    driver.localizer.search_everywhere()
    estimates = driver.drive(EAST[-1:] * 10)
    assert states(estimates) == [State.SEARCHING, State.TRACKING]
    assert estimates[0].pose is not None
    assert estimates[-1].pose.distance_to(EAST[-1]) < 0.05


@pytest.mark.parametrize('slip', [Pose(1.0), Pose(-1.0), Pose(0, 1.0), Pose(yaw=math.pi / 6)])
def test_it_comes_back_after_wheel_slip(slip):
    driver = Driver(localizer(FLAT, WEST[0]))
    driver.drive(WEST[:15])
    driver.odometry = driver.odometry.compose(slip)
    assert errors(driver.drive(WEST[14:]), WEST[14:])[-10:].max() < 0.06


def test_a_robot_in_another_building_never_claims_to_track():
    estimates = Driver(localizer(plan(5, 4)), Laser(FLAT)).drive(WEST)
    assert State.TRACKING not in states(estimates)


def test_updates_go_on_while_a_search_waits_for_its_thread():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(release.wait, 60)
        driver = Driver(Localizer(FLAT, LocalizerSettings(random_seed=seed(1)), executor=executor))
        assert states(driver.drive(WEST[:8])) == [State.SEARCHING]
        release.set()
        estimates = driver.drive(
            WEST[7:], lambda pose: executor.submit(driver.laser.scan, pose).result()
        )
    assert estimates[-1].state is State.TRACKING
    assert errors(estimates, WEST[7:])[-1] < 0.05
