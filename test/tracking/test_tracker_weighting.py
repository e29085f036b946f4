import numpy as np
import pytest

from lipdf_localization.filters.weights import normalize
from lipdf_localization.fitting import GridFulcrums, LiPdf
from lipdf_localization.tracking import TrackerSettings
from lipdf_localization.tracking.settings import PAPER
from lipdf_localization.tracking.weighting import make_weight_update
from support import seeds

PEAK = np.array([113.0, 92.0, 20.5, 19.6])


class Likelihood:
    evaluations = 0

    def __call__(self, states, peak):
        self.evaluations += len(states)
        return -0.5 * (((states[:, :4] - peak) / (4, 4, 1, 1)) ** 2).sum(axis=1)


def cloud(count):
    rng = seeds.rng(0)
    particles = np.zeros((count, 7))
    particles[:, :2] = rng.uniform(60, 140, (count, 2))
    particles[:, 2:4] = rng.normal(20, 0.6, (count, 2))
    return particles


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
def test_the_refined_fit_gives_the_direct_posterior_from_few_fulcrums(backend):
    particles, likelihood = cloud(20_000), Likelihood()
    weigh = make_weight_update(likelihood, TrackerSettings(backend=backend))
    fitted = normalize(weigh(particles, PEAK))
    assert likelihood.evaluations == weigh.last.evaluations < 150
    exact = normalize(likelihood(particles, PEAK))
    assert np.abs(fitted - exact).sum() < 0.15
    assert (fitted @ particles)[:2] == pytest.approx((exact @ particles)[:2], abs=0.2)
    assert (fitted @ particles)[2:4] == pytest.approx((exact @ particles)[2:4], abs=0.02)


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
def test_the_refined_fit_agrees_with_the_general_form_on_a_grid_that_is_fine_all_over(backend):
    particles = cloud(100_000)
    general = LiPdf(Likelihood(), GridFulcrums((41, 41, 7, 7), dimensions=range(4)))
    refined = make_weight_update(Likelihood(), TrackerSettings(backend=backend))
    first, second = (normalize(weigh(particles, PEAK)) for weigh in (general, refined))
    assert refined.last.evaluations < 150 < len(general.last.fulcrums)
    assert np.abs(first - second).sum() < 0.2
    assert (first @ particles)[:4] == pytest.approx((second @ particles)[:4], abs=0.2)


def test_particles_that_are_fewer_than_their_fulcrums_are_weighed_directly():
    particles, likelihood = cloud(80), Likelihood()
    fitted = make_weight_update(likelihood, TrackerSettings())(particles, PEAK)
    assert likelihood.evaluations == 80
    np.testing.assert_array_equal(fitted, likelihood(particles, PEAK))


def test_the_papers_fit_takes_the_nearest_of_100_fulcrums():
    likelihood = Likelihood()
    weigh = make_weight_update(likelihood, TrackerSettings().updated(PAPER))
    fitted = weigh(cloud(1000), PEAK)
    assert likelihood.evaluations == 100
    assert np.abs(fitted[:, None] - weigh.last.log_likelihood).min(axis=1).max() < 1e-9


def test_identical_particles_weigh_the_same():
    particles = np.tile(cloud(1), (300, 1))
    fitted = make_weight_update(Likelihood(), TrackerSettings())(particles, PEAK)
    assert np.isfinite(fitted).all()
    assert np.ptp(fitted) == 0
