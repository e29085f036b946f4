"""The sensor models, and Li-PDF's fit of them."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from lipdf_localization.backend import resolve_backend
from lipdf_localization.filters.weights import normalize
from lipdf_localization.fitting import Fulcrums, Linear, LiPdf, LogLinear
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl import LocalizerSettings, Pose
from lipdf_localization.mcl.filter.weighting import make_weighting
from lipdf_localization.mcl.sensor.beam_skip import skip_beams
from lipdf_localization.mcl.sensor.beams import BeamSelector
from lipdf_localization.mcl.sensor.model import SensorModel
from lipdf_localization.mcl.sensor.models import MODEL_TYPES, make_model
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.mcl.world.walls import Walls
from support import floors, seeds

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
    rng = seeds.rng()
    poses = WALLS.to_cells(TRUTH) + rng.normal(size=(count, 3)) * spread
    poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
    model = make_model(WALLS, settings)
    parts = SimpleNamespace(model=model, weighting=make_weighting(model, settings))
    return parts, np.asfortranarray(poses, dtype=np.float32), beams_at_truth(settings)


@pytest.mark.parametrize('backend', BACKENDS)
@pytest.mark.parametrize('model', ['likelihood_field', 'likelihood_field_prob', 'beam'])
@pytest.mark.parametrize('width', [1.0, 1.8])
def test_lipdf_gives_the_posterior_of_direct(model, backend, width):
    count, beams = (600, 30) if model == 'beam' else (4000, 180)
    values = {'laser_model_type': model, 'backend': backend, 'max_beams': beams}
    parts, poses, beams = scene(count, (width, width, 0.02), **values)
    exact, fitted = parts.model(poses, beams), parts.weighting(poses, beams)
    points, values = parts.weighting.fulcrums()
    assert 9 <= len(points) == len(values) < count / 10
    assert np.corrcoef(exact, fitted)[0, 1] > 0.9
    means = [normalize(each.astype(float)) @ poses[:, :2] for each in (exact, fitted)]
    assert math.dist(*means) * FLAT.resolution < 0.015
    assert math.dist(means[0], WALLS.to_cells(TRUTH)[:2]) * FLAT.resolution < 0.04


@pytest.mark.parametrize('backend', BACKENDS)
def test_lipdf_fits_a_small_tight_cloud(backend):
    parts, poses, beams = scene(500, (0.4, 0.4, 0.01), backend=backend)
    errors = parts.weighting(poses, beams) - parts.model(poses, beams)
    assert len(parts.weighting.fulcrums()[0]) == 9
    assert 0 < errors.std() < 0.5


@pytest.mark.parametrize('backend', BACKENDS)
def test_a_model_that_only_weighs_is_fitted_from_the_fulcrums_near_its_cloud(backend):
    peak = np.array(WALLS.to_cells(Pose(3.0, 3.0, 0.0)))

    class Bowl(SensorModel):
        weighed = 0

        def weigh(self, rows, beams):
            self.weighed += rows.shape[1]
            return -np.square((rows.T - peak) / (3, 4, 0.1)).sum(axis=1, dtype=np.float32) - 500

    rng, settings = seeds.rng(), LocalizerSettings(backend=backend)
    slant = rng.uniform(-1, 1, (4000, 1)) * (12, 12, 0.15)
    poses = peak + slant + rng.uniform(-1, 1, (4000, 3)) * (1, 1, 0.02)
    model, beams = Bowl(WALLS, settings), beams_at_truth(settings)
    weighting = make_weighting(model, settings)
    fitted = weighting(poses, beams)
    points, values = weighting.fulcrums()
    assert model.weighed < 13**3 / 4
    assert np.abs(points[:, 0] - points[:, 1] - peak[0] + peak[1]).max() < 8
    assert values.max() == pytest.approx(-500, abs=0.5)
    assert fitted == pytest.approx(model(poses, beams), abs=0.01)


@pytest.mark.parametrize('backend', BACKENDS)
def test_lipdf_is_the_general_form_but_for_the_curvature(backend):
    parts, poses, beams = scene(backend=backend)
    parts.model.quadric_reach = 0.0
    poses[:, 2] %= math.tau  # The general form is given headings that need no wrapping.
    rows, loops = np.ascontiguousarray(poses.T), parts.model.loops
    low, step, shape = loops.lattice_on_all(rows, beams.ends, parts.model.stride)
    grid = Grid(np.array(low), np.array(step), shape)
    placement = SimpleNamespace(place=lambda _: Fulcrums(grid.points(), grid=grid))
    general = LiPdf(parts.model, placement, LogLinear(Linear()))(poses, beams)
    fraction = (poses - grid.low) / grid.step % 1
    bulges, added = fraction * (1 - fraction), parts.weighting(poses, beams) - general
    bends = np.linalg.lstsq(bulges, added, rcond=None)[0]
    assert (bends > 0).all()
    # A beam that ends within rounding of a cell's edge may differ by a level or so.
    assert np.abs(added - bulges @ bends).mean() < 0.01


@pytest.mark.parametrize('kind', MODEL_TYPES)
def test_every_file_of_models_is_a_model_that_peaks_at_the_truth(kind):
    settings = LocalizerSettings(laser_model_type=kind)
    poses = WALLS.to_cells(TRUTH) + np.array([(0, 0, 0), (4, 0, 0), (0, -4, 0), (0, 0, 0.1)])
    assert make_model(WALLS, settings)(poses, beams_at_truth(settings)).argmax() == 0


@pytest.mark.parametrize('backend', BACKENDS)
@pytest.mark.parametrize(('count', 'spread'), [(20, (1, 1, 0.02)), (2000, (40, 40, 2))])
def test_a_small_or_wide_cloud_is_weighed_directly(backend, count, spread):
    parts, poses, beams = scene(count, spread, backend=backend)
    assert np.array_equal(parts.weighting(poses, beams), parts.model(poses, beams))
    assert len(parts.weighting.fulcrums()[0]) == 0


@pytest.mark.parametrize('backend', BACKENDS)
@pytest.mark.parametrize('others', [0, 400])
def test_a_stray_at_the_truth_beats_a_cloud_beside_it(backend, others):
    parts, poses, beams = scene(backend=backend)
    poses[:, 0] += 80
    poses[:others, 1] += 40
    poses[5] = WALLS.to_cells(TRUTH)
    fitted = parts.weighting(poses, beams)
    assert len(parts.weighting.fulcrums()[0]) > 0
    assert fitted.argmax() == 5
    assert fitted[5] == pytest.approx(parts.model(poses[5:6], beams)[0])


def test_the_papers_form_sees_position_but_not_heading():
    parts, poses, beams = scene(weight_update='lipdf_xy')
    poses[1, :2] = poses[0, :2]
    fitted = parts.weighting(poses, beams)
    assert fitted[0] == pytest.approx(fitted[1])
    assert len(parts.weighting.fulcrums()[0]) == 100
    assert math.dist(poses[fitted.argmax(), :2], WALLS.to_cells(TRUTH)[:2]) < 1.5


def test_beam_skipping_drops_only_the_person():
    poses = scene()[1]
    settings = LocalizerSettings()
    beams = beams_at_truth(settings, blocked=True)
    person = np.isclose(np.hypot(*beams.ends.T) * FLAT.resolution, 1.0, atol=0.05)
    assert person.sum() >= 8
    assert np.array_equal(skip_beams(poses, beams, WALLS, settings).ends, beams.ends[~person])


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
