import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from lipdf_localization.fitting import Grid
from support import seeds


@given(st.lists(st.integers(2, 5), min_size=1, max_size=4), st.integers(0, 99))
def test_interpolation_matches_scipy_and_holds_its_value_outside(shape, seed):
    rng = seeds.rng(seed)
    grid = Grid(rng.normal(size=len(shape)), rng.uniform(0.2, 1, len(shape)), tuple(shape))
    values, points = rng.normal(size=shape), rng.normal(1, 1.5, (30, len(shape)))
    clipped = np.clip(points, grid.points()[0], grid.points()[-1])
    expected = RegularGridInterpolator(grid.axes(), values)(clipped)
    np.testing.assert_allclose(grid.interpolate(values, points), expected, atol=1e-12)
    assert (grid.contains(points) == (points == clipped).all(axis=1)).all()


@given(st.lists(st.integers(1, 5), min_size=1, max_size=3), st.integers(0, 99))
def test_interpolation_reads_only_the_fulcrums_around_its_points(shape, seed):
    grid = Grid(np.zeros(len(shape)), np.ones(len(shape)), tuple(shape))
    points = seeds.rng(seed).normal(1, 1.5, (2, len(shape)))
    read = grid.around(points)
    assert grid.interpolate(np.where(read, 1.0, np.nan), points).tolist() == [1.0, 1.0]
    assert read.sum() <= 2 * 2 ** len(shape)
