import math

import numpy as np
import pytest

from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.experiments.speed import Timing
from lipdf_localization.mcl import Estimate, Pose, Scan, State


def timing(metres, seconds, updated):
    path = [Pose(x, 0.0, 0.0) for x in np.linspace(0.0, metres, len(seconds))]
    log = RobotLog([Scan(0.0, [1.0], 0.0, 0.1)] * len(path), path, np.array(path))
    estimates = [
        Estimate(0.0, pose._replace(y=0.03), np.eye(3), State.TRACKING, 1.0, due, 1, 2e-3, 4e-4)
        for pose, due in zip(path, updated, strict=True)
    ]
    return Timing.of(log, list(zip(estimates, seconds, strict=True)))


def test_scans_that_update_nothing_count_only_per_metre_and_as_the_worst():
    # By the wall clock an update takes 2 ms and its weighting 0.4, but half of that is waiting.
    seconds = [*[0.001] * 99, 0.003, 0.1, *[0.0] * 48, 0.2]
    assert timing(10.0, seconds, [True] * 101 + [False] * 49)._asdict() == pytest.approx(
        {
            'update_ms': 1.0,
            'update_ms_mean': 2.0,
            'update_ms_p99': 3.0,
            'update_ms_worst': 200.0,
            'weight_ms': 0.2,
            'cpu_ms_per_m': 40.2,
            'rmse_m': 0.03,
        }
    )


def test_a_robot_that_stands_has_no_cost_per_metre():
    result = timing(0.0, [0.001] * 3, [False] * 3)
    assert math.isnan(result.cpu_ms_per_m)
    assert math.isnan(result.update_ms)
