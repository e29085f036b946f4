"""Start Nav2 with this localizer. This file takes the place of ``bringup_launch.py``.

It has the arguments and the defaults of the installed nav2_bringup, whichever release that is.
"""

import functools
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import (
    PythonLaunchDescriptionSource,
    get_launch_description_from_python_launch_file,
)
from launch_ros.actions import Node, PushRosNamespace, SetParameter
from launch_ros.descriptions import ParameterFile

from lipdf_localization.errors import InputError
from lipdf_localization.io.parameter_files import PLACEHOLDER
from lipdf_localization.ros.common.launching import PACKAGE, TF_IN_NAMESPACE, is_installed, is_on

NAV2 = 'nav2_bringup'
CONTAINER = 'nav2_container'


def generate_launch_description() -> LaunchDescription:
    """Declare Nav2's arguments, and start the nodes once their values are known."""
    if not is_installed(NAV2):
        raise InputError(f'{NAV2} is not installed; localization.launch.py runs without it')
    theirs = get_launch_description_from_python_launch_file(_path(NAV2, 'bringup_launch.py'))
    declared = [each for each in theirs.entities if isinstance(each, DeclareLaunchArgument)]
    start = functools.partial(_start, names=[argument.name for argument in declared])
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _start(context: LaunchContext, names: list[str]) -> list[Action]:
    given = {name: context.launch_configurations[name] for name in names}

    def is_off(name: str) -> bool:
        return name in given and not is_on(context, name)

    if is_on(context, 'slam') or is_off('use_localization'):
        return [_include(NAV2, 'bringup_launch.py', given)]

    namespace = '' if is_off('use_namespace') else given['namespace']
    shared = {'container_name': CONTAINER} | given | {'namespace': namespace}
    localization = [
        SetParameter('fresh_transform', True),  # The parameter file may still turn it off.
        _include(PACKAGE, 'localization.launch.py', shared),
    ]
    if 'use_localization' in given:
        navigation = _include(NAV2, 'bringup_launch.py', given | {'use_localization': 'False'})
    else:
        navigation = _within(namespace, _navigation_alone(context, shared))
    return [navigation, _within(namespace, localization)]


def _navigation_alone(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    """Return the rest of Nav2, for a ``bringup_launch.py`` that always localizes (Humble's)."""
    from nav2_common.launch import ReplaceString, RewrittenYaml

    namespace = given['namespace']
    file: Any = given['params_file']
    if namespace:
        file = ReplaceString(source_file=file, replacements={PLACEHOLDER: f'/{namespace}'})
    navigation = _include(NAV2, 'navigation_launch.py', given | {'params_file': file})
    if not is_on(context, 'use_composition'):
        return [navigation]
    # The costmaps are nodes within components, and get their parameters from the container.
    rewritten = RewrittenYaml(
        source_file=file,
        root_key=namespace,
        param_rewrites={'use_sim_time': given['use_sim_time']},
        convert_types=True,
    )
    container = Node(
        package='rclcpp_components',
        executable='component_container_isolated',
        name=CONTAINER,
        parameters=[
            ParameterFile(rewritten, allow_substs=True),
            {'autostart': is_on(context, 'autostart')},
        ],
        remappings=TF_IN_NAMESPACE,
        ros_arguments=['--log-level', given['log_level']],
        output='screen',
    )
    return [container, navigation]


def _path(package: str, name: str) -> str:
    return str(Path(get_package_share_directory(package)) / 'launch' / name)


def _include(package: str, name: str, arguments: dict[str, Any]) -> Action:
    """Include a launch file, in a group so that its arguments reach no other."""
    source = PythonLaunchDescriptionSource(_path(package, name))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def _within(namespace: str, actions: list[Action]) -> Action:
    return GroupAction([PushRosNamespace(namespace), *actions] if namespace else actions)
