import math

import numpy as np
import pytest

import support.ros  # noqa: F401

# isort: split
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.mcl.outputs.lock import should_lock


def locks(state, covariance):
    estimate = Estimate(0.0, Pose(), np.array(covariance), state, 1.0, True, 1, 0.0, 0.0)
    return should_lock(estimate, RobotSettings())


@pytest.mark.parametrize('state', State)
def test_the_state_and_the_covariance_each_lock(state):
    assert locks(state, 0.01 * np.eye(3)) == (state in (State.LOST, State.SEARCHING))
    for variances in ([0.3, 0, 0], [0, 0.3, 0], [0, 0, 0.15], [math.nan, 0, 0]):
        assert locks(state, np.diag(variances))


def test_the_widest_direction_counts_whichever_way_it_lies():
    assert not locks(State.COASTING, np.diag([0.15, 0.15, 0]))
    assert locks(State.COASTING, [[0.15, -0.14, 0], [-0.14, 0.15, 0], [0, 0, 0]])
