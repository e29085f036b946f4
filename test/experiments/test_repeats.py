import math

import pytest
from scipy import stats

from lipdf_localization.experiments.repeats import Interval, run_all


def test_the_interval_is_students():
    values = [1.0, 2.5, 2.0, 4.0, 3.0]
    mean, margin = Interval.of(values)
    expected = stats.t.interval(0.95, 4, 2.5, stats.sem(values))
    assert (mean - margin, mean + margin) == pytest.approx(expected)
    assert f'{Interval.of(values):.1f}' == '2.5 ± 1.4'


def test_one_run_has_no_margin():
    assert f'{Interval.of([2.0]):.1f}' == '2.0'


@pytest.mark.parametrize('jobs', [1, 2])
def test_results_keep_their_order_and_progress_stays_off_standard_output(jobs, capsys):
    assert run_all(math.comb, [(4, k) for k in range(4)], 'Sums', jobs) == [1, 4, 6, 4]
    out, err = capsys.readouterr()
    assert (out, '4/4' in err) == ('', True)
