"""The figures and the words that a replay makes of its estimates."""

import math

import numpy as np
import pytest

from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.cli.replay_plot import draw
from lipdf_localization.cli.replay_summary import print_summary
from lipdf_localization.mcl import Estimate, Pose, State
from support.floors import flat

HERE = Pose(1.0, 2.0, math.pi / 2)
COVARIANCE = np.array([[1e-6, 2e-7, 9], [2e-7, 3.0, 9], [9, 9, 4e-9]])


def estimate(stamp, state='tracking', pose=HERE, warnings=()):
    return Estimate(stamp, pose, COVARIANCE, State(state), 0.75, True, 1, 0.0, 0.0, warnings)


def logged(states, stamps=None):
    log = ReplayLog(None)
    for stamp, state in zip(stamps or range(len(states)), states, strict=True):
        log.add(estimate(stamp, state, None if state == 'searching' else HERE))
    return log


def test_every_spell_outside_tracking_is_listed_and_timed():
    log = logged(['searching', 'ambiguous', 'tracking', 'coasting', 'tracking', 'lost', 'lost'])
    assert log.lost_intervals == [[0, 1], [3, 3], [5, 6]]
    assert log.seconds_by_state() == dict.fromkeys((s.value for s in State), 1) | {'tracking': 2}


@pytest.mark.parametrize('stamps', [[5, 6, 7, 9e8, 9, 10], [5, 6, 7, 0, 9, 10]])
def test_a_wild_stamp_takes_no_time(stamps):
    assert logged(['tracking'] * 6, stamps).seconds_by_state()['tracking'] == 5


def test_nor_does_a_clock_that_starts_anew():
    stamps = [*np.arange(50, 60, 0.1), *np.arange(0, 10, 0.1)]
    seconds = logged(['tracking'] * 200, stamps).seconds_by_state()
    assert seconds['tracking'] == pytest.approx(20, abs=0.5)


def jumpy():
    """The robot drives 2 m a scan, along y in the map and along x on its own path."""
    log = ReplayLog(HERE)
    for stamp, aside in enumerate([0, 0.4, 0.4, 3.4, 3.4, 2.8]):
        pose = Pose(1 + aside, 2 + 2 * stamp, HERE.yaw)
        warnings = (f'moved the pose at scan {stamp}',) * (stamp in (3, 5))
        log.add(estimate(stamp, 'tracking', pose, warnings), Pose(2 * stamp, 7, 0))
    return log


def test_a_jump_is_what_the_pose_moves_beyond_the_robot_and_each_is_logged():
    assert np.array(jumpy().jumps) == pytest.approx(np.array([(3, 3.0), (5, 0.6)]))
    assert [text[-6:] for text in jumpy().warnings()] == ['scan 3', 'scan 5']


def test_the_summary_and_the_plot_show_jumps_states_and_findings(capsys):
    log = jumpy()
    for stamp in (6, 7):
        log.add(estimate(stamp, 'coasting'))
    ran = {'dropped_scans': 0, 'weight_update': 'lipdf', 'backend': 'numpy'}
    print_summary(log.summary(None) | ran, {'calibration': ['late', 'slow'], 'odometry': []})
    out = capsys.readouterr().out
    assert 'states        tracking 6.0 s (86%), coasting 1.0 s (14%)\n' in out
    assert 'jumps         3.0 m at 3.000 s, 0.6 m at 5.000 s\n' in out
    assert out.endswith('calibration   late\n              slow\n')
    lines = {line.get_label(): line for line in draw(flat(), log, None, None).axes[0].lines}
    assert lines['jump'].get_xydata()[:2] == pytest.approx(np.array([(1.4, 8), (4.4, 8)]))
    assert len(lines['coasting'].get_xydata()) == 2


def test_details_have_a_row_for_each_pose_and_an_old_one_is_not_called_tracking(tmp_path):
    log = logged(['searching', 'tracking'])
    log.add_dropped(1.5)
    log.add_dropped(2.5)
    log.write_details(tmp_path / 'a.csv')
    row = '{},1.000000,2.000000,1.570796,{},0.750,1e-06,2e-07,3,4e-09'
    assert (tmp_path / 'a.csv').read_text().splitlines()[1:] == [
        row.format('1.000000', 'tracking'),
        row.format('1.500000', 'tracking'),
        row.format('2.500000', 'coasting'),
    ]
