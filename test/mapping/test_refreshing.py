"""Maps refreshed from the localizer's own poses, in simulation and on public logs."""

import numpy as np
import pytest
from scipy import ndimage

from lipdf_localization.io.maps import load_map
from lipdf_localization.mapping import Survey
from lipdf_localization.mcl import Localizer, LocalizerSettings, State
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED
from lipdf_localization.sim.ageing import age_map
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import seeds
from support.command import lipdf
from support.data import shared
from support.floors import flat


def drive(occupancy, number, steps, people=0):
    """Localize in the flat on a map of it; return the refresh, the RMSE and the share tracking."""
    seed = seeds.seed(number)
    simulation = Simulation(flat(), SimSettings(random_seed=seed, obstacles=people))
    localizer, survey = (
        Localizer(occupancy, LocalizerSettings(random_seed=seed)),
        Survey(occupancy),
    )
    localizer.set_pose(simulation.truth)
    rows = []
    for _ in range(steps):
        scan, odometry, truth = simulation.step()
        estimate = localizer.update(scan, odometry)
        survey.add(estimate, scan, localizer.end_points)
        rows.append((estimate.pose.distance_to(truth) ** 2, estimate.state is State.TRACKING))
    squares, tracking = np.mean(rows, axis=0)
    return survey.refresh(), np.sqrt(squares), tracking


def far_from_walls(occupancy):
    return (
        ndimage.distance_transform_edt(occupancy.cells != OCCUPIED) * occupancy.resolution > 0.15
    )


@pytest.mark.parametrize('age', [{'moved': 0.25}, {'missing': 0.5}], ids=str)
def test_one_drive_mends_a_stale_map_for_another(age):
    stale = age_map(flat(), seed=seeds.seed(1), **age)
    mended = drive(stale, 2, 1200)[0].occupancy
    _, rmse, tracking = drive(mended, 3, 500)
    assert rmse < 0.08
    assert tracking >= 0.98
    faces = (flat().cells == OCCUPIED) & ndimage.binary_dilation(flat().cells == FREE)
    assert far_from_walls(mended)[faces].sum() < 0.3 * far_from_walls(stale)[faces].sum()


def test_five_refreshes_in_a_crowd_draw_no_person_and_move_no_wall():
    occupancy = flat()
    for number in range(5):
        refresh = drive(occupancy, 10 + number, 400, people=8)[0]
        assert refresh.views > 50
        occupancy = refresh.occupancy
    # Now and then one is stuck in a corner for most of a drive, and rightly counts as a thing.
    assert (occupancy.cells == OCCUPIED)[far_from_walls(flat())].sum() < 15
    assert np.sum(occupancy.cells != flat().cells) < 0.01 * np.sum(flat().cells == OCCUPIED)


def replay(folder, map_file, *words):
    start = '--initial-pose', *np.loadtxt(folder / 'start.txt').tolist()
    given = '--map', map_file, '--reference', folder / 'reference.tum', '--seed', seeds.seed(1)
    return lipdf('replay', folder / 'bag', *given, *start, '--json', *words).json


def test_a_real_drive_mends_a_stale_map(tmp_path):
    log, stale = shared('logs/csail'), shared('situations/stale_maps/csail_missing50/map.yaml')
    replay(log, stale, '--save-map', tmp_path / 'new.yaml')
    after = replay(log, tmp_path / 'new.yaml')
    assert after['rmse_m'] < 0.08
    assert after['seconds_by_state']['tracking'] > 0.97 * sum(after['seconds_by_state'].values())


def test_a_real_drive_leaves_a_right_map_nearly_as_it_is(tmp_path):
    log = shared('logs/csail')
    before = replay(log, log / 'map.yaml', '--save-map', tmp_path / 'new.yaml')
    old, new = (load_map(path).cells for path in (log / 'map.yaml', tmp_path / 'new.yaml'))
    assert np.mean(new[old == OCCUPIED] != OCCUPIED) < 0.1
    assert replay(log, tmp_path / 'new.yaml')['rmse_m'] < 1.1 * before['rmse_m']


def test_the_pallets_that_came_and_went_are_reported_and_no_other(tmp_path):
    folder = shared('situations/pallets')
    replay(folder, folder / 'map.yaml', '--save-map', tmp_path / 'new.yaml')
    paths = folder / 'map.yaml', folder / 'today' / 'map.yaml', tmp_path / 'new.yaml'
    old, today, new = (load_map(path).cells[30:-30, 30:-30] for path in paths)  # Within the walls.
    was, now = (ndimage.binary_fill_holes(cells != FREE) for cells in (old, today))
    reported = (old == OCCUPIED) != (new == OCCUPIED)
    slots, count = ndimage.label(ndimage.binary_erosion(was != now, iterations=4))
    found = np.unique(ndimage.grey_dilation(slots, 13)[reported])
    assert 0 not in found  # Nothing is reported outside the changed slots.
    assert len(found) > 0.85 * count  # Some are never seen from the route.
