"""The examples of docs/library.md run, and do what the page says."""

import re

import numpy as np
import pytest

from lipdf_localization import filters, fitting
from support.data import ROOT

PAGE = (ROOT / 'docs' / 'library.md').read_text(encoding='utf-8')


@pytest.fixture(scope='module')
def example():
    names = {}
    for block in re.findall(r'```python\n(.*?)```', PAGE, re.DOTALL):
        exec(block, names)
    return names


def test_a_hundred_evaluations_give_the_direct_weights(example):
    assert example['weigh'].last.evaluations == 100
    assert np.abs(example['fitted'] - example['exact']).sum() < 0.2 * example['exact'].sum()
    assert example['goodness'].p_value > 0.5


def test_the_filter_follows_the_source(example):
    source = example['source'][0, :2]
    assert np.linalg.norm(example['tracker'].mean[:2] - source) < 1.5 < np.linalg.norm(source) / 5


def test_both_filters_follow_the_boat_across_pi(example):
    truth = example['truth'][0]
    assert abs(truth[2]) > 3.0
    assert example['weigh_boat'].last.evaluations == 300
    for estimator in example['filters']:
        miss = estimator.mean - truth
        miss[2] = np.angle(np.exp(1j * miss[2]))
        sigma = np.sqrt(np.diag(estimator.covariance))
        assert (np.abs(miss) < 4 * sigma).all()
        assert (sigma < (0.5, 0.5, 0.03)).all()


def test_the_bell_fits_the_likelihood(example):
    fitted = example['weigh_bell'](example['particles'], example['heard'])
    assert np.corrcoef(np.exp(fitted - fitted.max()), example['exact'])[0, 1] > 0.98
    fulcrums = example['weigh_bell'].last.fulcrums
    assert (fulcrums.states.shape, fulcrums.points.shape) == ((100, 4), (100, 2))


def test_the_adaptive_fit_saves_most_evaluations(example):
    assert example['adaptive'].choice.error <= 0.05
    assert example['adaptive'].last.evaluations < 200


def test_the_fitted_sensor_gives_the_stated_values(example):
    values = example['fitted_sensor'](np.linspace([0.0], [10.0], 100), 5.0)
    assert values[[0, -1]] == pytest.approx([-12.5, 0.0])


def test_the_page_names_all_that_a_user_constructs():
    interfaces = {'Basis', 'Choice', 'Fitter', 'Goodness', 'Grid', 'Model', 'Placement'}
    interfaces |= {'Weighing', 'WeightUpdate'}
    public = {*fitting.__all__, *filters.__all__} - interfaces
    assert [name for name in public if not re.search(rf'\b{name}\b', PAGE)] == []
