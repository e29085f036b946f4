"""The 3-D sensors see a floor, a ceiling, walls and low furniture."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lipdf_localization.sim.room import CEILING, FURNITURE_HEIGHT
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import floors
from support.seeds import seed

ROOM = floors.plan(8, 6, (4, 2.5, 5, 3.5))
START = {'set_initial_pose': True, 'initial_pose_x': 2.0, 'initial_pose_y': 3.0, 'explore': False}


def robot(**values):
    return Simulation(ROOM, SimSettings(seed(), range_noise=0.0, **START, **values))


def in_world(simulation, cloud):
    """Return the cloud's returns, for a robot that faces along x and drives at 1 m/s."""
    place = simulation.depth_sensor.place
    points = Rotation.from_quat(place[3:7]).apply(cloud.points.reshape(-1, 3).astype(float))
    points += np.add(place[:3], (*simulation.truth[:2], 0.0))
    points[:, 0] += (
        cloud.stamp - simulation.time + (0 if cloud.times is None else cloud.times.flat[:])
    )
    return points[np.isfinite(points[:, 0])]


@pytest.mark.parametrize('sensor', ['rings', 'dome', 'depth_camera'])
@pytest.mark.parametrize(
    'timing', [{'sweep_duration': 0.1}, {'sweep_duration': -0.1, 'stamp_at_end': True}]
)
def test_every_point_lies_on_a_surface_at_its_stated_time(sensor, timing):
    simulation = robot(sensor=sensor, sensor_height=1.0, **timing)
    simulation.command(1.0, 0.0)
    for _ in range(3):
        simulation.step()
    x, y, z = in_world(simulation, simulation.cloud()).T
    table = np.max([np.abs(x - 4.5) - 0.5, np.abs(y - 3) - 0.5, z - FURNITURE_HEIGHT], axis=0)
    walls = np.maximum(np.abs(x - 4) - 3.9, np.abs(y - 3) - 2.9)
    on = np.abs([z, z - CEILING, walls, table]) < 1e-3
    assert on.any(axis=0).all()
    assert on[[0, 2, 3]].sum(axis=1).min() > 20
    assert on[1].any() or sensor == 'rings'
    assert (on[3] & (x > 4.1) & (np.abs(y - 3) < 0.4)).any()  # The table's top.
    assert (on[2] & (x > 7.8) & (np.abs(y - 3) < 0.4)).any()  # The wall behind it.


def test_a_sensor_that_states_no_times_gives_none():
    simulation = robot(sensor='rings', sweep_duration=0.1, declare_sweep=False)
    assert simulation.step().scan.time_increment == 0
    assert simulation.cloud().times is None


def test_obstacles_stand_in_the_cloud():
    simulation = robot(sensor='rings', obstacles=3)
    simulation.step()
    points = in_world(simulation, simulation.cloud())[:, :2]
    gaps = np.linalg.norm(points[:, None] - simulation.crowd.positions, axis=2).min(axis=1)
    assert (np.abs(gaps - 0.2) < 1e-3).sum() > 20
