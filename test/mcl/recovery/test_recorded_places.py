"""Real and simulated drives on maps that are old, foreign or wrong; these need the public data."""

import functools

import numpy as np
import pytest

from lipdf_localization.io.maps import load_map
from lipdf_localization.io.parameter_files import read_parameters
from lipdf_localization.io.playback import read_scans
from lipdf_localization.io.tum import read_tum
from lipdf_localization.mcl import Pose, State
from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from lipdf_localization.mcl.robot_settings import RobotSettings
from support.data import shared
from support.drives import longest_step, share_in
from support.floors import localizer


@functools.lru_cache(1)
def readings(folder):
    return list(read_scans(folder / ('bag' if (folder / 'bag').exists() else 'run.bag')))


def replay(name, other_map=None, *, placed=True, **values):
    folder = shared(name)
    start = Pose(*map(float, (folder / 'start.txt').read_text().split())) if placed else None
    made = localizer(load_map(shared(other_map or name) / 'map.yaml'), start, **values)
    return [made.update(*reading) for reading in readings(folder)]


def errors(name, estimates):
    path = Trajectory.from_poses((estimate.stamp, estimate.pose) for estimate in estimates)
    return compare(path, read_tum(shared(name) / 'reference.tum')).position


@pytest.mark.parametrize(
    ('name', 'worst', 'tracking'),
    [
        ('situations/pallets', 0.3, 0.98),
        ('situations/glass_wall', 0.3, 0.9),
        ('situations/moved_furniture', 0.5, 0.9),
        ('situations/off_the_map', 0.5, 0.5),
        ('situations/open_hall', 1.5, 0.4),
        ('recordings/mit_racecar', 1.0, 0.75),
        ('recordings/cmu_wean', 1.0, 0.75),
        ('recordings/uji_floor_plan', 1.0, 0.5),
    ],
)
def test_it_stays_found(name, worst, tracking):
    estimates = replay(name)
    assert errors(name, estimates).max() < worst
    assert share_in(estimates) + share_in(estimates, State.COASTING) == pytest.approx(1)
    assert share_in(estimates) >= tracking
    assert share_in(estimates[len(estimates) * 3 // 4 :]) > 0


def test_a_bare_corridor_with_nav2s_stock_values():
    stock = read_parameters(shared('params/nav2_bringup_jazzy.yaml'))
    values = RobotSettings().updated(stock).for_localizer().values()
    del values['random_seed']
    estimates = replay('situations/bare_corridor', **values)
    assert errors('situations/bare_corridor', estimates).max() < 2.0
    assert longest_step(estimates[:1000]) < 0.3


@pytest.mark.parametrize('placed', [True, False])
def test_a_robot_on_another_buildings_map_is_never_tracking(placed):
    assert not share_in(
        replay('recordings/porto_guardian', 'recordings/porto_jarvis', placed=placed)
    )


@pytest.mark.parametrize(
    ('log', 'kind', 'rmse'),
    [
        ('csail', 'moved25', 0.06),
        ('fr079', 'missing50', 0.15),
        ('fr079', 'moved50', 0.3),
        ('fr079', 'cropped', 0.3),
    ],
)
def test_stale_maps(log, kind, rmse):
    error = errors(f'logs/{log}', replay(f'logs/{log}', f'situations/stale_maps/{log}_{kind}'))
    assert np.sqrt(np.mean(error**2)) < rmse
    assert error.max() < 2.5
