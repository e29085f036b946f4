"""The loops on a scan's points against their NumPy definitions, and on wild input."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipdf_localization.mcl import LocalizerSettings, Pose, reference
from lipdf_localization.mcl.constants import POINT_SIZE, RECENT_SIDE, STILL, SURFACE_SIDE
from lipdf_localization.mcl.sensor.points import NO_SKEW, PointTracer, Rays
from lipdf_localization.mcl.world.prepared import PreparedMap
from support import floors

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')

FLAT = floors.flat()
PREPARED = PreparedMap(FLAT)
BOTH = (kernels, reference)
seeds = st.integers(0, 2**32)
few = settings(max_examples=15)


def scene(seed, rays=360):
    """Return a generator, a pose in the map, and a scan from there."""
    rng = np.random.default_rng(seed)
    pose, laser = Pose(rng.uniform(2, 14), 3.0, rng.uniform(-3, 3)), floors.Laser(FLAT, rays)
    laser.rng = rng
    return rng, pose, laser


def points_at(laser, pose):
    scan, tracer = laser.scan(pose), PointTracer(LocalizerSettings())
    return tracer(scan, tracer.rays(scan)).copy()


def mostly_equal(fast, plain, tolerance):
    """Rounding may put one value in fifty on the other side of a limit."""
    return np.mean(np.abs(np.asarray(fast, dtype=float) - plain) <= tolerance) >= 0.98


@few
@given(seeds, st.sampled_from([1, 2, 37, 360, 1440]), st.booleans())
def test_trace_points(seed, rays, skewed):
    rng, pose, laser = scene(seed, rays)
    ranges = np.where(rng.random(rays) < 0.1, np.nan, laser.ranges(pose)).astype(np.float32)
    table = Rays.of(laser.scan(pose)).table
    skew = tuple(rng.normal(0, 0.1, 6)) if skewed else NO_SKEW
    fast, plain = np.zeros((2, rays, POINT_SIZE), dtype=np.float32)
    count = kernels.trace_points(ranges, table, (0.1, 9.0), (0.2, -0.1), skew, fast)
    other = reference.trace_points(ranges, table, (0.1, 9.0), (0.2, -0.1), skew, plain)
    assert count == pytest.approx(other, abs=1)
    # One return at the limit of the spacing may shift those that follow, so pair by distance.
    gaps = np.abs(fast[:count, None] - plain[:other]).max(axis=2)
    assert not count or np.mean(gaps.min(axis=1) < 2e-3) > 0.8


@few
@given(seeds, st.sampled_from([0.0, -3e4]))
def test_the_recent_past(seed, far):
    rng, pose, laser = scene(seed)
    step, start = Pose(0.1, 0.0, 0.05), Pose(far, far, 1.0)
    first, second = points_at(laser, pose), points_at(laser, pose.compose(step))
    guess = start.compose(step).compose(rng.normal(0, 0.02, 3))
    starts, results = np.array([guess, start]), []
    for loops in BOTH:
        grid, marked = np.zeros((RECENT_SIDE, RECENT_SIDE, 5), dtype=np.float32), second.copy()
        loops.add_recent(grid, first, start, 20.0)
        change, share, steady, loose = loops.match_recent(
            grid, marked, guess, (1e-3, 1e-3), 21.0, (1, 0, 0.5), 0.5
        )
        assert start.step_to(guess.compose(change)) == pytest.approx(step, abs=0.015)
        scores = loops.score_starts(grid, second, starts, 21.0)
        results.append((change, share, steady, loose, marked[:, STILL], scores))
    for fast, plain, tolerance in zip(*results, (2e-3, 0.03, 0.06, 1e-6, 0, 2), strict=True):
        assert mostly_equal(fast, plain, tolerance)


@few
@given(seeds, st.sampled_from([3, 100, 2000]))
def test_the_outline(seed, room):
    rng, pose, laser = scene(seed)
    scans = [(points_at(laser, at), at) for at in (pose, pose.compose(Pose(0.5, 0, 0.3)))]
    scans[0][0][:, STILL] = rng.random(len(scans[0][0])) < 0.7
    views = []
    for loops in BOTH:
        rows = np.empty((0, POINT_SIZE))
        for travel, (points, at) in enumerate(scans):
            out = np.empty((room, POINT_SIZE))
            rows = out[: loops.extend_outline(rows, points, at, travel, 0.0, out)]
        view = np.empty((60, POINT_SIZE), dtype=np.float32)
        views.append(view[: loops.view_outline(rows, pose, 0.0, view)])
    assert views[0] == pytest.approx(views[1], abs=1e-4)


@few
@given(seeds, st.sampled_from([0.0, 0.3, 5.0]))
def test_the_evidence(seed, error):
    rng, pose, laser = scene(seed)
    points, known = points_at(laser, pose), PREPARED.known
    poses = PREPARED.walls.origin.step_to(pose) + rng.normal(0, error, (3, 3))
    fast, plain = (loops.agreement(*known, points, poses[0]) for loops in BOTH)
    assert fast == pytest.approx(plain, abs=0.02)
    assert error or fast[0] > 0.98
    fast, plain = (np.array(loops.score_places(*known, points, poses)) for loops in BOTH)
    assert fast == pytest.approx(plain, abs=2)
    ends = np.zeros((2, len(points), 2), dtype=np.float32)
    fast, plain = (
        loops.choose_ends(*known, points, poses[0], 0.1, 50, out)
        for loops, out in zip(BOTH, ends, strict=True)
    )
    assert fast == plain
    assert ends[0, : fast[0]] == pytest.approx(ends[1, : fast[0]], abs=1e-3)


def refined(loops, points, guess, spread):
    cache, out = np.zeros((SURFACE_SIDE, SURFACE_SIDE, 5), dtype=np.int32), np.empty((3, 3))
    rest = spread, spread, 0.01, (0.5, 0.0, 1.0), 0.4, out
    return *loops.refine(PREPARED.walls.squared, cache, PREPARED.scale, points, guess, *rest), out


@few
@given(seeds)
def test_refine(seed):
    rng, pose, laser = scene(seed)
    points, truth = points_at(laser, pose), PREPARED.walls.origin.step_to(pose)
    guess = truth.compose(rng.uniform(-1, 1, 3) * (0.03, 0.03, 0.005))
    fast, plain = (refined(loops, points, guess, np.eye(3) * 1e-3) for loops in BOTH)
    assert guess.compose(fast[0]).distance_to(truth) < 0.025
    assert fast[0] == pytest.approx(plain[0], abs=2e-3)
    assert fast[1:5] == pytest.approx(plain[1:5], rel=0.05, abs=0.2)
    assert np.diag(fast[5]) == pytest.approx(np.diag(plain[5]), rel=0.2)


@few
@given(seeds)
def test_drift_spreads_the_cloud_as_the_carried_covariance_says(seed):
    rng, step = np.random.default_rng(seed), (0.5, -0.1, 0.7)
    root = rng.normal(0, 0.02, (3, 3))
    own, noise, draws = root @ root.T, rng.normal(size=(4, 9000)).astype(np.float32), rng.random(5)
    clouds = []
    for loops in BOTH:
        poses, covariance = np.zeros((3, 4000), dtype=np.float32), np.zeros((3, 3))
        for turn in range(2):
            loops.drift(
                poses, noise[::-1] if turn else noise, draws, step, own + 1e-4 * np.eye(3), 20
            )
            loops.carry_covariance(covariance, step, own, (1e-4, 1e-4))
        end = Pose(*step).compose(step)
        errors = np.c_[end.inverse().transform(poses[:2].T / 20), poses[2] - end.yaw]
        assert np.diag(np.cov(errors.T)) == pytest.approx(np.diag(covariance), rel=0.2)
        clouds.append(poses)
    assert clouds[0] == pytest.approx(clouds[1], abs=1e-3)


wild = st.floats() | st.floats(-30, 30)


@given(seeds, st.sampled_from([0, 1, 17, 300]), st.tuples(wild, wild, wild), wild)
def test_wild_points_and_poses_stay_within_the_arrays(seed, count, pose, value):
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 5, (count, POINT_SIZE)).astype(np.float32)
    points[rng.random(points.shape) < 0.2] = rng.choice([math.nan, math.inf, -1e30, 0.0])
    grid = np.zeros((RECENT_SIDE, RECENT_SIDE, 5), dtype=np.float32)
    rows, out = np.empty((40, POINT_SIZE)), np.empty((count, POINT_SIZE), dtype=np.float32)
    kernels.add_recent(grid, points, pose, value)
    kernels.match_recent(grid, points.copy(), pose, (value, 1e-3), value, (value, 0.0, 0.5), value)
    assert len(kernels.score_starts(grid, points, np.array([pose]), value)) == 1
    kept = kernels.extend_outline(rows[:0], points, pose, value, value, rows)
    assert kernels.view_outline(rows[:kept], pose, value, out) <= kept <= min(count, 40)
    assert 0 <= kernels.score_places(*PREPARED.known, points, np.array([pose]))[1] <= count
    assert sum(kernels.agreement(*PREPARED.known, points, pose)) <= 1 + 1e-6
    ends = np.empty((count, 2), dtype=np.float32)
    assert kernels.choose_ends(*PREPARED.known, points, pose, value, 9, ends)[0] <= 9
    refined(kernels, points, pose, np.full((3, 3), value))
    traced = kernels.trace_points(points[:, 0], points[:, :4], (0, value), pose[:2], pose * 2, out)
    assert traced <= count
