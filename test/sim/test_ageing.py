import math

import numpy as np
import pytest
from scipy import ndimage

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.sim.ageing import age_map
from lipdf_localization.sim.worlds import map_path
from support.seeds import seed

OFFICE = load_map(map_path('office'))
WALLS = OFFICE.cells == OCCUPIED


def test_missing_walls_leave_free_space():
    cells = age_map(OFFICE, missing=0.5, seed=seed()).cells
    changed = cells != OFFICE.cells
    assert changed.sum() == round(WALLS.sum() / 2)
    assert WALLS[changed].all() and (cells[changed] == FREE).all()


def test_moved_walls_are_drawn_up_to_a_metre_away():
    posts = np.zeros((900, 900))
    posts[50::80, 50::80] = OCCUPIED
    aged = age_map(OccupancyMap(posts, 0.05), moved=0.25, seed=seed())
    shifts = 0.05 * ndimage.distance_transform_edt(posts == 0)[aged.cells == OCCUPIED]
    assert (len(shifts), np.count_nonzero(shifts)) == (121, 30)
    assert 0.26 < shifts[shifts > 0].min() < 0.6 < shifts.max() < 1.04


@pytest.mark.parametrize('number', range(4))
def test_cropping_takes_its_share_of_the_free_space_and_spares_the_start(number):
    start = Pose(2.0, 2.0)
    cells = age_map(OFFICE, cropped=0.3, seed=seed(number), start=start).cells
    assert (cells == FREE).sum() / (OFFICE.cells == FREE).sum() == pytest.approx(0.7, abs=0.01)
    assert (cells[cells != OFFICE.cells] == UNKNOWN).all()
    assert cells[50, 50] == FREE


def test_a_seed_repeats_it_and_the_world_stays_as_it_was():
    first, again, other = (
        age_map(OFFICE, moved=0.3, missing=0.7, seed=seed(n)).fingerprint for n in (1, 1, 2)
    )
    assert first == again != other
    assert age_map(OFFICE).fingerprint == load_map(map_path('office')).fingerprint


@pytest.mark.parametrize(
    'shares', [{'moved': 0.6, 'missing': 0.6}, {'missing': math.nan}, {'cropped': 1.0}]
)
def test_impossible_shares_are_refused(shares):
    with pytest.raises(InputError, match='shares of a map'):
        age_map(OFFICE, **shares)
