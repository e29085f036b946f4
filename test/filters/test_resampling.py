import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.filters import residual, systematic
from lipdf_localization.filters.weights import effective_count, normalize
from support import seeds

WEIGHTS = st.lists(st.sampled_from([0.0, 1e-12, 0.1, 1.0, 7.0]), min_size=1).filter(any)


@pytest.mark.parametrize('resample', [systematic, residual])
@given(WEIGHTS, st.integers(1, 200), st.integers(0, 99))
def test_each_particle_keeps_its_whole_copies(resample, weights, count, seed):
    weights = np.divide(weights, sum(weights))
    indices = resample(weights, count, seeds.rng(seed))
    copies = np.bincount(indices, minlength=len(weights))
    assert len(indices) == count
    assert (np.diff(indices) >= 0).all()
    assert (copies >= np.floor(weights * count - 1e-9)).all()
    assert not copies[weights == 0].any()


@pytest.mark.parametrize('resample', [systematic, residual])
def test_resampling_is_unbiased(resample):
    rng, weights = seeds.rng(0), np.array([0.03, 0.42, 0.0, 0.55])
    drawn = np.concatenate([resample(weights, 5, rng) for _ in range(3000)])
    np.testing.assert_allclose(np.bincount(drawn) / len(drawn), weights, atol=0.008)


@pytest.mark.parametrize('resample', [systematic, residual])
def test_equal_weights_keep_every_particle(resample):
    assert resample(np.full(49, 1 / 49), 49, seeds.rng(0)).tolist() == [*range(49)]


@pytest.mark.parametrize(
    ('log_weights', 'expected'),
    [
        ([-5000, -5000 + np.log(3)], [0.25, 0.75]),
        ([np.nan, 0], [0, 1]),
        ([-np.inf, np.nan], [0.5, 0.5]),
        ([np.inf, 0], [1, 0]),
    ],
)
def test_log_weights_are_normalized(log_weights, expected):
    assert normalize(np.array(log_weights)) == pytest.approx(expected)


def test_the_effective_count_ignores_weightless_particles():
    assert effective_count(np.array([0.5, 0.0, 0.5])) == 2
