import subprocess
import sys

import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.fitting import (
    Direct,
    GridFulcrums,
    LeastSquares,
    Linear,
    LiPdf,
    LogLinear,
    Monomials,
    ObservationFit,
    ParticleFulcrums,
)
from support import seeds

PARTICLES = seeds.rng(0).normal(size=(500, 2))


def gaussian(states, centre):
    return -2.0 * ((states - centre) ** 2).sum(axis=-1)


def test_direct_gives_the_same_one_particle_at_a_time():
    looped = Direct(gaussian, vectorized=False)(PARTICLES, 0.5)
    np.testing.assert_array_equal(looped, Direct(gaussian)(PARTICLES, 0.5))


def test_nan_is_a_likelihood_of_zero():
    assert Direct(lambda *_: [np.nan, 1.0])(PARTICLES[:2], None).tolist() == [-np.inf, 1.0]


def test_only_the_fulcrums_are_weighed():
    asked = []
    update = LiPdf(lambda states, seen: asked.append(len(states)) or gaussian(states, seen))
    fitted = update(PARTICLES, 0.5)
    # A chord lies at most a quarter of its width squared below a unit parabola.
    sag = 2.0 * (update.last.fulcrums.grid.step**2).sum() / 4
    np.testing.assert_allclose(fitted, gaussian(PARTICLES, 0.5), atol=sag)
    assert asked == [100]
    assert (update.last.evaluations, update.last.fallback) == (100, '')


def test_a_log_fit_keeps_likelihoods_that_would_underflow():
    update = LiPdf(gaussian, GridFulcrums(4), LogLinear(LeastSquares()))
    np.testing.assert_allclose(update(PARTICLES, 300.0), gaussian(PARTICLES, 300.0))


def test_a_negative_fit_is_clipped():
    update = LiPdf(gaussian, fitter=LeastSquares(Monomials(2)))
    fitted = update(PARTICLES, 0.0)
    assert not np.isnan(fitted).any()
    assert 0 < np.isneginf(fitted).sum() < 100
    assert not update.last.fallback


@pytest.mark.parametrize('fitter', [Linear(), LogLinear(Linear())])
def test_impossible_fulcrums_leave_their_region_no_weight(fitter):
    fitted = LiPdf(lambda s, _: np.where(s[:, 0] > 0, 0, -np.inf), fitter=fitter)(PARTICLES, None)
    assert fitted[PARTICLES[:, 0] > 1] == pytest.approx(0)
    assert fitted[PARTICLES[:, 0] < -1].max() < -29


@pytest.mark.parametrize(
    'likelihood',
    [
        lambda states, _: np.where(states[:, 0] == 0.5, 0.0, -np.inf),
        lambda states, _: np.where(np.isin(states[:, 0], (0.5, 4.0)), 0.0, -np.inf),
    ],
    ids=['at the fulcrums', 'at the particles'],
)
def test_an_all_zero_fit_falls_back(likelihood):
    update = LiPdf(likelihood, GridFulcrums(8, margin=3), Linear(), max_cost=np.inf)
    assert update([[0.0], [0.5], [1.0]], None).tolist() == [-np.inf, 0.0, -np.inf]
    assert update.last.fallback == 'the fit is all zero'


@pytest.mark.parametrize(
    'options', [{'max_spread': (np.inf, 0.5)}, {'fulcrums': GridFulcrums(spacing=1e-4)}]
)
def test_a_wide_cloud_is_weighed_directly(options):
    update = LiPdf(gaussian, **options)
    np.testing.assert_array_equal(update(PARTICLES, 0.0), gaussian(PARTICLES, 0.0))
    assert update.last.fallback == 'the cloud is too wide'
    update(PARTICLES / 10_000, 0.0)
    assert not update.last.fallback


@pytest.mark.parametrize(
    ('shape', 'fulcrums', 'reason'),
    [
        ((500, 2), GridFulcrums(spacing=0.006), 'the cloud is too wide'),
        ((1000, 4), None, 'there are too many fulcrums'),
        ((100, 2), None, 'there are too many fulcrums'),
        ((40, 9), ParticleFulcrums(50), 'there are too many fulcrums'),
    ],
)
def test_a_fit_never_evaluates_more_states_than_there_are_particles(shape, fulcrums, reason):
    particles, asked = seeds.rng().normal(size=shape), []

    def observe(states):
        asked.append(len(states))
        return states

    weigh = LiPdf(lambda states, seen: gaussian(observe(states), seen), fulcrums)
    for update in (weigh, ObservationFit(observe, gaussian, fulcrums)):
        np.testing.assert_array_equal(update(particles, 0.5), gaussian(particles, 0.5))
    assert asked == [len(particles)] * 2
    assert (weigh.last.evaluations, weigh.last.fallback) == (len(particles), reason)


@pytest.mark.parametrize(('max_cost', 'evaluations'), [(0.1, 500), (0.3, 100)])
def test_the_limit_on_the_cost_can_be_set(max_cost, evaluations):
    update = LiPdf(gaussian, max_cost=max_cost)
    update(PARTICLES, 0.5)
    assert update.last.evaluations == evaluations


@pytest.mark.parametrize('batch', [False, True])
def test_an_observation_function_is_fitted_across_pi(batch):
    headings = np.angle(-np.exp(0.1j * PARTICLES[:, :1]))
    update = ObservationFit(np.sin, gaussian, angles=[0], batch=batch)
    for cloud in (headings, -headings):
        np.testing.assert_allclose(update(cloud, 0.1), gaussian(np.sin(cloud), 0.1), atol=0.02)


@pytest.mark.parametrize('dimensions', [(0,), (0, 1)])
def test_headings_across_pi_are_one_cloud(dimensions):
    def facing_west(states, _):
        return -np.cos(states[:, 1]) + states[:, 0]

    particles = PARTICLES * (1, 0.05)
    particles[:, 1] = (particles[:, 1] + 2 * np.pi) % (2 * np.pi) - np.pi
    update = LiPdf(facing_west, GridFulcrums(5, dimensions), angles=[1], max_spread=2.0)
    np.testing.assert_allclose(update(particles, None), facing_west(particles, None), atol=0.03)
    assert not update.last.fallback


@pytest.mark.parametrize(('batch', 'calls'), [(False, 3), (True, 1)])
def test_an_observation_function_is_fitted_online_or_once(batch, calls):
    asked = []

    def observe(states):
        asked.append(len(states))
        return np.column_stack([states[:, 0] ** 2, states.prod(axis=1)])

    update = ObservationFit(observe, gaussian, GridFulcrums(4), batch=batch)
    fitted = [update(PARTICLES + shift, (1, 2)) for shift in range(3)]
    assert asked == [16] * calls
    np.testing.assert_allclose(fitted[2], gaussian(observe(PARTICLES + 2), (1, 2)))


@pytest.mark.parametrize(
    ('make', 'cause'),
    [
        (lambda: Direct(3), 'function'),
        (lambda: Direct(lambda *_: 1.0)(PARTICLES, 0), r'shape \(500,\)'),
        (lambda: LiPdf(gaussian)(np.zeros((0, 2)), 0), 'particles'),
        (lambda: LiPdf(gaussian)('abc', 0), 'numbers'),
        (lambda: LiPdf(gaussian, 10), 'fulcrums must be .* GridFulcrums'),
        (lambda: LiPdf(gaussian, fitter=Linear), 'fitter must be'),
        (lambda: LiPdf(gaussian, max_spread=-1), 'max_spread'),
        (lambda: LiPdf(gaussian, max_cost=-1), 'max_cost'),
        (lambda: LiPdf(gaussian, angles=[2])(PARTICLES, 0), 'angles'),
        (lambda: ObservationFit(lambda _: [1], gaussian)(PARTICLES, 0), 'observe must return'),
        (lambda: ObservationFit(abs, gaussian, fitter='linear'), 'fitter must be'),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_importing_the_library_loads_nothing_heavy():
    script = (
        'import sys, lipdf_localization.filters, lipdf_localization.fitting;'
        "print({'scipy', 'matplotlib', 'rclpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, '-c', script], timeout=60).strip() == b'set()'
