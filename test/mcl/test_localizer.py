"""The localizer's interface, and tracking with each of its models."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.mcl import Mount, OccupancyMap, Pose, Scan, State
from support.floors import Driver, Laser, errors, flat, line, localizer
from support.seeds import seed

FLAT = flat()
PATH = line((1.5, 3, 0), (6.5, 3, 0), 50) + line((6.5, 3, 0.1), (6.5, 3, 2.0), 19)
START = PATH[0]


@pytest.mark.parametrize(
    'values',
    [
        {},
        {'weight_update': 'direct'},
        {'backend': 'numpy'},
        {'robot_model_type': 'omnidirectional'},
        {'laser_model_type': 'likelihood_field_prob', 'do_beamskip': True},
        {'laser_model_type': 'beam', 'max_beams': 40},
        {'resample_interval': 3, 'min_particles': 2000},
    ],
    ids=str,
)
def test_it_tracks(values):
    estimates = Driver(localizer(FLAT, START, **values)).drive(PATH)
    assert errors(estimates, PATH).max() < 0.06
    assert abs(estimates[-1].pose.yaw - 2.0) < 0.02
    assert {estimate.state for estimate in estimates} == {State.TRACKING}
    assert min(estimate.fit for estimate in estimates) > 0.8


def test_the_papers_form_tracks_while_the_heading_is_good():
    made = localizer(FLAT, START, weight_update='lipdf_xy', alpha2=0.0)
    assert errors(Driver(made).drive(PATH[:30]), PATH[:30]).max() < 0.1


@pytest.mark.parametrize(('particles', 'shown'), [(5, False), (500, True)])
def test_only_real_fulcrums_are_shown(particles, shown):
    made = localizer(FLAT, START, min_particles=particles, max_particles=particles)
    Driver(made).drive(PATH[:10])
    points, values = made.fulcrums()
    assert (len(points) > 0, len(values)) == (shown, len(points))
    assert not np.isin(points[:, 0], made.particles()[0][:, 0]).any()


def test_a_seed_repeats_a_run():
    runs = [
        Driver(localizer(FLAT, START, random_seed=seed(s))).drive(PATH[:20]) for s in (1, 1, 2)
    ]
    first, again, other = ([estimate.pose for estimate in run] for run in runs)
    assert first == again != other


def test_a_turned_and_distant_origin_changes_only_the_frame():
    origin = Pose(500_000.0, -4_000_000.0, 1.0)
    plain = Driver(localizer(FLAT, START)).drive(PATH)[-1]
    made = localizer(OccupancyMap(FLAT.cells, FLAT.resolution, origin), origin.compose(START))
    driver = Driver(made, Laser(FLAT))
    driver.drive(PATH)
    made.request_update()
    turned = driver.drive(PATH[-1:])[0]
    assert origin.step_to(turned.pose) == pytest.approx(plain.pose, abs=0.01)
    poses, weights = made.particles()
    assert weights @ poses == pytest.approx(turned.pose, abs=0.03)
    assert np.trace(turned.covariance) == pytest.approx(np.trace(plain.covariance), rel=0.5)
    points, values = made.fulcrums()
    assert math.dist(points[values.argmax()], turned.pose[:2]) < 0.15


def test_updates_wait_for_motion_and_each_laser_gets_one():
    made, laser = localizer(FLAT, START, update_min_d=0.25), Laser(FLAT)

    def updated(x, frame='front'):
        pose = START.compose(Pose(x))
        estimate = made.update(laser.scan(pose, frame=frame), Pose(x))
        assert estimate.pose.distance_to(pose) < 0.05
        return estimate.updated

    assert [updated(0.0) for _ in range(6)] == [True] * 4 + [False] * 2
    assert [updated(0.25), updated(0.26), updated(0.27)] == [False, True, False]
    assert [updated(0.27, 'rear'), updated(0.27, 'rear')] == [True, False]
    made.request_update()
    assert [updated(0.27), updated(0.27)] == [True, False]


def test_a_pose_from_the_past_is_carried_forward_by_odometry():
    made = localizer(FLAT)
    made.set_pose(START, odometry=Pose(5.0, 5.0, math.pi / 2))
    here = START.compose(Pose(1.0))
    estimate = made.update(Laser(FLAT).scan(here), Pose(5.0, 6.0, math.pi / 2))
    assert estimate.pose.distance_to(here) < 0.08


def test_new_parameters_and_maps_keep_the_pose():
    driver = Driver(localizer(FLAT, START))
    made = driver.localizer
    driver.drive(PATH[:20])
    before = made.particles()[0]
    made.set_map(flat())
    made.configure(made.settings.updated({}))
    assert np.array_equal(made.particles()[0], before)
    made.configure(made.settings.updated({'min_particles': 300, 'max_particles': 300}))
    made.set_map(OccupancyMap(np.pad(FLAT.cells, 40), FLAT.resolution, Pose(-2.0, -2.0)))
    estimates = driver.drive(PATH[19:])
    assert errors(estimates, PATH[19:]).max() < 0.06
    assert (estimates[0].state, estimates[0].particle_count) == (State.TRACKING, 300)


@pytest.mark.parametrize(
    ('pose', 'covariance', 'cause'),
    [
        (Pose(math.nan), None, 'must be finite'),
        (Pose(1e30), None, 'within'),
        (START, np.eye(6), '3 x 3'),
        (START, np.full((3, 3), np.inf), 'finite'),
    ],
)
def test_a_bad_pose_is_refused_and_the_old_one_kept(pose, covariance, cause):
    made = localizer(FLAT, START)
    with pytest.raises(InputError, match=cause):
        made.set_pose(pose, covariance)
    assert errors(Driver(made).drive([START]), [START])[0] < 0.05


@pytest.mark.parametrize('fill', [0, 100, -1])
@pytest.mark.parametrize('resolution', [0.001, 0.05, 10.0])
@pytest.mark.parametrize('start', [None, Pose(), Pose(9e7, -9e7, 0.0)])
def test_a_useless_map_or_pose_is_never_tracked(fill, resolution, start):
    made = localizer(OccupancyMap(np.full((1, 3), fill), resolution), start)
    estimate = Driver(made, Laser(FLAT)).drive(PATH[:12])[-1]
    assert np.isfinite([*(estimate.pose or ()), *estimate.covariance.ravel()]).all()
    assert estimate.state is not State.TRACKING or (fill, resolution) == (100, 10.0)


WILD = st.floats() | st.floats(-20, 20)


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
@given(
    ranges=st.lists(st.floats(width=32) | st.floats(0, 20, width=32), max_size=80),
    limits=st.tuples(WILD, WILD),
    increment=st.floats(-1, 1),
    odometry=st.tuples(WILD, WILD, WILD),
)
def test_no_reading_gives_nan(backend, ranges, limits, increment, odometry):
    made = localizer(SMALL, Pose(1.0, 1.0), backend=backend, min_particles=50, max_particles=50)
    for stamp, wheels in enumerate([Pose(), Pose(*odometry), Pose()]):
        scan = Scan(stamp * 1e9, ranges, -1.0, increment, *limits, Mount(0.1))
        estimate = made.update(scan, wheels)
        assert np.isfinite([*estimate.pose, *estimate.covariance.ravel(), estimate.fit]).all()
        assert np.isfinite(np.column_stack(made.particles())).all()


SMALL = OccupancyMap(FLAT.cells[::5, ::5], 0.25)
