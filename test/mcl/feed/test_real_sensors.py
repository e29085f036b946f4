"""Slow sweeps, wrong stamps, clouds and no wheels, from the messages to the pose."""

import pytest

from lipdf_localization.mcl import State
from support import halls
from support.seeds import seed

TURNING = {'turn_rate': 1.8, 'odometry_noise': 0.01}
SLOW = TURNING | {'rate': 5, 'sweep_duration': 0.2}
LIDAR = {'sweep_duration': 0.1}
TIMINGS = {
    'exact': (TURNING, 0.0, 0.0),
    'slow sweep': (SLOW, 0.0, 0.2),
    'backwards': (SLOW | {'sweep_duration': -0.2}, 0.0, -0.2),
    'undeclared sweep': (SLOW | {'declare_sweep': False}, 0.0, 0.2),
    'stamped at its end': (SLOW | {'stamp_at_end': True}, 0.2, 0.2),
    'late': (TURNING | {'stamp_offset': 0.1}, 0.1, 0.0),
    'early': (TURNING | {'stamp_offset': -0.1}, -0.1, 0.0),
}
MISSTATED = 'backwards', 'undeclared sweep', 'stamped at its end'


def was_lost(run, first=0):
    return any(estimate.state is State.LOST for estimate in run.estimates[first:])


@pytest.mark.parametrize('name', TIMINGS)
def test_a_lasers_timing_is_learnt_and_undone(name):
    robot, offset, sweep = TIMINGS[name]
    run = halls.drive(seed(), 800, robot)
    assert run.rmse(400) < 0.02
    # Until it is learnt, a sweep that the messages misstate bends the scans of a fast turn.
    assert not was_lost(run, 400 if name in MISSTATED else 0)
    timing = run.localizer.calibration.lasers['laser']
    assert (timing.stamp_offset, timing.sweep) == pytest.approx((offset, sweep), abs=0.01)


@pytest.mark.parametrize(
    ('robot', 'options', 'limit'),
    [
        (LIDAR | {'sensor': 'rings'}, {'placed': False}, 0.02),
        (LIDAR | {'sensor': 'dome'}, {'placed': False}, 0.03),
        ({'sensor': 'depth_camera'}, {}, 0.1),
        (LIDAR | {'sensor': 'rings', 'sensor_height': 0.8}, {'base_height': 0.5}, 0.02),
        (LIDAR | {'sensor': 'rings'}, {'laser_only': True}, 0.015),
    ],
    ids=['rings', 'dome', 'depth camera', 'raised base', 'no odometry'],
)
def test_clouds_localize_in_a_furnished_room(robot, options, limit):
    run = halls.drive(seed(), 200, robot, **options)
    found = [estimate.state for estimate in run.estimates].index(State.TRACKING)
    assert found < 50
    assert run.rmse(found) < limit
    assert not was_lost(run)
