"""``ros2 launch`` as people type it. Scripts that record their input stand in for Nav2."""

import json
import os
import re

import pytest
import yaml

from support.data import ROOT
from support.launching import launched, output
from support.ros import DEADLINE, Graph, needs
from support.seeds import seed

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState

from lipdf_localization.ros.common.messages import LATCHED, pose_from_message

pytestmark = needs('ros2launch', 'tf2_ros')

OFFICE = ROOT / 'maps' / 'office.yaml'
PARAMETERS = """
<robot_namespace>:
  amcl:
    ros__parameters:
      max_beams: 77
      global_frame_id: <robot_namespace>/map
      scan_topic: <robot_namespace>/scan
      use_sim_time: true
  map_server:
    ros__parameters:
      frame_id: <robot_namespace>/map
      yaml_filename: $(env WORLDS)/office.yaml
  lifecycle_manager_localization:
    ros__parameters:
      bond_timeout: 9.0
      autostart: true
"""
STAND_IN = """#!/bin/sh
for word; do [ -f "$word" ] && cat "$word"; done > "$0.part"
mv "$0.part" "$0.yaml"
"""
STOOD_IN_FOR = {
    'nav2_map_server': 'map_server',
    'nav2_lifecycle_manager': 'lifecycle_manager',
    'rclcpp_components': 'component_container_isolated',
    'rviz2': 'rviz2',
}
NAV2_ARGUMENTS = {
    'namespace': '',
    'slam': 'False',
    'map': '',
    'use_sim_time': 'false',
    'params_file': 'robot.yaml',
    'autostart': 'true',
    'use_composition': 'True',
    'use_respawn': 'False',
    'log_level': 'info',
}
NAV2_LAUNCH_FILE = """
import json
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction

def log(context):
    return [LogInfo(msg='Nav2 {name}: ' + json.dumps(context.launch_configurations))]

def generate_launch_description():
    declared = [DeclareLaunchArgument(n, default_value=v) for n, v in {defaults}.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=log)])
"""


@pytest.fixture
def graph(monkeypatch):
    monkeypatch.setenv('WORLDS', str(OFFICE.parent))
    with Graph() as graph:
        (graph.folder / 'robot.yaml').write_text(PARAMETERS)
        yield graph


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """Install the stand-ins, and return the folder that holds their packages."""
    index = tmp_path / 'share' / 'ament_index' / 'resource_index' / 'packages'
    index.mkdir(parents=True)
    (index / 'nav2_bringup').touch()
    for package, name in STOOD_IN_FOR.items():
        (index / package).touch()
        script = tmp_path / 'lib' / package / name
        script.parent.mkdir(parents=True)
        script.write_text(STAND_IN)
        script.chmod(0o755)
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path), prepend=os.pathsep)
    return tmp_path / 'lib'


def install_nav2_bringup(stand_ins, **more_arguments):
    """Write launch files that take Nav2's arguments, and log them."""
    folder = stand_ins.parent / 'share' / 'nav2_bringup' / 'launch'
    folder.mkdir(parents=True)
    for name in ('bringup', 'navigation'):
        text = NAV2_LAUNCH_FILE.format(name=name, defaults=NAV2_ARGUMENTS | more_arguments)
        (folder / f'{name}_launch.py').write_text(text)


def recorded(graph, stand_ins, package):
    """Return the files that a stand-in was started with, as one."""
    path = stand_ins / package / f'{STOOD_IN_FOR[package]}.yaml'
    graph.wait_for(path.exists, f'the stand-in for {package}')
    return yaml.full_load(path.read_text())


def logged_arguments(graph, name):
    pattern = f'Nav2 {name}: (.*)\n'
    return json.loads(graph.wait_for(lambda: re.search(pattern, output(graph)), name)[1])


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
    arguments += ['duration:=6', 'kidnap_interval:=5', f'seed:={seed()}']
    with launched(graph, 'lipdf_localization', 'sim.launch.py', *arguments) as process:
        assert graph.get_parameter('lipdf_sim', 'beams') == 90
        assert graph.get_parameter('amcl', 'weight_update') == 'direct'
        assert graph.get_parameter('amcl', 'max_beams') == 77
        assert graph.get_parameter('amcl', 'fresh_transform')
        assert process.wait(DEADLINE) == 0
    assert 'Kidnapped' in output(graph) and 'Error of amcl_pose' in output(graph)
    assert output(graph).count('finished cleanly') == 2


def test_the_simulation_localizes_by_point_clouds_on_an_aged_map(graph):
    (graph.folder / 'robot.yaml').write_text(
        'amcl: {ros__parameters: {laser_only: true, cloud_topics: [velodyne]}}'
    )
    arguments = 'sensor:=rings', 'map_missing:=0.1', 'params_file:=robot.yaml', 'rviz:=false'
    with launched(graph, 'lipdf_localization', 'sim.launch.py', *arguments, f'seed:={seed()}'):
        assert graph.get_parameter('lipdf_sim', 'map_missing') == 0.1
        assert graph.get_parameter('amcl', 'laser_only') is False
        health = graph.listen(DiagnosticStatus, 'localization_health', LATCHED)
        graph.wait_for(lambda: health and health[-1].message == 'tracking', 'tracking')
        assert graph.node.count_publishers('scan') == 0
        truths = graph.listen(PoseStamped, 'ground_truth')
        poses = graph.listen(PoseWithCovarianceStamped, 'amcl_pose')

        def pairs():
            return [(p, t) for p in poses for t in truths if p.header.stamp == t.header.stamp]

        pose, truth = graph.wait_for(pairs, 'a pose and its truth')[0]
    assert pose_from_message(pose.pose.pose).distance_to(pose_from_message(truth.pose)) < 0.2


def test_rviz_opens_on_the_whole_of_any_map(graph, stand_ins):
    far = yaml.safe_load(OFFICE.read_text())
    far |= {'image': str(OFFICE.with_suffix('.png')), 'resolution': 0.1, 'origin': [99, -51, 0]}
    (graph.folder / 'far.yaml').write_text(yaml.safe_dump(far))
    with launched(graph, 'lipdf_localization', 'sim.launch.py', 'map:=far.yaml', 'rviz:=true'):
        views = recorded(graph, stand_ins, 'rviz2')['Visualization Manager']['Views']
    for view in (views['Current'], views['Saved'][0]):
        assert view['Target Frame'] == '<Fixed Frame>'
        assert (view['X'], view['Y']) == pytest.approx((122, -37))  # The floor is 44 m by 26 m.
        assert 750 < 44 * view['Scale'] < 900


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
    parameters = {**start, 'explore': False, 'publish_map': False, 'random_seed': seed()}
    remappings = '-r', '__ns:=/robot1', '-r', '/tf:=tf', '-r', '/tf_static:=tf_static'
    graph.start('sim.node', parameters, *remappings)
    with localization(graph):
        poses = graph.listen(PoseWithCovarianceStamped, 'robot1/amcl_pose', LATCHED)
        graph.wait_for(lambda: poses, 'a pose')
        assert poses[-1].header.frame_id == 'robot1/map'
        assert pose_from_message(poses[-1].pose.pose) == pytest.approx((6, 5.2, 0), abs=0.1)
        assert graph.get_parameter('robot1/amcl', 'max_beams') == 77
        assert graph.node.count_publishers('/tf') == 0


def test_with_nav2_the_manager_is_in_charge(graph, stand_ins):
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
        assert graph.get_parameter('robot1/amcl', 'fresh_transform') is False
        given = {
            name: section['ros__parameters']
            for package in ('nav2_map_server', 'nav2_lifecycle_manager')
            for name, section in recorded(graph, stand_ins, package).items()
        }
    assert given == {
        '/robot1/map_server': {
            'frame_id': 'robot1/map',
            'use_sim_time': False,
            'yaml_filename': '/a.yaml',
        },
        '/robot1/lifecycle_manager_localization': {
            'autostart': False,
            'bond_timeout': 9.0,
            'node_names': ('map_server', 'amcl'),
            'use_sim_time': False,
        },
    }


def test_with_composition_only_the_localizer_is_a_process(graph, stand_ins):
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
    assert not list(stand_ins.glob('*/*.yaml'))


def bringup(graph, *arguments):
    return launched(graph, 'lipdf_localization', 'bringup.launch.py', *arguments)


def test_bringup_leaves_all_but_localization_to_nav2(graph, stand_ins):
    install_nav2_bringup(stand_ins, use_localization='True', keepout_mask='')
    arguments = 'namespace:=robot1', 'keepout_mask:=mask.yaml', 'use_composition:=False'
    with bringup(graph, *arguments, 'map:=/a.yaml'):
        theirs = logged_arguments(graph, 'bringup')
        assert graph.get_parameters('robot1/amcl', ['max_beams', 'fresh_transform']) == [77, True]
        server = recorded(graph, stand_ins, 'nav2_map_server')['/robot1/map_server']
    assert server['ros__parameters']['yaml_filename'] == '/a.yaml'
    assert (theirs['use_localization'], theirs['keepout_mask']) == ('False', 'mask.yaml')
    assert theirs['namespace'] == 'robot1' and 'ros_namespace' not in theirs


def test_bringup_follows_use_namespace_and_the_parameter_file(graph, stand_ins):
    install_nav2_bringup(stand_ins, use_localization='True', use_namespace='false')
    (graph.folder / 'robot.yaml').write_text('amcl: {ros__parameters: {fresh_transform: false}}')
    with bringup(graph, 'namespace:=robot1'):
        assert graph.get_parameter('amcl', 'fresh_transform') is False


@needs('nav2_common')
def test_bringup_on_humble_starts_the_container_and_navigation_itself(graph, stand_ins):
    install_nav2_bringup(stand_ins, use_namespace='false')
    (graph.folder / 'robot.yaml').write_text(
        'amcl: {ros__parameters: {max_beams: 77}}\n'
        'costmap: {ros__parameters: {topic: <robot_namespace>/scan, use_sim_time: true}}\n'
    )
    with bringup(graph, 'namespace:=robot1', 'use_namespace:=true'):
        theirs = logged_arguments(graph, 'navigation')
        assert graph.get_parameter('robot1/amcl', 'max_beams') == 77
        costmap = recorded(graph, stand_ins, 'rclcpp_components')['robot1']['costmap']
    assert costmap['ros__parameters'] == {'topic': '/robot1/scan', 'use_sim_time': False}
    assert (theirs['ros_namespace'], theirs['container_name']) == ('/robot1', 'nav2_container')
    assert 'Nav2 bringup' not in output(graph)


@pytest.mark.parametrize(
    ('argument', 'localizes'), [('slam:=True', 'True'), ('use_localization:=False', 'False')]
)
def test_bringup_starts_no_localizer_where_nav2_would_not(graph, stand_ins, argument, localizes):
    install_nav2_bringup(stand_ins, use_localization='True')
    with bringup(graph, argument) as process:
        assert process.wait(DEADLINE) == 0
    assert logged_arguments(graph, 'bringup')['use_localization'] == localizes
    assert 'process started' not in output(graph)
