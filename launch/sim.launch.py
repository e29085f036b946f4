"""Drive a simulated robot through a map, and localize it. It is given no initial pose."""

import os
import re
from pathlib import Path

import launch.logging
import yaml
from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import LogInfo
from launch_ros.actions import Node

from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.drawing import Extent
from lipdf_localization.ros.common.launching import (
    PACKAGE,
    describe_launch,
    end_launch,
    file_parameters,
    is_installed,
    is_on,
)
from lipdf_localization.sim.worlds import map_path

ARGUMENTS = (
    ('map', 'office', 'A map YAML file, or office or symmetric.'),
    ('params_file', '', 'A parameter file, with sections amcl and lipdf_sim.'),
    ('weight_update', '', 'lipdf, lipdf_xy or direct; by default as in the parameter file.'),
    ('duration', '', 'End after this many simulated seconds; by default never.'),
    ('rviz', 'auto', 'Start RViz: true, false, or auto for where it and a display exist.'),
    ('obstacles', '', 'How many unmapped obstacles walk about; by default none.'),
    ('kidnap_interval', '', 'Kidnap the robot every so many seconds; by default never.'),
    ('sensor', '', 'laser, or the point clouds of rings, dome or depth_camera; by default laser.'),
    ('world', '', 'The map that the robot really drives in; by default the same as map.'),
    ('map_moved', '', 'The share of walls that the map has misplaced; by default none.'),
    ('map_missing', '', 'The share of walls that the map lacks; by default none.'),
    ('map_cropped', '', "The share of the floor beyond the map's edge; by default none."),
    ('seed', '', "Seeds the robot's route and noise; by default 0."),
    ('use_sim_time', 'false', 'Let the simulator publish /clock, and every node follow it.'),
    ('real_time_factor', '', 'Simulated seconds per real one, with use_sim_time; by default 1.'),
)
SIM_PARAMETERS = {
    'map_file': 'map',
    'world_file': 'world',
    'random_seed': 'seed',
    **{name: name for name in ('duration', 'obstacles', 'kidnap_interval', 'real_time_factor')},
    **{name: name for name in ('sensor', 'map_moved', 'map_missing', 'map_cropped')},
}
# These tie a file to a real robot and its map, whose saved files must not be overwritten either.
OF_A_REAL_ROBOT = (
    *filter(re.compile('frame_id|_topic|map_file').search, RobotSettings.declarations()),
    'autostart_node',
    'laser_only',
    'base_height',
    'stamp_offset',
    'sweep_duration',
    'saved_pose_filepath',
    'initialize_at_saved_pose',
)
VIEW_PIXELS = (900, 740)  # What the panels leave of the window in sim.rviz.


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return describe_launch(ARGUMENTS, _start)


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    clock = {'use_sim_time': is_on(context, 'use_sim_time')}
    robot = {'wait_for_localizer': True}
    robot |= file_parameters(context, 'lipdf_sim', '/', expected=False)
    robot |= {name: given[source] for name, source in SIM_PARAMETERS.items() if given[source]}
    localizer = {'fresh_transform': True} | file_parameters(context, 'amcl', '/')
    for name in OF_A_REAL_ROBOT:
        localizer.pop(name, None)
    if robot.get('sensor', 'laser') != 'laser':
        localizer['cloud_topics'] = ['points']
    if given['weight_update']:
        localizer['weight_update'] = given['weight_update']

    options = {'package': PACKAGE, 'output': 'screen', 'on_exit': end_launch}
    return [
        Node(executable='lipdf_mcl', name='amcl', parameters=[localizer | clock], **options),
        Node(executable='lipdf_sim', name='lipdf_sim', parameters=[robot | clock], **options),
        *_rviz(context, robot.get('world_file') or robot.get('map_file', 'office'), clock),
    ]


def _rviz(context: LaunchContext, map_name: str, clock: dict[str, bool]) -> list[Action]:
    if context.launch_configurations['rviz'] != 'auto':
        if not is_on(context, 'rviz'):
            return []
    elif not (is_installed('rviz2') and (os.getenv('DISPLAY') or os.getenv('WAYLAND_DISPLAY'))):
        return [LogInfo(msg='RViz does not start: it needs the rviz2 package and a display.')]
    arguments = ['-d', str(_fitted_config(map_name))]
    return [Node(package='rviz2', executable='rviz2', arguments=arguments, parameters=[clock])]


def _fitted_config(map_name: str) -> Path:
    """Write a copy of ``sim.rviz`` that opens on the whole of a map, beside the launch's log."""
    shipped = Path(get_package_share_directory(PACKAGE)) / 'config' / 'sim.rviz'
    config = yaml.safe_load(shipped.read_text(encoding='utf-8'))
    extent = Extent.of(load_map(map_path(map_name)))
    views = config['Visualization Manager']['Views']
    for view in (views['Current'], views['Saved'][0]):
        view.update(X=extent.x, Y=extent.y, Scale=extent.scale_to_fit(*VIEW_PIXELS))
    path = Path(launch.logging.launch_config.log_dir) / shipped.name
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding='utf-8')
    return path
