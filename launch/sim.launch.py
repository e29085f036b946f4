"""Drive a simulated robot through a map, and localize it. It is given no initial pose."""

import os
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import LogInfo
from launch_ros.actions import Node

from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.launching import (
    PACKAGE,
    describe_launch,
    end_launch,
    file_parameters,
    is_installed,
    is_on,
)

ARGUMENTS = (
    ('map', 'office', 'A map YAML file, or office or symmetric.'),
    ('params_file', '', 'A parameter file, with sections amcl and lipdf_sim.'),
    ('weight_update', '', 'lipdf, lipdf_xy or direct; by default as in the parameter file.'),
    ('duration', '', 'End after this many simulated seconds; by default never.'),
    ('rviz', 'auto', 'Start RViz: true, false, or auto for where it and a display exist.'),
    ('obstacles', '', 'How many unmapped obstacles walk about; by default none.'),
    ('kidnap_interval', '', 'Kidnap the robot every so many seconds; by default never.'),
    ('seed', '', "Seeds the robot's route and noise; by default 0."),
    ('use_sim_time', 'false', 'Let the simulator publish /clock, and every node follow it.'),
    ('real_time_factor', '', 'Simulated seconds per real one, with use_sim_time; by default 1.'),
)
SIM_PARAMETERS = {
    'map_file': 'map',
    'duration': 'duration',
    'obstacles': 'obstacles',
    'kidnap_interval': 'kidnap_interval',
    'random_seed': 'seed',
    'real_time_factor': 'real_time_factor',
}
# These tie a file to a real robot and its map, whose saved pose must not be overwritten either.
OF_A_REAL_ROBOT = (
    *(name for name in RobotSettings.declarations() if 'frame_id' in name or '_topic' in name),
    'map_file',
    'autostart_node',
    'saved_pose_filepath',
    'initialize_at_saved_pose',
)


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return describe_launch(ARGUMENTS, _start)


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    clock = {'use_sim_time': is_on(context, 'use_sim_time')}
    robot = {'wait_for_localizer': True}
    robot |= file_parameters(context, 'lipdf_sim', '/', expected=False)
    robot |= {name: given[source] for name, source in SIM_PARAMETERS.items() if given[source]}
    localizer = file_parameters(context, 'amcl', '/')
    for name in OF_A_REAL_ROBOT:
        localizer.pop(name, None)
    if given['weight_update']:
        localizer['weight_update'] = given['weight_update']

    options = {'package': PACKAGE, 'output': 'screen', 'on_exit': end_launch}
    return [
        Node(executable='lipdf_mcl', name='amcl', parameters=[localizer | clock], **options),
        Node(executable='lipdf_sim', name='lipdf_sim', parameters=[robot | clock], **options),
        *_rviz(context, clock),
    ]


def _rviz(context: LaunchContext, clock: dict[str, bool]) -> list[Action]:
    if context.launch_configurations['rviz'] != 'auto':
        if not is_on(context, 'rviz'):
            return []
    elif not (is_installed('rviz2') and (os.getenv('DISPLAY') or os.getenv('WAYLAND_DISPLAY'))):
        return [LogInfo(msg='RViz does not start: it needs the rviz2 package and a display.')]
    config = Path(get_package_share_directory(PACKAGE)) / 'config' / 'sim.rviz'
    arguments = ['-d', str(config)]
    return [Node(package='rviz2', executable='rviz2', arguments=arguments, parameters=[clock])]
