"""``ros2 launch`` as people type it. Scripts that record their arguments stand in for Nav2."""

import contextlib
import os
import signal
import subprocess

import pytest
import yaml

from support.data import ROOT
from support.ros import DEADLINE, Graph, needs

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState

from lipdf_localization.ros.common.messages import LATCHED, pose_from_message

pytestmark = needs('ros2launch', 'tf2_ros')

OFFICE = ROOT / 'maps' / 'office.yaml'
PARAMETERS = """
<robot_namespace>:
  amcl:
    ros__parameters:
      backend: numpy
      max_beams: 77
      global_frame_id: <robot_namespace>/map
      scan_topic: <robot_namespace>/scan
      use_sim_time: true
  map_server:
    ros__parameters:
      frame_id: <robot_namespace>/map
      yaml_filename: $(env WORLDS)/office.yaml
"""
STAND_IN = """#!/bin/sh
for word; do [ -f "$word" ] && cat "$word"; done > "$0.part"
mv "$0.part" "$0.yaml"
"""


@pytest.fixture
def graph(monkeypatch):
    monkeypatch.setenv('WORLDS', str(OFFICE.parent))
    with Graph() as graph:
        (graph.folder / 'robot.yaml').write_text(PARAMETERS)
        yield graph


@pytest.fixture
def nav2(tmp_path, monkeypatch):
    """Install the stand-ins, and return the folder that holds their packages."""
    index = tmp_path / 'share' / 'ament_index' / 'resource_index' / 'packages'
    index.mkdir(parents=True)
    for name in ('map_server', 'lifecycle_manager'):
        (index / f'nav2_{name}').touch()
        script = tmp_path / 'lib' / f'nav2_{name}' / name
        script.parent.mkdir(parents=True)
        script.write_text(STAND_IN)
        script.chmod(0o755)
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path), prepend=os.pathsep)
    return tmp_path / 'lib'


@contextlib.contextmanager
def launched(graph, *words):
    command = ['ros2', 'launch', '--noninteractive', *map(str, words)]
    with (
        (graph.folder / 'launch.log').open('w') as log,
        subprocess.Popen(command, cwd=graph.folder, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
    print(output(graph))


def output(graph):
    return (graph.folder / 'launch.log').read_text()


def localization(graph, *arguments):
    common = 'namespace:=robot1', 'params_file:=robot.yaml'
    return launched(graph, 'lipdf_localization', 'localization.launch.py', *common, *arguments)


def test_the_simulation_takes_its_arguments_and_ends_by_itself(graph):
    (graph.folder / 'robot.yaml').write_text(
        'amcl: {ros__parameters: {scan_topic: front, weight_update: lipdf_xy, max_beams: 77}}\n'
        'lipdf_sim: {ros__parameters: {beams: 90, duration: 9999}}'
    )
    arguments = [
        f'map:={OFFICE}',
        'params_file:=robot.yaml',
        'weight_update:=direct',
        'rviz:=False',
    ]
    arguments += ['duration:=6', 'kidnap_interval:=5']
    with launched(graph, 'lipdf_localization', 'sim.launch.py', *arguments) as process:
        assert graph.get_parameter('lipdf_sim', 'beams') == 90
        assert graph.get_parameter('amcl', 'weight_update') == 'direct'
        assert graph.get_parameter('amcl', 'max_beams') == 77
        assert process.wait(DEADLINE) == 0
    assert 'Kidnapped' in output(graph) and 'Error of amcl_pose' in output(graph)
    assert output(graph).count('finished cleanly') == 2


@pytest.mark.parametrize(
    ('name', 'argument'),
    [('sim', 'map:=absent.yaml'), ('localization', 'params_file:=absent.yaml')],
)
def test_a_missing_file_fails_the_launch(graph, name, argument):
    with launched(graph, 'lipdf_localization', f'{name}.launch.py', argument) as process:
        assert process.wait(DEADLINE) != 0
    assert 'absent.yaml: it does not exist' in output(graph)


def test_a_robot_is_localized_in_its_namespace(graph):
    start = {'set_initial_pose': True, 'initial_pose.x': 6, 'initial_pose.y': 5.2}
    parameters = {**start, 'explore': False, 'publish_map': False}
    remappings = '-r', '__ns:=/robot1', '-r', '/tf:=tf', '-r', '/tf_static:=tf_static'
    graph.start('sim.node', parameters, *remappings)
    with localization(graph):
        poses = graph.listen(PoseWithCovarianceStamped, 'robot1/amcl_pose', LATCHED)
        graph.wait_for(lambda: poses, 'a pose')
        assert poses[-1].header.frame_id == 'robot1/map'
        assert pose_from_message(poses[-1].pose.pose) == pytest.approx((6, 5.2, 0), abs=0.1)
        assert graph.get_parameter('robot1/amcl', 'max_beams') == 77
        assert graph.node.count_publishers('/tf') == 0


def test_with_nav2_the_manager_is_in_charge(graph, nav2):
    # Nav2's own bringup pushes the namespace before it includes the localization file.
    (graph.folder / 'bringup.launch.xml').write_text(
        '<launch><group><push_ros_namespace namespace="robot1"/>'
        '<include file="$(find-pkg-share lipdf_localization)/launch/localization.launch.py"/>'
        '</group></launch>'
    )
    arguments = 'namespace:=robot1', 'params_file:=robot.yaml', 'map:=/a.yaml', 'autostart:=False'
    with launched(graph, 'bringup.launch.xml', *arguments):
        assert graph.call(GetState, 'robot1/amcl/get_state').current_state.label == 'unconfigured'
        assert graph.get_parameter('robot1/amcl', 'map_file') == ''
        graph.wait_for(lambda: len(list(nav2.glob('*/*.yaml'))) == 2, 'both stand-ins')
    given = {
        name: section['ros__parameters']
        for path in nav2.glob('*/*.yaml')
        for name, section in yaml.full_load(path.read_text()).items()
    }
    assert given == {
        '/robot1/map_server': {
            'frame_id': 'robot1/map',
            'use_sim_time': False,
            'yaml_filename': '/a.yaml',
        },
        '/robot1/lifecycle_manager_localization': {
            'autostart': False,
            'node_names': ('map_server', 'amcl'),
            'use_sim_time': False,
        },
    }


def test_with_composition_only_the_localizer_is_a_process(graph, nav2):
    from composition_interfaces.srv import LoadNode

    requests = []

    def load(request, response):
        requests.append(request)
        response.success = True
        response.full_node_name = f'{request.node_namespace}/{request.node_name}'
        return response

    graph.node.create_service(LoadNode, '/robot1/nav2_container/_container/load_node', load)
    with localization(graph, 'use_composition:=True'):
        graph.wait_for(lambda: len(requests) == 2, 'two components')
        assert graph.call(GetState, 'robot1/amcl/get_state').current_state.label == 'unconfigured'
    assert {(request.node_namespace, request.plugin_name) for request in requests} == {
        ('/robot1', 'nav2_map_server::MapServer'),
        ('/robot1', 'nav2_lifecycle_manager::LifecycleManager'),
    }
    assert not list(nav2.glob('*/*.yaml'))
