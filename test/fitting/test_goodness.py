import numpy as np
import pytest
from scipy import stats

from lipdf_localization.errors import InputError
from lipdf_localization.fitting import (
    GridFulcrums,
    LiPdf,
    anderson_darling,
    chi_square,
    kolmogorov_smirnov,
)
from lipdf_localization.fitting.goodness import _anderson_darling_tail
from support import seeds

TESTS = [kolmogorov_smirnov, anderson_darling, chi_square]


def test_chi_square_matches_scipy():
    counts = [18, 25, 11, 29, 17]
    result = chi_square(range(5), counts, np.ones(5), sample_size=100)
    assert result == pytest.approx(tuple(stats.chisquare(counts)))


def test_distribution_tests_match_their_textbook_forms():
    cells = 200_000
    sample = np.sort(seeds.rng(0).beta(1.2, 1, 80))
    arguments = np.arange(cells), np.histogram(sample, cells, (0, 1))[0], np.ones(cells), 80
    expected = stats.ks_1samp(sample, stats.uniform.cdf).statistic
    assert kolmogorov_smirnov(*arguments).statistic == pytest.approx(expected, abs=1e-4)
    odd = 2 * np.arange(80) + 1
    squared = -80 - np.mean(odd * (np.log(sample) + np.log(1 - sample[::-1])))
    assert anderson_darling(*arguments).statistic == pytest.approx(squared, rel=1e-3)


@pytest.mark.parametrize(('statistic', 'level'), [(1.933, 0.1), (2.492, 0.05), (3.878, 0.01)])
def test_anderson_darling_has_the_tabulated_critical_values(statistic, level):
    assert _anderson_darling_tail(statistic) == pytest.approx(level, rel=0.005)


def test_the_anderson_darling_tail_falls_from_one_to_zero():
    tail = np.array([_anderson_darling_tail(z) for z in np.geomspace(0.01, 40, 60)])
    assert (tail[0], tail[-1]) == (1, 0)
    assert np.diff(tail).max() < 1e-9


@pytest.mark.parametrize('test', TESTS)
def test_true_samples_are_rejected_at_the_stated_rate(test):
    rng = seeds.rng(0)
    points, weights = rng.normal(size=500), rng.dirichlet(np.full(500, 5))
    samples = rng.multinomial(300, weights, size=400)
    rejected = [test(points, counts, weights, 300).p_value < 0.1 for counts in samples]
    assert 0.05 < np.mean(rejected) < 0.15


@pytest.mark.parametrize('test', TESTS)
@pytest.mark.parametrize(('count', 'good'), [(3, False), (30, True)])
def test_a_coarse_fit_is_rejected_and_a_fine_one_is_not(test, count, good):
    def log_likelihood(states, _):
        return -2 * (states[:, 0] - 1) ** 2

    particles = seeds.rng(0).normal(size=(2000, 1))
    fitted = LiPdf(log_likelihood, GridFulcrums(count))(particles, None)
    result = test(particles, np.exp(fitted), np.exp(log_likelihood(particles, None)))
    assert result.p_value > 0.9 if good else result.p_value < 1e-6


@pytest.mark.parametrize('test', TESTS)
@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (([[0, 1], [1, 2]], [1, 1], [1, 1]), 'one coordinate'),
        (([0, 1], [1, -1], [1, 1]), 'observed'),
        (([0, 1], [1, 1], [0, 0]), 'expected'),
        (([0, 1], [1, 1], [1, 1], 0), 'sample_size'),
    ],
)
def test_bad_arguments_are_named(test, arguments, cause):
    with pytest.raises(InputError, match=cause):
        test(*arguments)
