import numpy as np
import pytest

from lipdf_localization.tracking import TrackerSettings
from lipdf_localization.tracking.motion import Motion
from lipdf_localization.tracking.settings import PAPER
from support import seeds

STATE = np.array([300.0, 200.0, 20.0, 10.0, 4.0, -2.0, 0.0])


def moved(state, values):
    settings = TrackerSettings().updated({**values, 'particles': 40_000})
    rng = seeds.rng(0)
    particles = np.tile(state, (settings.particles, 1))
    return Motion(settings, (480, 640), rng).move(particles, state, rng)


def test_the_papers_constants_give_equation_49():
    particles, step, delta = moved(STATE, PAPER), 0.7, 0.35**0.5
    assert particles.mean(axis=0) == pytest.approx([302.8, 198.6, 20, 10, 4, -2, 0], abs=0.02)
    expected = np.diag([0, 0, 0.1, 0.1, 0, 0, 0])
    for pair in ([0, 4], [1, 5]):
        block = [[step**3 / 3, step**2 / 2], [step**2 / 2, step]]
        expected[np.ix_(pair, pair)] = delta * np.array(block)
    assert np.cov(particles.T) == pytest.approx(expected, abs=0.01)


def test_the_default_noise_follows_the_targets_size():
    small, large = (moved(np.array([320.0, 240, half, half, 0, 0, 0]), {}) for half in (15, 45))
    assert large[:, :6].std(axis=0) == pytest.approx(3 * small[:, :6].std(axis=0))


def test_particles_stay_in_the_frame():
    particles = moved(np.array([2.0, 478, 20, 20, -30, 30, 0]), {})
    assert particles[:, 0].min() == 0
    assert particles[:, 1].max() == 480
