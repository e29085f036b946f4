"""``lipdf replay`` on public logs of real robots, with one set of defaults."""

import dataclasses
import math

import numpy as np
import pytest
import yaml
from scipy.spatial import KDTree

from lipdf_localization.io.bags import Bag
from lipdf_localization.io.maps import load_map
from lipdf_localization.io.playback import read_scans
from lipdf_localization.io.tum import read_tum, write_tum
from lipdf_localization.mcl.feed.messages import read_stamp
from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.mcl.occupancy import OCCUPIED
from lipdf_localization.mcl.pose import Pose
from support import bags, seeds
from support.command import lipdf
from support.data import shared

RUNS = 3


def start_of(folder):
    return Pose(*np.loadtxt(folder / 'start.txt').tolist())


def replay(log, *words, bag=None):
    """Later words override the log's own map, start and reference."""
    folder = shared(f'logs/{log}')
    given = '--map', folder / 'map.yaml', '--reference', folder / 'reference.tum'
    start = '--initial-pose', *start_of(folder)
    return lipdf('replay', bag or folder / 'bag', *given, *start, '--json', *words).json


def rmses(*words, bag=None):
    """Return the error on csail with each of several seeds."""
    runs = (replay('csail', '--seed', seeds.seed(n), *words, bag=bag) for n in range(RUNS))
    return np.array([run['rmse_m'] for run in runs])


def margin(one, other):
    """Return by how much two mean errors may differ and still be the same.

    That is five standard errors, plus 2% for rounding, which also sends a filter another way.
    """
    allowed = 5 * math.sqrt((one.var(ddof=1) + other.var(ddof=1)) / RUNS) + 0.02 * one.mean()
    assert allowed < 0.15 * one.mean(), 'the runs scatter too widely to show a difference'
    return allowed


@pytest.mark.parametrize(
    ('log', 'limit'), [('intel', 0.05), ('fr079', 0.08), ('csail', 0.045), ('killian', 0.08)]
)
def test_the_defaults_stay_close_to_the_reference(log, limit):
    summary = replay(log, '--seed', seeds.seed(1))
    assert summary['rmse_m'] <= limit
    assert summary['share_over_half_m'] < 0.01
    assert summary['poses'] == summary['scans']


@pytest.mark.parametrize(('log', 'limit'), [('fr079', 0.10), ('csail', 0.07)])
def test_so_do_the_stock_parameters_of_nav2(log, limit):
    stock = shared('params/nav2_bringup_jazzy.yaml')
    assert replay(log, '--seed', seeds.seed(1), '--params', stock)['rmse_m'] <= limit


@pytest.fixture(scope='module')
def usual():
    return rmses()


def test_lipdf_is_as_accurate_as_direct_weighting():
    unrefined = '-p', 'refine_pose:=false'  # Refinement would hide a poor fit.
    fitted, direct = rmses(*unrefined), rmses(*unrefined, '-p', 'weight_update:=direct')
    assert fitted.mean() <= 1.02 * direct.mean() + margin(fitted, direct)


@pytest.mark.parametrize('name', ['olin_mac/bag', 'waterloo_maze/bag', 'birmingham_stage/run.bag'])
def test_the_beams_of_a_bag_as_recorded_end_on_walls(name, tmp_path):
    bag = shared(f'bags/{name}')
    words = (
        '--initial-pose',
        *start_of(bag.parent),
        '--seed',
        seeds.seed(1),
        '--output',
        tmp_path / 'out.tum',
    )
    assert lipdf('replay', bag, '--map', bag.parent / 'map.yaml', *words).status == 0
    occupancy = load_map(bag.parent / 'map.yaml')
    walls = KDTree(occupancy.to_world(np.argwhere(occupancy.cells == OCCUPIED)[:, ::-1] + 0.5))
    readings = zip(read_scans(bag), read_tum(tmp_path / 'out.tum').poses, strict=True)
    ends = np.concatenate(
        [Pose(*pose).transform(scan.end_points()) for (scan, _), pose in readings]
    )
    assert np.mean(walls.query(ends)[0] <= 0.15) >= 0.9


def sweep_backwards(scan):
    return dataclasses.replace(
        scan,
        ranges=scan.ranges[::-1].copy(),
        angle_min=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=-scan.angle_increment,
    )


def upside_down(scan):
    backwards = sweep_backwards(scan)
    return dataclasses.replace(scan, ranges=backwards.ranges, angle_min=-backwards.angle_min)


def turned(scan):
    return dataclasses.replace(scan, angle_min=scan.angle_min - 2.0)


@pytest.mark.parametrize(
    ('change', 'roll', 'yaw'), [(upside_down, math.pi, 0), (turned, 0, 2), (sweep_backwards, 0, 0)]
)
def test_the_way_the_laser_is_mounted_does_not_matter(usual, tmp_path, change, roll, yaw):
    mount = bags.tf(0, Pose(yaw=yaw), 'base_footprint', 'laser', roll)
    entries = [bags.Entry('/tf_static', 0, mount)]
    with Bag(shared('logs/csail/bag')) as bag:
        for topic, _, message in bag.messages(['/scan', '/odom']):
            content = change(message) if topic == '/scan' else message
            entries.append(bags.Entry(topic, read_stamp(message.header), content))
    changed = rmses(bag=bags.write_bag(tmp_path / 'bag', entries))
    assert changed.mean() == pytest.approx(usual.mean(), abs=margin(usual, changed))


def test_nor_does_a_rotated_map_origin(usual, tmp_path):
    folder, turn = shared('logs/csail'), Pose(30.0, -12.0, 2.2)
    origin = turn.compose(load_map(folder / 'map.yaml').origin)
    values = yaml.safe_load((folder / 'map.yaml').read_text())
    values |= {'image': str(folder / values['image']), 'origin': list(origin)}
    (tmp_path / 'map.yaml').write_text(yaml.safe_dump(values))
    stamps, poses = read_tum(folder / 'reference.tum')
    moved = np.array([turn.compose(Pose(*pose)) for pose in poses])
    write_tum(tmp_path / 'reference.tum', Trajectory(stamps, moved))
    words = '--map', tmp_path / 'map.yaml', '--reference', tmp_path / 'reference.tum'
    changed = rmses(*words, '--initial-pose', *turn.compose(start_of(folder)))
    assert changed.mean() == pytest.approx(usual.mean(), abs=margin(usual, changed))
