"""The motion models against their formulas, and the cloud's count and summary."""

import numpy as np
import pytest

from lipdf_localization.mcl import LocalizerSettings, Pose
from lipdf_localization.mcl.filter.cloud import Cloud, kld_count
from lipdf_localization.mcl.motion import MotionModel
from support.seeds import rng

COUNT = 20_000
QUIET = {f'alpha{i}': 0.0 for i in range(1, 6)}


def moved(step, **values):
    """Return the poses that travel forwards from the origin, in metres."""
    settings = LocalizerSettings().updated(QUIET | values)
    model = MotionModel(settings, 1.0, COUNT, rng())
    poses, weights = np.zeros((3, COUNT), dtype=np.float32), np.ones(COUNT, dtype=np.float32)
    first = model.move(poses, weights, step, 0.2)
    assert weights[first::10].sum() / weights.sum() == pytest.approx(0.2)
    assert poses[:2, first::10].mean(axis=1) == pytest.approx([-step.x, -step.y], abs=0.03)
    return np.delete(poses, np.s_[first::10], axis=1)


@pytest.mark.parametrize('model', ['differential', 'omnidirectional'])
def test_without_noise_parameters_only_the_floor_is_left(model):
    poses = moved(Pose(0.6, -0.3, 0.5), robot_model_type=model)
    assert poses.mean(axis=1) == pytest.approx([0.6, -0.3, 0.5], abs=1e-3)
    assert poses.std(axis=1) == pytest.approx([0.02, 0.02, 0.01], rel=0.05)


@pytest.mark.parametrize(
    ('values', 'step', 'axis', 'variance'),
    [
        ({'alpha1': 0.04}, Pose(0, 0, 1.5), 2, 0.04 * 1.5**2 + 0.01**2),
        ({'alpha2': 0.04}, Pose(0.4, 0, 0), 2, 2 * 0.04 * 0.4**2 + 0.01**2),
        ({'alpha2': 0.01}, Pose(2, 0, 0), 2, 4 * 2 * 0.01 * 0.5**2 + 0.01**2),  # As four steps.
        ({'alpha3': 0.04}, Pose(2, 0, 0), 0, 0.04 * 4 + 0.02**2),
        ({'alpha4': 0.04}, Pose(0, 0, 1.5), 0, 0.04 * 1.5**2 + 0.02**2),
        ({'alpha5': 0.04, 'robot_model_type': 'omni'}, Pose(2, 0, 0), 1, 0.04 * 4 + 0.02**2),
        ({'alpha1': 0.2}, Pose(-1, 0, 0), 2, 0.01**2),  # Reversing is no half turn,
        ({'alpha1': 0.2, 'robot_model_type': 'omni'}, Pose(0, 1, 0), 2, 0.01**2),  # nor sliding.
    ],
)
def test_each_alpha_is_the_variance_that_nav2_says(values, step, axis, variance):
    assert moved(step, **values)[axis].var() == pytest.approx(variance, rel=0.06)


def cloud_around(centre, sigmas, **values):
    cloud = Cloud(LocalizerSettings(**values), 0.05, rng())
    cloud.scatter(centre, np.diag(sigmas) ** 2)
    return cloud


def test_kld_count_is_foxs_bound():
    assert kld_count(50, 0.05, 2.326) == pytest.approx(74.92 / 0.1, rel=0.01)  # Chi-square, 99%.


@pytest.mark.parametrize(('sigmas', 'count'), [((1, 1, 0.01), 500), ((40, 40, 1), 2000)])
def test_the_count_follows_the_spread(sigmas, count):
    cloud = cloud_around(Pose(100, 100, 0), sigmas)
    cloud.adapt_count()
    cloud.resample_if_needed()
    assert cloud.poses.shape == (3, count)


def test_even_weights_are_not_resampled():
    cloud = cloud_around(Pose(100, 100, 0), (1, 1, 0.01), min_particles=2000)
    before = cloud.poses.copy()
    cloud.reweigh(np.linspace(0, 0.5, 2000, dtype=np.float32), np.zeros((200, 200), np.uint8), 0)
    cloud.resample_if_needed()
    assert np.array_equal(cloud.poses, before)


def test_particles_in_obstacles_weigh_nothing():
    cloud = cloud_around(Pose(100, 100, 0), (3, 3, 0.01))
    solid = np.zeros((200, 200), dtype=np.uint8)
    solid[:, 100:] = 1
    cloud.reweigh(np.zeros(2000, dtype=np.float32), solid, 0)
    assert np.array_equal(cloud.weights == 0, cloud.poses[0] >= 100)
    assert cloud.weights.sum() == pytest.approx(1)
