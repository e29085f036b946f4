"""The distances to walls, on both back ends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.mcl import reference

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')
SIDES = st.sampled_from([1, 2, 33, 100, 400])


@given(st.integers(0, 2**32), SIDES, SIDES, st.sampled_from([1, 2, 10]), st.integers(1, 128))
def test_both_measure_alike_to_the_bit(seed, rows, columns, skin, reach):
    rng, solid = np.random.default_rng(seed), np.zeros((rows, columns), dtype=np.uint8)
    for row, column, height, width in rng.integers((rows, columns, 40, 40), size=(seed % 6, 4)):
        solid[row : row + height + 1, column : column + width + 1] = 1
    fast, plain = (loops.measure_walls(solid, skin, reach) for loops in (kernels, reference))
    assert np.array_equal(fast, plain)


def test_only_the_skin_of_a_solid_is_wall():
    squared = kernels.measure_walls(np.pad(np.ones((9, 9), dtype=np.uint8), 6), 2, 5)
    assert squared[10, :11].tolist() == [25, 25, 16, 9, 4, 1, 0, 0, 1, 4, 9]
    assert squared[4, 3] == 2**2 + 3**2
