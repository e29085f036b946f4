import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose, wrap_angle
from lipdf_localization.sim.crowd import RADIUS
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from lipdf_localization.sim.worlds import map_path
from support import seeds

OFFICE = load_map(map_path('office'))
ROOM = OccupancyMap(np.pad(np.zeros((80, 120)), 2, constant_values=OCCUPIED), 0.05, (-0.1, -0.1))
EXACT = {'range_noise': 0.0, 'odometry_noise': 0.0, 'odometry_drift': 0.0}


def robot(world, number=0, **values):
    return Simulation(world, SimSettings(random_seed=seeds.seed(number), **values))


def parked(x=2.0, y=1.0, yaw=0.0, **values):
    """Return a robot that stands in a room of 6 m by 4 m."""
    start = {'initial_pose_x': x, 'initial_pose_y': y, 'initial_pose_yaw': yaw}
    return robot(ROOM, set_initial_pose=True, explore=False, **start, **values)


def run(simulation, steps):
    return [simulation.step() for _ in range(steps)]


def positions(samples):
    return np.array([sample.truth[:2] for sample in samples])


def room_around(occupancy, points):
    """Return the least distance from the points to a cell that is not free, or to the edge."""
    blocked = np.argwhere(np.pad(occupancy.cells != FREE, 1, constant_values=True))[:, ::-1] - 0.5
    gaps = (np.maximum(np.abs(blocked - at) - 0.5, 0.0) for at in occupancy.to_cells(points))
    return min(np.hypot(*gap.T).min() for gap in gaps) * occupancy.resolution


def test_it_tours_the_office_smoothly_and_clear_of_walls():
    samples = run(robot(OFFICE, beams=1), 1200)
    steps = np.array([a.truth.step_to(b.truth) for a, b in itertools.pairwise(samples)])
    assert steps[:, 0].sum() > 60
    assert np.ptp(positions(samples), axis=0) == pytest.approx([22, 13], abs=5)
    assert room_around(OFFICE, positions(samples)[::10]) > 0.25
    assert np.hypot(steps[:, 0], steps[:, 1]).max() <= 0.07 + 1e-9
    assert np.abs(steps[:, 2]).max() <= 0.12 + 1e-9
    np.testing.assert_allclose(steps[:, 1], steps[:, 0] * np.tan(steps[:, 2] / 2), atol=1e-9)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    resolution=st.sampled_from([0.025, 0.04, 0.05, 0.1, 1.0]),
    rate=st.sampled_from([1.0, 10.0]),
    yaw=st.floats(-3, 3),
)
def test_it_keeps_moving_and_clear_of_walls_in_any_map(seed, resolution, rate, yaw):
    random = np.random.default_rng(seed)
    cells = np.zeros((round(4 / resolution), round(5 / resolution)))
    for row, column in random.integers(0, cells.shape, (4, 2)):
        height, width = random.integers(1, max(2, round(1.5 / resolution)), 2)
        cells[row : row + height, column : column + width] = random.choice([OCCUPIED, UNKNOWN])
    occupancy = OccupancyMap(cells, resolution, Pose(5e5, -4e6, yaw))
    path = positions(
        run(Simulation(occupancy, SimSettings(seed, rate, beams=1)), round(12 * rate))
    )
    assert room_around(occupancy, path) >= 0.15
    assert np.hypot(*np.diff(path, axis=0).T).sum() > 1.5


def test_it_starts_indoors_when_the_outside_is_marked_free():
    occupancy = OccupancyMap(np.pad(ROOM.cells, 60), 0.05, Pose(-3.1, -3.1))
    for seed in range(4):
        x, y, _ = robot(occupancy, seed).truth
        assert 0 < x < 6 and 0 < y < 4


def test_the_laser_measures_the_walls_from_its_mount():
    scan, _, truth = parked(yaw=math.pi / 2, beams=3, field_of_view=1.5 * math.pi, **EXACT).step()
    np.testing.assert_allclose(scan.ranges, [4.0, 2.9, 2.0], atol=1e-3)
    ends = truth.transform(scan.end_points())
    np.testing.assert_allclose(ends, [(6, 1.1), (2, 4), (0, 1.1)], atol=1e-3)


def test_ranges_have_the_stated_noise_and_no_return_is_infinite():
    simulation = parked(beams=3, field_of_view=1.5 * math.pi, range_max=3.5, range_noise=0.05)
    ranges = np.array([sample.scan.ranges for sample in run(simulation, 400)])
    assert np.isposinf(ranges[:, 1]).all()
    assert ranges[:, [0, 2]].mean(axis=0) == pytest.approx([1.0, 3.0], abs=0.012)  # 4.8 sigma.
    assert ranges[:, [0, 2]].std(axis=0) == pytest.approx([0.05, 0.05], rel=0.17)


def test_a_command_drives_an_exact_arc():
    simulation = parked(**EXACT)
    simulation.command(math.pi / 4, math.pi / 4)
    last = run(simulation, 20)[-1]
    assert last.truth == pytest.approx((3.0, 2.0, math.pi / 2))
    assert last.odometry == pytest.approx((1.0, 1.0, math.pi / 2))
    assert last.scan.stamp == pytest.approx(2.0)


@pytest.mark.parametrize(
    ('timing', 'first', 'last'),
    [
        ({'sweep_duration': 0.1}, 0.0, 0.1),
        ({'sweep_duration': -0.1}, 0.1, 0.0),
        ({'sweep_duration': 0.1, 'stamp_at_end': True}, -0.1, 0.0),
        ({'stamp_offset': 0.25}, -0.25, -0.25),
        ({'sweep_duration': 0.05, 'stamp_offset': -0.25}, 0.25, 0.3),
    ],
)
def test_rays_are_taken_at_the_stated_times_from_the_stamp(timing, first, last):
    simulation = parked(1.0, beams=3, field_of_view=0.01, **timing, **EXACT)
    simulation.command(1.0, 0.0)
    scan, odometry, truth = run(simulation, 10)[-1]
    seconds = 6 - 0.1 - truth.x - scan.ranges  # At 1 m/s towards the wall.
    assert seconds == pytest.approx([first, (first + last) / 2, last], abs=1e-3)
    assert 2 * scan.time_increment == pytest.approx(abs(last - first))
    assert (scan.stamp, odometry.x) == pytest.approx((1.0, truth.x - 1.0))
    assert simulation.time == pytest.approx(scan.stamp + max(first, last, 0.0))


def test_odometry_comes_between_the_scans_across_a_half_turn():
    simulation = parked(odometry_rate=50.0, beams=1, **EXACT)
    simulation.command(0.0, 1.0)
    run(simulation, 32)
    stamps, poses = zip(*simulation.odometry_samples(), strict=True)
    assert stamps == pytest.approx([3.12, 3.14, 3.16, 3.18, 3.2])
    assert [pose.yaw for pose in poses] == pytest.approx([wrap_angle(t) for t in stamps])


def test_a_command_ends_exploring_and_a_wall_stops_it():
    simulation = robot(ROOM, beams=1)
    simulation.command(0.0, 0.0, sideways=1.0)
    samples = run(simulation, 90)
    assert samples[-1][1:] == samples[-5][1:]
    assert samples[-1].truth.yaw == pytest.approx(samples[0].truth.yaw)
    assert 0.15 <= room_around(ROOM, positions(samples)) < 0.35


def test_a_fast_robot_does_not_jump_a_thin_wall():
    cells = np.zeros((60, 300))
    cells[:, 60] = OCCUPIED
    start = SimSettings(rate=1.0, set_initial_pose=True, initial_pose_x=1.0, initial_pose_y=1.0)
    simulation = Simulation(OccupancyMap(cells, 0.05), start)
    simulation.command(10.0, 0.0)
    assert simulation.step().truth.x < 3.0


def test_odometry_drifts_as_stated():
    simulation = parked(odometry_noise=0.0, odometry_drift=0.05, beams=1)
    simulation.command(1.0, 0.0)
    odometry = run(simulation, 20)[-1].odometry
    assert (math.hypot(odometry.x, odometry.y), odometry.yaw) == pytest.approx(
        (2.1, 0.1), abs=2e-3
    )


@pytest.mark.parametrize('rate', [5.0, 50.0])
def test_odometry_noise_does_not_depend_on_the_rate(rate):
    simulation = parked(rate=rate, odometry_noise=0.03, odometry_drift=0.0, beams=1)
    simulation.command(0.0, 1.0)
    turns = np.diff(np.unwrap([sample.odometry.yaw for sample in run(simulation, 400)]))
    assert turns.std() * math.sqrt(rate) == pytest.approx(0.03, rel=0.17)


def test_kidnaps_come_on_time_and_odometry_misses_them():
    simulation = robot(OFFICE, kidnap_interval=2.0, beams=1)
    samples = run(simulation, 65)
    moves = np.hypot(*np.diff(positions(samples), axis=0).T)
    assert np.flatnonzero(moves > 0.1).tolist() == [18, 38, 58]
    assert moves[moves > 0.1].min() > 5
    assert simulation.kidnaps == 3
    assert np.abs(np.diff([sample.odometry[:2] for sample in samples], axis=0)).max() < 0.1


def test_a_held_robot_stays_and_is_not_kidnapped():
    simulation = robot(ROOM, kidnap_interval=0.2)
    start = simulation.truth
    assert {simulation.step(hold=True)[1:] for _ in range(5)} == {(Pose(), start)}


def test_obstacles_move_shorten_beams_and_touch_nothing():
    empty, crowded = (robot(ROOM, obstacles=n, **EXACT) for n in (0, 5))
    places, shares = [], []
    for _ in range(80):
        free, seen = empty.step(), crowded.step()
        assert seen.truth == free.truth
        places.extend(crowd := crowded.crowd.positions)
        assert np.hypot(*(crowd - seen.truth[:2]).T).min() > 0.15 + RADIUS
        assert (seen.scan.ranges <= free.scan.ranges).all()
        shortened = seen.scan.ranges < free.scan.ranges
        ends = seen.truth.transform(seen.scan.end_points())[shortened]
        gaps = np.linalg.norm(ends[:, None] - crowd, axis=2) - RADIUS
        assert np.abs(gaps).min(axis=1).max() < 1e-4
        shares.append(shortened.mean())
    assert np.mean(shares) > 0.08
    assert len(places) > 380 and len(np.unique(places, axis=0)) > 250
    assert room_around(ROOM, np.array(places)) >= RADIUS


def test_a_seed_repeats_a_run():
    first, again, other = (run(robot(ROOM, seed, obstacles=2), 10)[-1] for seed in (1, 1, 2))
    assert first[1:] == again[1:] != other[1:]
    np.testing.assert_array_equal(first.scan.ranges, again.scan.ranges)


@pytest.mark.parametrize(
    ('attempt', 'cause'),
    [
        (lambda: Simulation(OccupancyMap(np.full((40, 40), UNKNOWN), 0.05)), 'no free space'),
        (lambda: Simulation(OccupancyMap(np.zeros((1, 1)), 0.001)), 'no free space'),
        (lambda: parked(x=0.05), 'does not fit at initial_pose'),
        (lambda: parked(x=-1e30), 'does not fit at initial_pose'),
        (lambda: parked().cloud(), 'a laser gives no clouds'),
        (lambda: parked(laser_x=0.5), 'laser outside the robot'),
        (lambda: parked().command(math.nan, 0.0), 'velocity must be within'),
        (lambda: parked().command(0.0, 1e9), 'velocity must be within'),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
