"""Parameter files, namespaces and a first start of ``lipdf_mcl``."""

import os
import shutil

import pytest

from support.data import DATA, ROOT, shared
from support.robot import CLOSE, OFFICE, OFFICE_FILE, Robot, start_localizer

# isort: split
from lipdf_localization.io.parameter_files import read_parameters
from lipdf_localization.mcl.robot_settings import RobotSettings

FILES = sorted(path.name for path in (DATA / 'params').glob('*.yaml')) or ['absent']


def load(graph, path, *arguments):
    node = graph.start('mcl.node', {'backend': 'numpy'}, '--params-file', path, *arguments)
    graph.wait_for(lambda: 'Active.' in node.output or not node.alive, 'the start')
    return node


@pytest.mark.parametrize('name', FILES)
def test_real_parameter_files_load_unchanged(graph, name):
    path = shared(f'params/{name}')
    node = load(graph, path)
    assert node.alive, node.output
    given = read_parameters(path)
    given.pop('use_sim_time', None)
    expected = RobotSettings().updated(given).values()
    assert graph.get_parameters('amcl', list(given)) == [expected[name] for name in given]
    assert node.output.count('recovery_alpha_fast') == 1
    assert 'unknown parameter' not in node.output
    assert node.stop() == 0


def test_the_packages_own_file_loads(graph):
    node = load(graph, ROOT / 'config' / 'amcl.yaml')
    assert node.alive
    assert 'unknown' not in node.output
    assert 'no effect' not in node.output


def test_a_file_as_people_write_it(graph):
    path = graph.folder / 'params.yaml'
    lines = ['laser_max_range: 12', 'initial_pose.x: 0', 'pf_err: 1e-3', 'min_particles: 3000']
    lines += ['max_beam: 9', 'qos_overrides./scan.subscription.depth: 5']
    path.write_text('\r\n    '.join(['amcl:\r\n  ros__parameters:', *lines]), encoding='utf-16')
    node = load(graph, path)
    names = ['laser_max_range', 'initial_pose.x', 'pf_err', 'max_particles']
    assert list(map(repr, graph.get_parameters('amcl', names))) == ['12.0', '0.0', '0.001', '3000']
    assert 'max_beam; did you mean max_beams?' in node.output
    assert 'qos_overrides.* have no effect' in node.output


@pytest.mark.parametrize(
    ('line', 'cause'),
    [
        ('laser_max_range: far', 'parameter laser_max_range must be a finite number'),
        ('use_sim_time: 3', 'use_sim_time'),
        ('map_file: absent.yaml', 'absent.yaml'),
        ('scan_topic: [', 'params.yaml'),
    ],
)
def test_a_bad_file_gives_one_line(graph, line, cause):
    path = graph.folder / 'params.yaml'
    path.write_text(f'amcl:\n  ros__parameters:\n    {line}\n')
    node = load(graph, path)
    assert node.wait() == 2
    assert node.output.splitlines()[-1].startswith('error: ')
    assert cause in node.output.splitlines()[-1]
    assert 'Traceback' not in node.output


def test_two_robots_share_a_file_and_a_map(graph):
    path = graph.folder / 'params.yaml'
    path.write_text(
        'amcl:\n  ros__parameters:\n    map_topic: /map\n    max_beams: 90\n'
        '    odom_frame_id: <robot_namespace>/odom\n'
        '    base_frame_id: <robot_namespace>/base_footprint\n'
    )
    Robot(graph).send_map(OFFICE)
    robots = [Robot(graph, f'tb_{number}', seed=number) for number in range(2)]
    for name in ('tb_0', 'tb_1'):
        start_localizer(graph, {}, '--params-file', path, '-r', f'__ns:=/{name}')
    for robot in robots:
        robot.connect().localize()
    for robot in robots:
        assert robot.drive(10).max() < CLOSE
        assert graph.get_parameter(f'{robot.prefix}amcl', 'max_beams') == 90
        assert robot.statuses[-1].name == f'{robot.prefix}amcl: localization'
    assert robots[0].pose.distance_to(robots[1].pose) > 1.0


def test_without_the_kernels_it_says_why_once_and_tracks(graph):
    unbuilt = shutil.ignore_patterns('*.so')
    shutil.copytree(
        ROOT / 'lipdf_localization', graph.folder / 'lipdf_localization', ignore=unbuilt
    )
    path = os.pathsep.join([str(graph.folder), os.environ.get('PYTHONPATH', '')])
    node = start_localizer(graph, {'map_file': OFFICE_FILE}, environment={'PYTHONPATH': path})
    robot = Robot(graph).connect()
    robot.send_pose()
    robot.localize()
    assert graph.set_parameter('amcl', 'max_beams', 90).successful
    robot.drive_until(lambda: robot.health['backend'] == 'numpy', 'the back end')
    warnings = [line for line in node.output.splitlines() if '[WARN]' in line and 'NumPy' in line]
    assert len(warnings) == 1
    assert 'were not built' in warnings[0]
