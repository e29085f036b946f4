"""The sensor models, and Li-PDF's fit of them."""

import math

import numpy as np
import pytest

from lipdf_localization.backend import resolve_backend
from lipdf_localization.filters.weights import normalize
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl import LocalizerSettings, Pose
from lipdf_localization.mcl.filter import lattice
from lipdf_localization.mcl.filter.particle_filter import ParticleFilter
from lipdf_localization.mcl.sensor.beam_skip import skip_beams
from lipdf_localization.mcl.sensor.beams import BeamSelector, ObstacleFilter
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.mcl.world.walls import Walls
from support import floors

FLAT = floors.flat()
WALLS = Walls(FLAT)
TRUTH = Pose(3.0, 3.0, math.pi - 0.01)  # The cloud's headings lie across the wrap.
BACKENDS = sorted({resolve_backend('auto'), 'numpy'})


def beams_at_truth(settings, blocked=False):
    laser = floors.Laser(FLAT)
    ranges = laser.ranges(TRUTH)
    if blocked:
        ranges[100:180] = 1.0
    return BeamSelector(settings, FLAT.resolution)(laser.scan(TRUTH, ranges))


def scene(count=4000, spread=(1.0, 1.0, 0.02), **values):
    settings = LocalizerSettings(max_particles=max(count, 500)).updated(values)
    rng = np.random.default_rng(0)
    poses = WALLS.to_cells(TRUTH) + rng.normal(size=(count, 3)) * spread
    poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
    parts = ParticleFilter(WALLS, settings, rng)
    return parts, np.asfortranarray(poses, dtype=np.float32), beams_at_truth(settings)


@pytest.mark.parametrize('backend', BACKENDS)
@pytest.mark.parametrize('model', ['likelihood_field', 'likelihood_field_prob', 'beam'])
def test_lipdf_gives_the_posterior_of_direct(model, backend):
    count, beams = (600, 30) if model == 'beam' else (4000, 180)
    parts, poses, beams = scene(count, laser_model_type=model, backend=backend, max_beams=beams)
    exact, fitted = parts.model(poses, beams), parts.weighting(poses, beams)
    points, values = parts.weighting.fulcrums()
    assert 9 <= len(points) == len(values) < count / 10
    assert np.corrcoef(exact, fitted)[0, 1] > 0.9
    means = [normalize(each.astype(float)) @ poses[:, :2] for each in (exact, fitted)]
    assert math.dist(*means) * FLAT.resolution < 0.015
    assert math.dist(means[0], WALLS.to_cells(TRUTH)[:2]) * FLAT.resolution < 0.04


def test_the_fused_kernel_fits_as_the_plain_code_does():
    pytest.importorskip('numba')
    fits = []
    for backend in BACKENDS:
        parts, poses, beams = scene(backend=backend)
        fits.append(parts.weighting(poses, beams).copy())
    assert np.quantile(np.abs(fits[0] - fits[1]), 0.99) < 0.05


@pytest.mark.parametrize('backend', BACKENDS)
@pytest.mark.parametrize(('count', 'spread'), [(20, (1, 1, 0.02)), (2000, (40, 40, 2))])
def test_a_small_or_wide_cloud_is_weighed_directly(backend, count, spread):
    parts, poses, beams = scene(count, spread, backend=backend)
    assert np.array_equal(parts.weighting(poses, beams), parts.model(poses, beams))
    assert len(parts.weighting.fulcrums()[0]) == 0


@pytest.mark.parametrize('backend', BACKENDS)
def test_a_stray_at_the_truth_beats_a_cloud_beside_it(backend):
    parts, poses, beams = scene(backend=backend)
    poses[:, 0] += 15
    poses[5] = WALLS.to_cells(TRUTH)
    fitted = parts.weighting(poses, beams)
    assert fitted.argmax() == 5
    assert fitted[5] == pytest.approx(parts.model(poses[5:6], beams)[0])


def test_the_fit_is_exact_for_a_gaussian():
    grid = Grid(np.array([-4.0, -4.0, -0.1]), np.array([2.0, 2.0, 0.05]), (5, 5, 5))

    def log_likelihood(poses):
        return -np.square((poses - (0.5, -0.3, 0.01)) / (1.0, 2.0, 0.03)).sum(axis=1)

    poses = np.random.default_rng(0).uniform(-1, 1, (50, 3)) * (3.9, 3.9, 0.09)
    values = log_likelihood(grid.points()).reshape(grid.shape)
    fitted, strays = lattice.fit_lattice(grid, values, poses)
    assert not strays.any()
    assert np.allclose(fitted, log_likelihood(poses))


def test_the_papers_form_sees_position_but_not_heading():
    parts, poses, beams = scene(weight_update='lipdf_xy')
    poses[1, :2] = poses[0, :2]
    fitted = parts.weighting(poses, beams)
    assert fitted[0] == pytest.approx(fitted[1])
    assert len(parts.weighting.fulcrums()[0]) == 100
    assert math.dist(poses[fitted.argmax(), :2], WALLS.to_cells(TRUTH)[:2]) < 1.5


def test_beam_skipping_and_the_obstacle_filter_drop_only_the_person():
    poses = scene()[1]
    settings = LocalizerSettings()
    beams = beams_at_truth(settings, blocked=True)
    person = np.isclose(np.hypot(*beams.ends.T) * FLAT.resolution, 1.0)
    assert person.sum() >= 8
    assert np.array_equal(skip_beams(poses, beams, WALLS, settings).ends, beams.ends[~person])
    clear = ObstacleFilter(WALLS, 'auto')(beams, WALLS.to_cells(TRUTH))
    assert np.array_equal(clear.ends, beams.ends[~person])


def test_beams_are_thinned_along_the_outline_and_then_to_the_budget():
    laser = floors.Laser(FLAT, rays=1440)
    ranges = np.where(laser.angles < 0, 0.5, 5.0)
    ends = BeamSelector(LocalizerSettings(max_beams=1000), 1.0)(laser.scan(TRUTH, ranges)).ends
    near = np.count_nonzero(np.hypot(*ends.T) < 1)
    assert near == pytest.approx(math.pi * 0.5 / 0.1, abs=2)
    assert len(ends) - near == pytest.approx(math.pi * 5 / 0.1, rel=0.1)
    assert len(BeamSelector(LocalizerSettings(max_beams=60), 1.0)(laser.scan(TRUTH)).ends) == 60


@pytest.mark.parametrize('backend', BACKENDS)
def test_rays_end_at_the_walls(backend):
    angles = np.array([0, math.pi / 2, math.pi, math.pi / 4])
    ranges = RayCaster(floors.plan(6, 4), backend).cast(np.array([1.0, 1.0, 0.0]), angles, 4.5)
    assert ranges[0] == pytest.approx([4.5, 2.9, 0.9, 2.9 * math.sqrt(2)], abs=1e-3)
