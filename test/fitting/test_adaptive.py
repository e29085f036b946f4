import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.fitting import AdaptiveLiPdf
from support import seeds

PARTICLES = seeds.rng(0).normal(size=(4000, 2))


def gaussian(states, centre):
    return -2.0 * ((states - centre) ** 2).sum(axis=1)


def ring(states, centre):
    return -2.0 * (np.linalg.norm(states - centre, axis=1) - 2.0) ** 2


def ripples(states, _):
    return np.sin(300 * states).sum(axis=1)


def test_a_gaussian_needs_the_smallest_grid_and_the_second_order():
    update = AdaptiveLiPdf(gaussian, seed=seeds.seed())
    np.testing.assert_allclose(update(PARTICLES, 0.3), gaussian(PARTICLES, 0.3), atol=1e-9)
    assert (update.choice.fulcrum_count, update.choice.fitter.fitter.basis.order) == (3, 2)
    assert update.last.evaluations <= 9 + 24


def test_the_stated_error_is_met_and_a_tighter_one_costs_more():
    costs = []
    for tolerance in (0.2, 0.05, 0.01):
        update, errors, evaluations = AdaptiveLiPdf(ring, tolerance, seed=seeds.seed()), [], []
        for centre in seeds.rng(1).normal(size=(12, 2)):
            true = np.exp(ring(PARTICLES, centre))
            errors.append(np.abs(np.exp(update(PARTICLES, centre)) - true).sum() / true.sum())
            evaluations.append(update.last.evaluations)
        assert np.mean(np.less_equal(errors, tolerance)) > 0.9
        costs.append(np.mean(evaluations))
    assert costs == sorted(costs)  # The grid doubles, so two tolerances may need the same one.
    assert costs[0] < costs[2] < len(PARTICLES) / 2


def test_what_cannot_be_fitted_is_weighed_directly_and_no_state_twice():
    asked = []
    update = AdaptiveLiPdf(
        lambda s, o: asked.extend(map(tuple, s)) or ripples(s, o), seed=seeds.seed()
    )
    np.testing.assert_array_equal(update(PARTICLES, None), ripples(PARTICLES, None))
    assert update.choice is None
    assert update.last.evaluations == len(asked) == len(set(asked)) <= 1.5 * len(PARTICLES)


def test_the_probes_notice_a_dimension_that_was_wrongly_left_out():
    update = AdaptiveLiPdf(gaussian, dimensions=(0,), seed=seeds.seed())
    np.testing.assert_array_equal(update(PARTICLES[:300], 0.0), gaussian(PARTICLES[:300], 0.0))


def test_an_impossible_observation_gives_no_particle_any_weight():
    update = AdaptiveLiPdf(lambda states, _: np.full(len(states), np.nan), seed=seeds.seed())
    assert np.isneginf(update(PARTICLES, None)).all()


@pytest.mark.parametrize(
    'bad', [{'tolerance': -1}, {'probes': 1}, {'max_order': 0}, {'seed': -1}], ids=str
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        AdaptiveLiPdf(gaussian, **bad)
