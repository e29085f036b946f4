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


def test_the_adaptive_fit_saves_most_evaluations(example):
    assert example['adaptive'].choice.error <= 0.05
    assert example['adaptive'].last.evaluations < 200


def test_the_fitted_sensor_gives_the_stated_values(example):
    values = example['fitted_sensor'](np.array([[0.0], [10.0]]), 5.0)
    assert values == pytest.approx([-12.5, 0.0])


def test_the_page_names_all_that_a_user_constructs():
    interfaces = {'Basis', 'Choice', 'Fitter', 'Goodness', 'Grid', 'Model', 'Placement'}
    interfaces |= {'Weighing', 'WeightUpdate'}
    public = {*fitting.__all__, *filters.__all__} - interfaces
    assert [name for name in public if not re.search(rf'\b{name}\b', PAGE)] == []
