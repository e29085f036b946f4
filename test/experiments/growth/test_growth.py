import itertools

import numpy as np
import pytest

from lipdf_localization.experiments.growth import run
from lipdf_localization.experiments.growth.model import LABELS, Variant, simulate
from lipdf_localization.experiments.growth.report import PUBLISHED
from lipdf_localization.fitting import Monomials
from support import seeds


def test_the_series_follows_equations_30_and_31():
    x, y = np.array(list(itertools.islice(simulate(seeds.seed()), 12_000))).T
    before, t = x[:-1], np.arange(2, 12_001)
    u = x[1:] - (before / 2 + 25 * before / (1 + before**2) + 8 * np.cos(1.2 * (t - 1)))
    assert np.mean(u**2) == pytest.approx(10, rel=0.08)
    assert np.mean((y - 0.05 * x**2) ** 2) == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize('name', LABELS)
def test_a_short_run_is_near_table_1(name):
    errors = [run(Variant(name, 200), seeds.seed(number), 1000)[0] for number in range(3)]
    assert np.median(errors) == pytest.approx(PUBLISHED[name][200][0], rel=0.15)


def test_a_first_order_fit_is_much_worse_than_a_second_order_one():
    first, second = (
        run(Variant('lipdf', 100, basis=Monomials(k)), seeds.seed(), 600)[0] for k in (1, 2)
    )
    assert first > 1.3 * second


@pytest.mark.parametrize('name', LABELS)
def test_looping_changes_only_the_time(name):
    looped, vectorized = (
        run(Variant(name, 20, flag), seeds.seed(1), 30)[0] for flag in (False, True)
    )
    assert looped == pytest.approx(vectorized)
