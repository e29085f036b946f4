"""The scoring of trials, on made-up runs whose right scores are plain."""

import math

import numpy as np
import pytest

from lipdf_localization.experiments.recovery.trials import GRACE, Outcome, judge
from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.mcl import Estimate, Pose, Scan, State

# A straight drive with one scan a metre; the disturbance comes at the fourth.
PATH = [Pose(float(x), 0.0, 0.0) for x in range(14)]
LOG = RobotLog([Scan(pose.x, [1.0], 0.0, 0.1) for pose in PATH], PATH, np.array(PATH))
STATES = {'T': State.TRACKING, 'L': State.LOST, 'C': State.COASTING, 'S': State.SEARCHING}


def estimates(errors, states):
    """Each digit is a scan's metres to the left of the truth; a dash is no pose."""
    poses = [None if e == '-' else p._replace(y=int(e)) for p, e in zip(PATH, errors, strict=True)]
    return [
        Estimate(0.0, pose, np.eye(3), STATES[state], 1.0, True, 1, 0.0, 0.0)
        for pose, state in zip(poses, states, strict=True)
    ]


@pytest.mark.parametrize(
    ('errors', 'states', 'outcome'),
    [
        ('00000000000000', 'TTTTTTTTTTTTTT', Outcome(math.inf, 0.0, 0, False)),
        ('00011000000000', 'TTTTLTTTTTTTTT', Outcome(1.0, 2.0, 0, False)),
        ('00099999000000', 'TTTTTTTTTTTTTT', Outcome(math.inf, 5.0, 1, False)),
        ('00099999900000', 'TTTTTTTTTTTTTT', Outcome(math.inf, 6.0, 1, True)),
        ('00099999999999', 'TTTCCCCCCCCCCC', Outcome(0.0, math.inf, 1, False)),
        ('09000000000000', 'TTTTTTTTTTTTTT', Outcome(math.inf, 0.0, 1, True)),
        ('00000000001000', 'TTTTTTTTTTTTTT', Outcome(math.inf, 8.0, 0, False)),
        ('------00000000', 'SSSSSSTTTTTTTT', Outcome(0.0, 3.0, 0, False)),
    ],
)
def test_a_run_is_judged_by_its_errors_and_its_claims(errors, states, outcome):
    assert judge(LOG, estimates(errors, states), 3, GRACE) == outcome


def test_without_grace_one_false_claim_counts():
    assert judge(LOG, estimates('30000000000000', 'T' * 14), 0, 0.0).tracked_wrong


def test_a_spliced_log_has_no_step_in_odometry_or_time():
    spliced = LOG.stretch(0.0, 2.0).then(LOG.stretch(10.0, 2.0))
    assert spliced.truth[:, 0].tolist() == [0, 1, 2, 10, 11, 12]
    assert spliced.travel() == pytest.approx([0, 1, 2, 2, 3, 4])
    assert np.diff([scan.stamp for scan in spliced.scans]) == pytest.approx([1, 1, 0.1, 1, 1])
