"""A filter gives the same answer whichever way its heading's zero points."""

import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.filters import APF, GPF, KPF, SIR, UKF, GaussianModel
from lipdf_localization.fitting import AdaptiveLiPdf, GridFulcrums, LiPdf
from support import seeds

PARTICLE_FILTERS = [SIR, APF, GPF, KPF]


def wrap(angles):
    return np.angle(np.exp(1j * angles))


class Compass:
    """A heading near π that is read with noise; the model itself names no angles."""

    angles = np.linspace(-1, 1, 5)  # Its own business: a laser's, say.

    def initial(self, count, rng):
        return wrap(rng.normal(np.pi, 0.2, (count, 1)))

    def move(self, headings, _, rng):
        return wrap(headings + rng.normal(0, 0.1, headings.shape))

    def log_likelihood(self, headings, seen):
        return -0.5 * (wrap(headings - seen) / 0.2) ** 2


def compass(heading, **angles):
    return GaussianModel(
        lambda states, turn: wrap(states + turn),
        wrap,
        process_covariance=0.1**2,
        observation_covariance=0.2**2,
        initial_mean=heading,
        initial_covariance=0.2**2,
        **angles,
    )


def run(estimator, heading):
    """Turn to and fro across a heading; return each step's offset from it, and deviation."""
    history = []
    for turn, seen in ((0.1, 0.2), (-0.2, -0.1), (0.1, 0.05), (0.0, -0.05)):
        estimator.predict(turn)
        estimator.update(wrap(heading + seen))
        assert abs(estimator.mean[0]) <= np.pi
        history.append((wrap(estimator.mean[0] - heading), estimator.covariance.item() ** 0.5))
    return np.array(history)


def test_the_ukf_is_exact_across_pi():
    west = compass(np.pi, angles=[0], observation_angles=[0])
    np.testing.assert_allclose(run(UKF(west), np.pi), run(UKF(compass(0.0)), 0.0), atol=1e-9)


@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
@pytest.mark.parametrize('add_fulcrums', [False, True])
def test_a_particle_filter_draws_the_same_cloud_across_pi(kind, add_fulcrums):
    def history(heading, **angles):
        model = compass(heading, **angles)
        weigh = LiPdf(model.log_likelihood, GridFulcrums(12))
        return run(kind(model, 300, weigh, add_fulcrums=add_fulcrums, seed=seeds.seed()), heading)

    west = history(np.pi, angles=[0], observation_angles=[0])
    np.testing.assert_allclose(west, history(0.0, angles=[0]), atol=1e-5)
    np.testing.assert_allclose(west, run(UKF(compass(0.0)), 0.0), atol=0.06)


@pytest.mark.parametrize('kind', PARTICLE_FILTERS)
@pytest.mark.parametrize('told', ['filter', 'lipdf', 'adaptive'])
def test_naming_an_angle_once_is_enough(kind, told):
    model = Compass()
    fit = AdaptiveLiPdf if told == 'adaptive' else LiPdf
    weigh = fit(model.log_likelihood, angles=[] if told == 'filter' else [0])
    estimator = kind(model, 400, weigh, angles=[0] if told == 'filter' else [], seed=seeds.seed())
    for _ in range(3):
        estimator.predict()
        estimator.update(np.pi)
    assert abs(wrap(estimator.mean[0] - np.pi)) < 0.05
    assert estimator.covariance.item() ** 0.5 == pytest.approx(0.13, abs=0.04)
    assert weigh.last.fulcrums is None or np.ptp(weigh.last.fulcrums.states) < np.pi


def test_a_models_own_attribute_is_not_taken_for_columns():
    estimator = SIR(Compass(), 50, seed=seeds.seed())
    assert estimator.mean == pytest.approx(estimator.particles.mean())


@pytest.mark.parametrize(
    'make',
    [
        lambda: SIR(Compass(), 5, angles=[1]),
        lambda: SIR(Compass(), 5, angles=0),
        lambda: SIR(Compass(), 5, angles=[0.5]),
        lambda: UKF(compass(0.0), angles=[-1]),
        lambda: compass(0.0, angles=[1]),
        lambda: compass(0.0, observation_angles=[True]),
    ],
)
def test_a_column_that_is_none_is_refused(make):
    with pytest.raises(InputError, match='angles must'):
        make()
