import subprocess
import sys

import pytest
from scipy import stats

from lipdf_localization.experiments.repeats import Interval
from support.data import ROOT


def test_the_interval_is_students():
    values = [1.0, 2.5, 2.0, 4.0, 3.0]
    mean, margin = Interval.of(values)
    expected = stats.t.interval(0.95, 4, 2.5, stats.sem(values))
    assert (mean - margin, mean + margin) == pytest.approx(expected)
    assert f'{Interval.of(values):.1f}' == '2.5 ± 1.4'


def test_one_run_has_no_margin():
    assert f'{Interval.of([2.0]):.1f}' == '2.0'


@pytest.mark.parametrize('jobs', [1, 2])
def test_a_plain_script_gets_ordered_results_and_progress_on_standard_error(jobs, tmp_path):
    script = tmp_path / 'script.py'
    script.write_text(
        f'import math, sys; sys.path.insert(0, {str(ROOT)!r})\n'
        'from lipdf_localization.experiments.repeats import run_all\n'
        f"print(run_all(math.comb, [(4, k) for k in range(4)], 'Sums', {jobs}))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout == '[1, 4, 6, 4]\n'
    assert '4/4' in done.stderr
