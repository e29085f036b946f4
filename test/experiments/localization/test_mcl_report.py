import numpy as np

from lipdf_localization.experiments.localization.report import report
from lipdf_localization.experiments.localization.trials import FULL, Score
from lipdf_localization.experiments.repeats import Interval


def made_up(setup):
    seconds = 1.0 if setup.name != 'sir' else 3.0 if setup.gated else 5.0
    seconds *= 7.0 if setup.name == 'sir' and not setup.vectorized else 1.0
    return Score(Interval(0.025, 0.001), Interval(seconds, 0.1), seconds, np.zeros(24), 100)


def test_each_filter_is_compared_with_sir_under_the_same_conditions():
    result = report(FULL, {setup: made_up(setup) for setup in FULL.trials_by_setup()})
    parts = [result.data, result.data['ungated'], result.data['looped']]
    assert [part['speedup'][180]['lipdf_xy'][1000] for part in parts] == [3.0, 5.0, 21.0]
    rows = [[cell.strip() for cell in line.split('|')[1:-1]] for line in result.text.splitlines()]
    expected = ['180', '1000', "Li-PDF, the paper's", '1000 ± 100', '3.00', '4.28', '33%']
    assert [*expected, '2.5 ± 0.1'] in rows
