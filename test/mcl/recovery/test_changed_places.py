"""Places that are not as mapped. Each is generated, so the tests run everywhere."""

import itertools
import math

import numpy as np
import pytest

from lipdf_localization.mcl import OccupancyMap, Pose, State
from support import seeds
from support.drives import follow, longest_step, route, share_in, wheels
from support.floors import RESOLUTION, Laser, errors, flat, localizer, plan

STOCK = {'update_min_d': 0.25, 'sigma_hit': 0.2, 'max_beams': 60}
STOCK |= {f'alpha{number}': 0.2 for number in range(1, 6)}


def drive(occupancy, world, path, range_max=12.0, **values):
    made = localizer(occupancy, path[0], **values)
    estimates = follow(made, path, Laser(world, range_max=range_max).scan, wheels(path))
    return estimates, errors(estimates, path)


def unknown_within(occupancy, left, bottom, right, top):
    cells = occupancy.cells.copy()
    left, bottom, right, top = (round(side / RESOLUTION) for side in (left, bottom, right, top))
    cells[bottom:top, left:right] = -1
    return OccupancyMap(cells, RESOLUTION)


def furnished(shift=0.0):
    """Return a hall with things along both sides of the line y = 5."""
    rng, other = seeds.rng(1), seeds.rng(2)
    places = np.c_[rng.uniform(1, 29, 40), rng.uniform(1, 2.8, 40) + 5.5 * (np.arange(40) % 2)]
    sizes = rng.uniform(0.2, 0.7, (40, 2))
    places += other.uniform(-shift, shift, places.shape) / math.sqrt(2)
    return plan(31, 10, *np.c_[places, places + sizes].tolist())


def test_pallets_that_came_and_went():
    slots = [(x, y, x + 1.2, y + 1.2) for x in np.arange(3, 27, 1.6) for y in (2, 3.4, 8, 9.4)]
    mapped = seeds.rng(1).random(len(slots)) < 0.7
    today = mapped ^ (seeds.rng(2).random(len(slots)) < 0.4)
    old, new = (plan(30, 13, *itertools.compress(slots, kept)) for kept in (mapped, today))
    estimates, error = drive(old, new, route((1.5, 6.3), (28.5, 6.3), (28.5, 11.8), (15, 11.8)))
    assert error.max() < 0.3
    assert share_in(estimates) > 0.9
    assert not share_in(estimates, State.LOST)


def test_a_glass_wall():
    doors = [(x, 2, x + 3.1, 2.1) for x in range(0, 28, 4)]
    solid = (0, 4.1, 8, 4.2), (22, 4.1, 30, 4.2), *doors
    drawn = unknown_within(plan(30, 9, *solid, (8, 4.1, 22, 4.2)), 8, 4.2, 22, 9)
    estimates, error = drive(drawn, plan(30, 9, *solid), route((2, 3.1), (28, 3.1)))
    assert error.max() < 0.3
    assert not share_in(estimates, State.LOST)


def test_moved_furniture():
    estimates, error = drive(furnished(1.0), furnished(), route((2, 5), (29, 5), (15, 5)))
    assert error.max() < 0.5
    assert not share_in(estimates, State.LOST)


def test_off_the_map_and_back():
    path = route((2, 5), (29, 5))
    estimates, error = drive(unknown_within(furnished(), 9, 0, 21, 10), furnished(), path, 6.0)
    assert error.max() < 0.5
    assert share_in(estimates[230:290], State.COASTING) == 1
    assert share_in(estimates[-80:]) == 1


def test_an_open_hall_in_which_the_laser_sees_nothing():
    pillars = [(x, y, x + 0.6, y + 0.6) for x, y in ((2, 4), (3, 7), (23, 7), (24, 3))]
    hall, path = plan(27, 11, *pillars), route((2, 1.5), (1.2, 5.5), (25.5, 5.5))
    estimates, error = drive(hall, hall, path, 3.5)
    blind = [e for e, pose in zip(estimates, path, strict=True) if 8 < pose.x < 19]
    assert share_in(blind, State.COASTING) == 1
    assert blind[-1].covariance[1, 1] > 4 * blind[0].covariance[1, 1]
    assert error.max() < 1.5
    assert (estimates[-1].state, error[-1] < 0.1) == (State.TRACKING, True)


@pytest.mark.parametrize('values', [{}, STOCK], ids=['defaults', 'stock'])
def test_a_bare_corridor_gives_a_smooth_pose(values):
    corridor, path = plan(70, 2.4), route((2, 1.2), (68, 1.2))
    estimates, error = drive(corridor, corridor, path, 8.0, **values)
    assert error.max() < 2.0
    assert longest_step([e for e, pose in zip(estimates, path, strict=True) if pose.x < 61]) < 0.3
    assert error[-1] < 0.1


def test_a_better_fit_elsewhere_is_no_reason_to_jump_while_the_scans_continue():
    """The map shows the second room bare, and elsewhere one that is furnished as it is today."""
    things = [(1, 4, 2, 5), (3, 0.5, 3.5, 1.5), (5, 4.5, 6.5, 5), (6, 1, 6.4, 1.4)]
    here, there = ([(a + x, b, c + x, d) for a, b, c, d in things] for x in (10, 22))
    shell = (9, 0, 9.1, 2), (9, 4, 9.1, 6), (20, 0, 21, 6), (2, 0, 3, 1), (6, 4.5, 7, 6)
    path = route((1.5, 3), (18, 3))
    estimates, error = drive(plan(32, 6, *shell, *there), plan(32, 6, *shell, *here), path)
    assert error.max() < 0.2
    assert not any(estimate.warnings for estimate in estimates)


def test_clutter_and_thick_walls_do_not_draw_the_search():
    cells = np.hstack([flat().cells, np.zeros((160, 480), dtype=np.int8)])
    cells[:, 320:560][seeds.rng(1).random((160, 240)) < 0.03] = 100
    cells[:, 600:760] = 100
    path = route((2, 3), (5, 3))
    made = localizer(OccupancyMap(cells, RESOLUTION))
    estimates = follow(made, path, Laser(flat()).scan, wheels(path))
    tracking = np.array([estimate.state is State.TRACKING for estimate in estimates])
    assert tracking[-1]
    assert errors(estimates, path)[tracking].max() < 0.2


@pytest.mark.parametrize('start', [None, Pose(15.0, 5.0, 0.6)])
def test_a_robot_on_the_wrong_map_is_never_tracking(start):
    path = route((1.5, 3), (14, 3))
    assert not share_in(
        follow(localizer(furnished(), start), path, Laser(flat()).scan, wheels(path))
    )


@pytest.mark.parametrize('recovery', [True, False])
def test_a_wrong_initial_pose_is_left_only_with_recovery_and_with_a_reason(recovery):
    path = route((2, 5), (8, 5))
    made = localizer(furnished(), Pose(20.0, 5.0, math.pi), recovery=recovery)
    estimates = follow(made, path, Laser(furnished()).scan, wheels(path))
    reasons = [text for estimate in estimates for text in estimate.warnings]
    assert (errors(estimates, path)[-1] < 0.1) == recovery
    if recovery:
        assert reasons[-1].startswith('moved the pose by')
        assert 'lie on walls there' in reasons[-1]
    else:
        assert longest_step(estimates) < 3.5


def test_a_kidnap_heals_as_quickly_while_the_map_keeps_changing():
    world, before, after = furnished(), route((2, 5), (7, 5)), route((25, 5), (20, 5))
    path, odometry, healed = before + after, wheels(route((0, 0), (10.05, 0))), []
    for is_changing in (False, True):
        made, laser, estimates = localizer(world, path[0]), Laser(world), []
        for index, (pose, at) in enumerate(zip(path, odometry, strict=True)):
            if is_changing and index % 2:
                cells = world.cells.copy()
                cells[3, index] = 100
                particles = made.particles()[0]
                made.set_map(OccupancyMap(cells, RESOLUTION))
                assert made.particles()[0] == pytest.approx(particles, abs=1e-4)
            estimates.append(made.update(laser.scan(pose), at))
        healed.append(np.flatnonzero(errors(estimates, path) > 0.3).max() - len(before))
    assert healed[1] <= healed[0] + 1 < 80
