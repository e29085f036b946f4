import functools

import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.filters import APF, GPF, KPF, SIR, UKF, GaussianModel, residual, systematic
from lipdf_localization.fitting import AdaptiveLiPdf, GridFulcrums, LiPdf, ObservationFit
from support import seeds

# A cart that is pushed by a known force, and whose sensor mixes position and speed.
MOTION = np.array([[1.0, 0.5], [0.0, 0.9]])
SENSOR = np.array([[1.0, 0.3]])
NOISES = {
    'process_covariance': np.array([[0.3, 0.1], [0.1, 0.2]]),
    'observation_covariance': 0.8,
    'initial_mean': np.array([2.0, -1.0]),
    'initial_covariance': np.diag([2.0, 0.5]),
}
# Each step's push and readings, of which some have none or two.
STEPS = [(0.5, [0.4]), (-1.0, [1.1]), (0.3, []), (1.2, [-1.3]), (-0.4, [0.5, -0.6]), (0.0, [1.2])]
PARTICLE_FILTERS = [SIR, APF, GPF, KPF]


def cart(**changes):
    return GaussianModel(
        lambda states, push: states @ MOTION.T + (0, push),
        lambda states: states @ SENSOR.T,
        **{**NOISES, **changes},
    )


MODEL = cart()
MOST_ERRORS = 2.8  # Over seeds, the means of the filters lie from 1.5 to 1.8, each ± 0.2.
UPDATES = {
    'direct': lambda: None,
    'lipdf': lambda: LiPdf(MODEL.log_likelihood, GridFulcrums(16)),
    'adaptive': lambda: AdaptiveLiPdf(MODEL.log_likelihood, seed=seeds.seed()),
    'observation': lambda: ObservationFit(
        MODEL.observe, lambda predicted, seen: -0.5 * (predicted - seen) ** 2 / 0.8, batch=True
    ),
}


@functools.cache
def kalman_history():
    """Return each step's push and observations, and the exact posterior after them."""
    history, mean, covariance = [], MODEL.initial_mean, MODEL.initial_covariance
    for push, observations in STEPS:
        mean = MOTION @ mean + (0, push)
        covariance = MOTION @ covariance @ MOTION.T + MODEL.process_covariance
        for observation in observations:
            gain = covariance @ SENSOR.T / (SENSOR @ covariance @ SENSOR.T + 0.8)
            mean = mean + gain @ (observation - SENSOR @ mean)
            covariance = covariance - gain @ SENSOR @ covariance
        history.append((push, observations, mean, covariance))
    return history


def gaps_to_kalman(estimator):
    """Return the RMS error of the mean and of the covariance, in the exact deviations."""
    means, covariances = [], []
    for push, observations, mean, covariance in kalman_history():
        estimator.predict(push)
        for observation in observations:
            estimator.update(observation)
        sigma = np.sqrt(np.diag(covariance))
        means.append((estimator.mean - mean) / sigma)
        covariances.append((estimator.covariance - covariance) / np.outer(sigma, sigma))
    return [np.sqrt(np.mean(np.square(gaps))) for gaps in (means, covariances)]


def sampling_errors(make, count):
    """Return the larger gap, over four runs, in units of what ``count`` exact draws would give."""
    gaps = [gaps_to_kalman(make(count, seeds.seed(run))) for run in range(4)]
    return np.sqrt(count * np.mean(np.square(gaps), axis=0)).max()


@pytest.mark.parametrize('options', [{}, {'alpha': 0.1, 'beta': 2.0, 'kappa': 0.0}])
def test_the_ukf_is_the_kalman_filter_on_a_linear_model(options):
    assert max(gaps_to_kalman(UKF(MODEL, **options))) < 1e-9


@pytest.mark.parametrize('update', UPDATES)
@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
def test_particle_filters_agree_with_the_kalman_filter(kind, update):
    def make(count, seed):
        return kind(MODEL, count, UPDATES[update](), seed=seed)

    assert sampling_errors(make, 600 if kind is KPF else 5000) < MOST_ERRORS


def test_the_comparison_notices_a_sensor_that_is_half_again_too_noisy():
    wrong = cart(observation_covariance=1.2)
    assert sampling_errors(lambda count, seed: SIR(wrong, count, seed=seed), 5000) > MOST_ERRORS


def test_residual_resampling_agrees_too():
    def make(count, seed):
        return SIR(MODEL, count, resampler=residual, resample_below=1.0, seed=seed)

    assert sampling_errors(make, 5000) < MOST_ERRORS


def test_a_resampler_can_be_given_by_name():
    def gaps(resampler):
        return gaps_to_kalman(
            SIR(MODEL, 30, resampler=resampler, resample_below=1.0, seed=seeds.seed())
        )

    assert gaps('residual') == gaps(residual) != gaps('systematic') == gaps(systematic)


@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
def test_added_fulcrums_do_not_bias_the_filter_or_pile_up(kind):
    def make(count, seed):
        return kind(MODEL, count, UPDATES['lipdf'](), add_fulcrums=True, seed=seed)

    assert sampling_errors(make, 800) < MOST_ERRORS
    estimator = make(800, seeds.seed())
    gaps_to_kalman(estimator)
    assert estimator.particles.shape == (800 + 256, 2)
    assert estimator.weights[800:].sum() == pytest.approx(256 / 1056, rel=0.1)


@pytest.mark.parametrize(('threshold', 'resampled'), [(0.0, False), (1.0, True)])
def test_resampling_is_selective(threshold, resampled):
    estimator = SIR(MODEL, 100, resample_below=threshold, seed=seeds.seed())
    estimator.update(1.0)
    estimator.predict(0.0)
    assert (np.ptp(estimator.weights) == 0) == resampled


@pytest.mark.parametrize('kind', [*PARTICLE_FILTERS, UKF])
@pytest.mark.parametrize('observation', [np.nan, np.inf])
def test_an_impossible_observation_changes_nothing(kind, observation):
    estimator = UKF(MODEL) if kind is UKF else kind(MODEL, 50, seed=seeds.seed())
    estimator.predict(0.0)
    before = estimator.mean
    estimator.update(observation)
    np.testing.assert_array_equal(estimator.mean, before)


@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
@pytest.mark.parametrize('count', [1, 20])
def test_a_cloud_without_spread_survives(kind, count):
    still = cart(process_covariance=np.zeros((2, 2)), initial_covariance=np.zeros((2, 2)))
    estimator = kind(still, count, LiPdf(still.log_likelihood), seed=seeds.seed())
    estimator.predict(0.0)
    estimator.update(1e6)
    assert estimator.mean == pytest.approx([1.5, -0.9])


@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
def test_a_seed_repeats_a_run(kind):
    first, again, other = (gaps_to_kalman(kind(MODEL, 30, seed=seeds.seed(n))) for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ('make', 'cause'),
    [
        (lambda: SIR(MODEL, 0), 'count'),
        (lambda: SIR(object(), 5), 'model must be'),
        (lambda: SIR(MODEL, 5, resample_below=2), 'resample_below'),
        (lambda: SIR(MODEL, 5, resampler='best'), "'systematic', 'residual' or a function"),
        (lambda: SIR(MODEL, 5, seed=-1), 'seed'),
        (lambda: SIR(MODEL, 5, add_fulcrums=True), 'add_fulcrums'),
        (lambda: SIR(MODEL, 5).update([1, 2]), 'observation must have 1'),
        (lambda: UKF(object()), 'GaussianModel'),
        (lambda: UKF(MODEL, alpha=0), 'alpha'),
        (lambda: cart(process_covariance=1.0), r'process_covariance .* \(2, 2\)'),
        (lambda: cart(initial_covariance=[[1, 2], [2, 1]]), 'semi-definite'),
        (lambda: cart(observation_covariance=0.0), 'positive definite'),
        (lambda: cart(initial_mean=[np.nan, 0]), 'initial_mean'),
        (lambda: UKF(cart(observation_covariance=np.eye(2))).update([1, 2]), 'observe must'),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
