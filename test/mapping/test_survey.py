"""What a survey changes in a map, and what it leaves, when the poses are known."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from lipdf_localization.mapping import Survey
from lipdf_localization.mapping.changes import APPEARED, GONE, NEW_FLOOR
from lipdf_localization.mcl import Estimate, Mount, OccupancyMap, Pose, Scan, State
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import seeds
from support.floors import Laser, flat, line, plan

CRATE, PARTITION, POST = (4, 4, 5, 5), (3, 4.5, 7, 4.6), (5, 3.5, 5.4, 3.9)
ROUTE = line((1, 2, 0), (9, 2, 0), 120)  # Twelve seconds.
SURE = np.diag([0.02, 0.02, 0.004]) ** 2


def room(*blocks):
    return plan(10, 7, *blocks)


def estimate(scan, pose, state=State.TRACKING, covariance=SURE, warnings=()):
    return Estimate(scan.stamp, pose, covariance, state, 1.0, True, 1, 0.0, 0.0, warnings)


class Drive:
    """Shows a survey one world after another."""

    def __init__(self, occupancy, protected=None):
        self.survey, self._stamp = Survey(occupancy, protected), 0.0

    def through(self, world, route=ROUTE, believed=lambda pose: pose, reach=12.0, **told):
        laser = Laser(world, range_max=reach)
        for pose in route:
            self._stamp += 0.1
            scan = laser.scan(pose, stamp=self._stamp)
            self.survey.add(estimate(scan, believed(pose), **told), scan)
        return self

    @property
    def changes(self):
        return self.survey.refresh().grid().cells


def cells_of(block, margin=0.0):
    left, bottom, right, top = (np.array(block) + margin * np.array([-1, -1, 1, 1])) * 20
    return np.s_[round(bottom) : round(top), round(left) : round(right)]


def test_a_thing_that_has_gone_is_cleared_and_reported_where_it_stood():
    refresh = Drive(room(CRATE)).through(room()).survey.refresh()
    assert (refresh.occupancy.cells == room().cells).all()
    (change,) = refresh.changes
    assert change.kind == 'gone'
    assert (change.x, change.y, change.area_m2) == pytest.approx((4.5, 4.5, 1.0))
    assert refresh.as_dict()['gone_m2'] == pytest.approx(1.0)
    assert not refresh.warnings()


def test_the_seen_faces_of_a_new_thing_are_drawn_and_nothing_else():
    changes = Drive(room()).through(room(CRATE)).changes
    assert (changes[cells_of((4, 3.95, 5, 4.05))] == APPEARED).any(axis=0).all()
    assert not changes[cells_of((4.2, 4.2, 4.8, 5.1))].any()
    changes[cells_of(CRATE, 0.1)] = 0
    assert not changes.any()


def test_what_a_new_wall_hides_stays_as_it_was():
    changes = Drive(room(CRATE)).through(room((0, 3, 10, 3.1))).changes
    assert (changes[60, 20:180] == APPEARED).all()
    assert not changes[cells_of((0, 3.2, 10, 7))].any()


def test_unknown_space_is_filled_in_up_to_its_walls():
    cells = room().cells.copy()
    cells[:, 140:] = UNKNOWN
    refresh = Drive(OccupancyMap(cells, 0.05)).through(room()).survey.refresh()
    seen = refresh.occupancy.cells[:, 140:]
    assert np.mean(seen[2:-2, :-2] == FREE) > 0.97
    assert np.mean((seen[5:-5, -3:] == OCCUPIED).any(axis=1)) > 0.95
    assert set(np.unique(refresh.grid().cells)) == {0, APPEARED, NEW_FLOOR}


def test_grazing_beams_from_a_pose_that_is_slightly_off_leave_the_walls_alone():
    corridor, random = plan(30, 1.2, (8, 0, 9, 0.3), (15, 0.9, 20, 1.2)), seeds.rng(1)

    def believed(pose):
        return pose.compose(Pose(*random.normal((0.02, 0.03, 0), (0.01, 0.01, 0.003))))

    route = line((1, 0.6, 0), (29, 0.6, 0), 300)
    assert not Drive(corridor).through(corridor, route, believed).changes.any()


def test_beams_without_a_return_erase_nothing():
    hall = plan(30, 30, (14, 17, 15, 18))
    route = line((10, 15, 0), (20, 15, 0), 100)
    far_post = plan(30, 30, (14, 12, 15, 13))
    changes = Drive(hall).through(far_post, route, reach=5.0).changes
    assert (changes == APPEARED).any()
    assert not (changes == GONE).any()


@pytest.mark.parametrize('reach', [12.0, 3.5])
def test_a_crowd_leaves_no_trace(reach):
    crowded = SimSettings(random_seed=seeds.seed(2), obstacles=12, range_max=reach)
    simulation, survey = Simulation(flat(), crowded), Survey(flat())
    for _ in range(600):
        scan, _, truth = simulation.step()
        survey.add(estimate(scan, truth), scan)
    assert survey.views > 100
    # Now and then one is stuck in a corner for most of the minute, and rightly counts as a thing.
    assert np.count_nonzero(survey.refresh().grid().cells) < 15


def test_a_thing_of_a_persons_size_is_drawn_only_once_it_has_outlasted_one():
    drive = Drive(room()).through(room(POST))
    assert not drive.changes.any()
    assert drive.through(room(POST), ROUTE[::-1] + ROUTE).changes[cells_of(POST)].any()


def test_one_glimpse_changes_nothing():
    assert not Drive(room(CRATE)).through(room(POST), [ROUTE[60]] * 40).changes.any()


def test_the_present_outvotes_a_long_past_in_memory_that_does_not_grow():
    lap = ROUTE[::4] + ROUTE[::-4]
    drive = Drive(room()).through(room(), lap * 6)
    size = len(pickle.dumps(drive.survey))
    drive.through(room(CRATE), lap * 6)
    assert len(pickle.dumps(drive.survey)) < 1.01 * size
    assert (drive.changes[cells_of((4, 3.95, 5, 4.05))] == APPEARED).any(axis=0).all()


@pytest.mark.parametrize(
    'told',
    [
        {'state': State.LOST},
        {'state': State.AMBIGUOUS},
        {'state': State.COASTING},  # With nothing to confirm the pose that it coasts from.
        {'covariance': np.diag([0.3, 0.02, 0.004]) ** 2},
        {'covariance': np.diag([0.02, 0.02, 0.1]) ** 2},
        {'covariance': np.full((3, 3), np.nan)},
    ],
    ids=str,
)
def test_a_doubtful_pose_gives_no_evidence(told):
    refresh = Drive(room(CRATE)).through(room(), **told).survey.refresh()
    assert not refresh.grid().cells.any()
    assert 'never known well enough' in refresh.warnings()[0]


def test_coasting_from_a_confirmed_pose_counts_while_it_is_sure():
    drive = Drive(room(CRATE)).through(room(), ROUTE[:1])
    assert (drive.through(room(), state=State.COASTING).changes[cells_of(CRATE)] == GONE).all()


@pytest.mark.parametrize(
    ('aside', 'told'),
    [(1, {'state': State.LOST}), (1, {'warnings': ('moved the pose 3 m',)}), (0, {})],
    ids=['lost', 'moved', 'given a new pose'],
)
def test_the_last_metres_before_a_pose_is_found_wrong_do_not_count(aside, told):
    drive = Drive(room(CRATE)).through(room(CRATE), ROUTE[:75], Pose(0, 1, 0).compose)
    assert drive.changes.any()
    drive.through(room(CRATE), ROUTE[75:76], Pose(0, aside, 0).compose, **told)
    assert not drive.changes.any()


def test_they_do_if_the_doubt_passes():
    drive = Drive(room(CRATE)).through(room(), ROUTE[:75])
    drive.through(room(), ROUTE[75:76], state=State.LOST).through(room(), ROUTE[76:77])
    assert (drive.changes[cells_of(CRATE)] == GONE).all()


def test_an_erased_wall_is_warned_of_and_a_mask_of_any_geometry_keeps_it():
    (warning,) = Drive(room(PARTITION)).through(room()).survey.refresh().warnings()
    assert 'a long wall was erased: 4.0 m at (5.0, 4.' in warning
    # Upright in the map: from x = 5 back to 3, and from y = 4.4 to 4.8.
    mask = OccupancyMap(np.full((10, 2), OCCUPIED), 0.2, Pose(5.0, 4.4, math.pi / 2))
    changes = Drive(room(PARTITION), mask).through(room()).changes
    assert not changes[:, :100].any()
    assert (changes[cells_of((5, 4.5, 7, 4.6))] == GONE).all()


def test_a_line_on_a_finer_mask_protects_the_cells_that_it_crosses():
    cells = np.zeros((700, 1000), np.int8)
    cells[[450, 459]] = OCCUPIED
    assert not Drive(room(PARTITION), OccupancyMap(cells, 0.01)).through(room()).changes.any()


@pytest.mark.parametrize('split', [1, 5])
def test_a_turned_or_finer_map_and_an_upside_down_laser_give_the_same_changes(split):
    turn, mount = Pose(-20.0, 300.0, 2.0), Mount.from_angles(0.3, 0.1, roll=math.pi)
    cells = room(CRATE).cells.repeat(split, 0).repeat(split, 1)
    survey, laser = Survey(OccupancyMap(cells, 0.05 / split, turn)), Laser(room(PARTITION))
    for pose in ROUTE:
        scan = laser.scan(pose, laser.ranges(pose.compose(Pose(0.3, 0.1)), -laser.angles))
        scan = dataclasses.replace(scan, mount=mount)
        survey.add(estimate(scan, turn.compose(pose)), scan)
    refresh = survey.refresh()
    assert refresh.occupancy.origin == turn
    changes = refresh.grid().cells[split // 2 :: split, split // 2 :: split]
    assert (changes[cells_of((4, 4, 5, 4.35))] == GONE).all()
    drawn = ndimage.maximum_filter(room(PARTITION).cells != room().cells, 5)
    assert not (changes == APPEARED)[~drawn].any()
    gone = next(change for change in refresh.changes if change.kind == 'gone')
    assert turn.step_to(Pose(gone.x, gone.y))[:2] == pytest.approx((4.5, 4.2), abs=0.06)


def test_a_copy_is_not_touched_by_what_comes_later_and_refreshing_changes_nothing():
    drive = Drive(room(CRATE)).through(room())
    before, copy = drive.changes, drive.survey.copy()
    assert (drive.changes == before).all()
    assert not drive.through(room(CRATE)).changes[cells_of((4, 4, 5, 4.05))].any()
    assert (copy.refresh().grid().cells == before).all()


@settings(max_examples=20)
@given(
    ranges=st.lists(st.floats(width=32) | st.floats(0, 30, width=32), max_size=40),
    x=st.floats(-1e8, 1e8) | st.floats(-30, 30),
    step=st.floats(-6, 6),
    stamp=st.floats(-1e18, 1e18),
)
def test_no_scan_or_place_makes_it_raise(ranges, x, step, stamp):
    survey = Survey(room())
    for index in range(45):
        scan = Scan(stamp * (index % 3), np.array(ranges), 0.0, step)
        survey.add(estimate(scan, Pose(x + 0.2 * index, 3.0)), scan)
    assert survey.refresh().occupancy.cells.shape == room().cells.shape
