import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.occupancy import FREE, UNKNOWN
from lipdf_localization.sim.floor import Floor
from lipdf_localization.sim.worlds import WORLDS, map_path
from support.data import ROOT


@pytest.mark.parametrize('name', WORLDS)
def test_a_world_is_closed_and_every_room_can_be_reached(name):
    occupancy = load_map(map_path(name))
    beside_free = ndimage.binary_dilation(occupancy.cells == FREE)
    assert not (beside_free & (occupancy.cells == UNKNOWN)).any()
    assert ndimage.label(Floor(occupancy, 0.3).open)[1] == 1


@pytest.mark.parametrize('name', WORLDS)
def test_a_world_is_what_the_script_draws(name):
    plan = runpy.run_path(str(ROOT / 'scripts' / 'draw_maps.py'))[name]()
    np.testing.assert_array_equal(plan.shades == 254, load_map(map_path(name)).cells == FREE)


def test_the_symmetric_world_is_exactly_so():
    cells = load_map(map_path('symmetric')).cells
    np.testing.assert_array_equal(cells, cells[::-1, ::-1])


def test_any_other_name_is_a_path():
    assert map_path('office.yaml') == Path('office.yaml')
