"""The lattice's loops, on both back ends."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.fitting import Fulcrums, Grid, LeastSquares, Monomials
from lipdf_localization.mcl import reference
from lipdf_localization.mcl.constants import UNWEIGHED
from lipdf_localization.mcl.geometry.angles import wrap

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')
both = pytest.mark.parametrize('loops', [kernels, reference], ids=['compiled', 'numpy'])
seeds, counts = st.integers(0, 2**32), st.sampled_from([1, 7, 257, 3000])
shapes = st.tuples(st.integers(2, 12), st.integers(2, 12), st.integers(2, 9))


def cloud(rng, count, spread=1.0):
    middle = np.c_[[200, 300, rng.choice([0.5, math.pi])]]
    poses = middle + rng.normal(size=(3, count)) * np.c_[[spread, spread, 0.02 * spread]]
    poses[2] = wrap(poses[2])
    return poses.astype(np.float32)


def grid_of(lattice):
    return Grid(np.array(lattice[0]), np.array(lattice[1]), lattice[2])


def centred(poses, shape):
    step = 2.0, 2.0, 0.02
    return tuple(poses[:, 0].astype(float) - np.subtract(shape, 1.3) / 2 * step), step, shape


def fit(loops, lattice, values, poses):
    out = np.empty(poses.shape[1], dtype=np.float32)
    assert loops.fit_lattice(lattice, values, poses, out) == np.count_nonzero(out == UNWEIGHED)
    return out


@given(seeds, counts, st.sampled_from([0.3, 3.0]))
def test_both_place_the_same_lattices(seed, count, spread):
    rng = np.random.default_rng(seed)
    scene = cloud(rng, count, spread), rng.normal(0, 50, (30, 2)).astype(np.float32), 2
    for name, more in ('lattice_on_all', ()), ('lattice_on_core', (3.0,)):
        fast, plain = (getattr(loops, name)(*scene, *more) for loops in (kernels, reference))
        assert np.abs(np.subtract(fast[2], plain[2])).max() <= 1  # A width may round either way.
        if fast[2] == plain[2]:
            assert np.abs(wrap(np.subtract(fast[0], plain[0]))).max() < 1e-3
            assert fast[1] == pytest.approx(plain[1], rel=1e-3)


@both
@given(seeds, counts)
def test_an_outlier_stretches_only_the_lattice_on_all(loops, seed, count):
    rng = np.random.default_rng(seed)
    poses, ends = cloud(rng, count + 64), np.float32([(50, 0)])
    lattice = loops.lattice_on_all(poses, ends, 2)
    assert not fit(loops, lattice, np.zeros(lattice[2], np.float32), poses).any()
    poses[0, 0] += 100
    assert loops.lattice_on_all(poses, ends, 2) is None
    assert max(loops.lattice_on_core(poses, ends, 2, 3.0)[2]) < 10


@both
@given(seeds, shapes, st.sampled_from([1, 2, 5]), st.sampled_from([0, 1, 60, 300]))
def test_summing_a_lattice_weighs_its_fulcrums(loops, seed, shape, stride, beams):
    rng = np.random.default_rng(seed)
    field = np.pad(rng.integers(0, 256, (90, 70), dtype=np.uint8), 64)
    # Whole numbers under quarter turns, so that no beam ends near a cell's edge.
    ends = np.rint(rng.normal(0, rng.choice([20, 300]), (beams, 2))).astype(np.float32)
    lattice = (80.5, 70.5, 0.0), (stride, stride, math.pi / 2), shape
    found, expected = np.empty(shape, np.float32), np.empty(math.prod(shape), np.float32)
    loops.sum_lattice(field, lattice, ends, 0.5, found)
    reference.weigh(field, grid_of(lattice).points().T.astype(np.float32), ends, 0.5, expected)
    assert np.array_equal(found.ravel(), expected)


@both
@pytest.mark.parametrize('count', [50, 9000])
@pytest.mark.parametrize('peak', [(0.5, -0.3, 0.01), (9.0, 0.0, -0.3)])
def test_the_fit_is_exact_for_a_gaussian(loops, count, peak):
    lattice = (-4.0, -4.0, -0.1), (2.0, 2.0, 0.05), (5, 5, 5)

    def log_likelihood(poses):
        x, y, yaw = (poses - peak).T
        return -(x**2 + (y / 2) ** 2 + (yaw / 0.03) ** 2 + 0.3 * x * y).astype(np.float32)

    poses = Grid(np.array([-3.9, -3.7, -0.09]), np.array([0.26, 0.25, 0.02]), (30, 30, 10))
    poses = poses.points()[:: 9000 // count]
    values = log_likelihood(grid_of(lattice).points()).reshape(5, 5, 5)
    fitted = fit(loops, lattice, values, np.ascontiguousarray(poses.T, dtype=np.float32))
    assert fitted == pytest.approx(log_likelihood(poses), abs=1e-3)


@given(seeds, counts, shapes, st.sampled_from([0.1, 2.0]))
def test_both_fit_alike_and_read_only_marked_fulcrums(seed, count, shape, spread):
    rng = np.random.default_rng(seed)
    poses = cloud(rng, count, spread)
    lattice = centred(poses, shape)
    values = rng.uniform(-5, 5, shape).astype(np.float32)
    fast, plain = (fit(loops, lattice, values, poses) for loops in (kernels, reference))
    assert np.count_nonzero(np.abs(fast - plain) > 0.15) <= 1  # One may lie on the very edge.
    assert np.median(np.abs(fast - plain)) < 2e-3
    marks = [loops.mark_fulcrums(lattice, poses) for loops in (kernels, reference)]
    assert np.count_nonzero(marks[0] != marks[1]) <= 8
    for loops, marked, dense in zip((kernels, reference), marks, (fast, plain), strict=True):
        sparse = fit(loops, lattice, np.where(marked, values, np.float32(UNWEIGHED)), poses)
        assert np.array_equal(sparse > -100, dense > -100)


@both
@given(seeds, counts)
def test_only_a_compact_cloud_gets_a_lattice_on_its_mean(loops, seed, count):
    rng = np.random.default_rng(seed)
    poses, ends = cloud(rng, count + 8, 0.4), np.float32([(50, 0)])
    low, step, shape = loops.lattice_on_mean(poses, ends, 2, 2.5)
    assert shape == (3, 3, 3)
    assert step == pytest.approx((2, 2, 2 / 50))
    assert np.abs(wrap(poses.T - np.add(low, step)).mean(axis=0)).max() < 1e-3
    axis = rng.integers(3)
    poses[axis, -1] += rng.choice([-4.5, 4.5, math.nan]) * step[axis]
    assert loops.lattice_on_mean(poses, ends, 2, 2.5) is None


@both
@given(seeds, counts)
def test_the_quadric_is_the_weighted_least_squares_fit(loops, seed, count):
    rng = np.random.default_rng(seed)
    poses = cloud(rng, count)
    lattice = centred(poses, (3, 3, 3))
    values = rng.uniform(-5, 5, (3, 3, 3)).astype(np.float32)
    # The general form has no weights, so each fulcrum is repeated as often as it counts.
    counted = np.einsum('i,j,k', *[[1, 4, 1]] * 3).ravel()
    grid = grid_of(lattice)
    fulcrums = Fulcrums(((grid.points() - grid.low) / grid.step).repeat(counted, axis=0))
    general = LeastSquares(Monomials(2)).fit(fulcrums, values.ravel().repeat(counted))
    offsets = poses.T - grid.low
    offsets[:, 2] = wrap(offsets[:, 2])
    out = np.empty(count, dtype=np.float32)
    loops.fit_quadric(lattice, values, poses, out)
    assert out == pytest.approx(general(offsets / grid.step), abs=0.01, rel=1e-3)
