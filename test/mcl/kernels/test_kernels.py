"""Every compiled kernel against its NumPy definition."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.mcl import LocalizerSettings, reference
from lipdf_localization.mcl.sensor.field_model import FieldModel
from lipdf_localization.mcl.world.walls import Walls
from support import floors

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')

WALLS = Walls(floors.flat())
FIELD = FieldModel(WALLS, LocalizerSettings()).field
BOTH = (kernels, reference)
seeds, counts = st.integers(0, 2**32), st.sampled_from([1, 7, 256, 257, 1000])


def cloud(rng, count, spread=40.0):
    middle = np.c_[[WALLS.border + 100, WALLS.border + 60, 0.0]]
    poses = middle + rng.normal(size=(3, count)) * np.c_[[spread, spread, 1.0]]
    weights = rng.random(count) ** 3 + 1e-6
    return poses.astype(np.float32), (weights / weights.sum()).astype(np.float32)


def ends(rng, count, length=60.0):
    return rng.normal(0, length, (count, 2)).astype(np.float32)


@given(seeds, counts, st.sampled_from([1, 5, 60, 300]), st.sampled_from([60.0, 1e5]))
def test_weigh(seed, count, beams, length):
    rng = np.random.default_rng(seed)
    poses, points = cloud(rng, count)[0], ends(rng, beams, length)
    fast, plain = np.empty((2, count), dtype=np.float32)
    kernels.weigh(FIELD, poses, points, 0.01, fast)
    reference.weigh(FIELD, poses, points, 0.01, plain)
    # An end within rounding of a cell's edge may fall on either side.
    assert np.count_nonzero(np.abs(fast - plain) > 1e-3) <= 1 + count * beams / 2000
    assert np.abs(fast - plain).max() <= 2.56


@given(seeds, st.sampled_from([1, 40, 300]))
def test_sum_rows(seed, beams):
    rng = np.random.default_rng(seed)
    flat = rng.integers(200, 256, 5000, dtype=np.uint8)
    starts = rng.integers(1000, 3000, 5, dtype=np.int32)
    offsets = rng.integers(-1000, 1900, (3, beams), dtype=np.int32)
    expected = flat[starts[:, None, None] + np.arange(16)[:, None] + offsets[:, None, None]]
    for operations in BOTH:
        out = np.empty((3, 5, 16), dtype=np.float32)
        operations.sum_rows(flat, starts, offsets, out)
        assert np.array_equal(out, expected.sum(axis=-1))


@given(seeds, counts)
def test_move(seed, count):
    rng = np.random.default_rng(seed)
    poses, weights = cloud(rng, count)
    noise, draws = rng.standard_normal((4, 2000), dtype=np.float32), rng.random(5)
    moved = [(poses.copy(), weights.copy()) for _ in BOTH]
    arguments = noise, draws, (0.3, 4.0, -2.0), (0.1, 0.5, 0.4, 0.2), 0.25
    firsts = [ops.move(*pair, *arguments) for ops, pair in zip(BOTH, moved, strict=True)]
    (fast, fast_weights), (plain, plain_weights) = moved
    assert firsts[0] == firsts[1]
    assert np.allclose(fast[:2], plain[:2], atol=1e-3)
    assert np.allclose(np.exp(1j * fast[2]), np.exp(1j * plain[2]), atol=1e-4)
    assert np.allclose(fast_weights, plain_weights)


@given(seeds, counts, st.sampled_from([1.0, 300.0]), st.sampled_from([0.0, -41.0, -1e4, 1e4]))
def test_reweigh(seed, count, contrast, level):
    rng = np.random.default_rng(seed)
    poses, weights = cloud(rng, count)
    log_likelihood = (rng.random(count) * contrast + level).astype(np.float32)
    fast, plain = weights.copy(), weights.copy()
    found = kernels.reweigh(poses, fast, log_likelihood.copy(), WALLS.solid, 3)
    expected = reference.reweigh(poses, plain, log_likelihood.copy(), WALLS.solid, 3)
    assert np.allclose(fast, plain, rtol=2e-3, atol=1e-7)
    assert found == pytest.approx(expected, rel=5e-3, abs=1e-6)


@pytest.mark.parametrize('loops', BOTH, ids=['compiled', 'numpy'])
@pytest.mark.parametrize(
    ('log_likelihood', 'expected'),
    [
        ([-900, -900 + math.log(3), -2000], [0.25, 0.75, 0]),
        ([math.nan, -50, -math.inf], [0, 1, 0]),
        ([math.inf, 1e38, math.inf], [0.5, 0, 0.5]),
        ([3e38, -3e38, -math.nan], [1, 0, 0]),
        ([-math.inf] * 3, [1 / 3] * 3),
        ([math.nan] * 3, [1 / 3] * 3),
    ],
)
def test_reweigh_takes_any_log_likelihood(loops, log_likelihood, expected):
    poses, weights = np.zeros((3, 3), dtype=np.float32), np.full(3, 1 / 3, dtype=np.float32)
    loops.reweigh(poses, weights, np.float32(log_likelihood), WALLS.solid, 0)
    assert weights == pytest.approx(expected, abs=1e-4)


@given(seeds, counts)
def test_moments_and_bins(seed, count):
    poses, weights = cloud(np.random.default_rng(seed), count, spread=5.0)
    poses[2] = reference.cloud.wrap(poses[2] * 0.3 + math.pi)
    expected = reference.moments(poses, weights)
    assert kernels.moments(poses, weights) == pytest.approx(expected, abs=2e-3)
    assert abs(kernels.count_bins(poses, 10.0) - reference.count_bins(poses, 10.0)) <= 1


@given(seeds, counts, counts)
def test_resample(seed, count, wanted):
    rng = np.random.default_rng(seed)
    poses, weights = cloud(rng, count)
    fast, plain = np.empty((2, 3, wanted), dtype=np.float32)
    offset, scratch = rng.random(), np.empty(wanted + 1, dtype=np.uint32)
    kernels.resample(poses, weights, offset, scratch, fast)
    reference.resample(poses, weights, offset, scratch, plain)
    assert np.count_nonzero((fast != plain).any(axis=0)) <= 1


@given(seeds)
def test_cast_rays(seed):
    rng = np.random.default_rng(seed)
    poses, angles = cloud(rng, 6)[0].astype(float), rng.uniform(-4, 4, 20)
    fast, plain = np.empty((2, 6, 20))
    kernels.cast_rays(WALLS.squared, poses, angles, np.full(20, 150.0), fast)
    reference.cast_rays(WALLS.squared, poses, angles, np.full(20, 150.0), plain)
    assert np.allclose(fast, plain, atol=1e-3)


@given(seeds, st.sampled_from([1, 257]), st.sampled_from([1, 16, 35]))
def test_weigh_ranges(seed, count, beams):
    rng = np.random.default_rng(seed)
    scene = WALLS.squared, cloud(rng, count)[0], ends(rng, beams), (3.0, -1.0)
    fast, plain = np.empty((2, count), dtype=np.float32)
    kernels.weigh_ranges(*scene, (6.0, 20.0, 0.2, 0.005), 0.25, fast)
    reference.weigh_ranges(*scene, (6.0, 20.0, 0.2, 0.005), 0.25, plain)
    assert np.allclose(fast, plain, atol=2e-3)
