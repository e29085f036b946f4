"""New walls lie as deep behind their surface as the map's own."""

import numpy as np
import pytest

from lipdf_localization.mapping.depth import WallDepth
from support import seeds
from support.floors import plan


@pytest.mark.parametrize(
    ('face', 'depth'), [(4.0, 0.05), (4.05, 0.0)], ids=['a drawn plan', 'a SLAM map']
)
def test_returns_are_moved_into_their_surface_by_the_maps_own_depth(face, depth):
    noise = seeds.rng(1).normal(0, 0.01, 200)
    mapped = np.column_stack([np.linspace(1, 9, 200), face + noise])
    new = np.column_stack([np.linspace(9, 1, 200), np.full(200, 1.0)])
    learnt = WallDepth(plan(10, 7, (0, 4, 10, 4.1)), 0.05)
    centres = learnt.layers(np.array([5.0, 2.0]), np.concatenate([mapped, new])).mean(axis=0)
    assert (centres[205:-5] - new[5:-5]) == pytest.approx(np.tile((0, -depth), (190, 1)), abs=0.01)
