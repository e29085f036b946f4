"""Localize a robot. This file takes the place of nav2_bringup's ``localization_launch.py``.

With Nav2 installed it starts the same map server and lifecycle manager. Without, the localizer
serves the map and starts itself.
"""

from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import LogInfo
from launch_ros.actions import LoadComposableNodes, Node
from launch_ros.descriptions import ComposableNode

from lipdf_localization.ros.common.launching import (
    PACKAGE,
    TF_IN_NAMESPACE,
    describe_launch,
    file_parameters,
    is_installed,
    is_on,
)

ARGUMENTS = (
    ('namespace', '', "The robot's namespace; it also fills in <robot_namespace>."),
    ('map', '', 'A map YAML file; by default the one that the parameter file names.'),
    ('use_sim_time', 'false', 'Follow /clock.'),
    ('params_file', '', 'A parameter file, such as your nav2_params.yaml.'),
    ('autostart', 'true', 'Configure and activate the nodes.'),
    ('use_composition', 'False', 'Load the map server and the manager into a container.'),
    ('use_intra_process_comms', 'False', 'Let the nodes in that container share messages.'),
    ('container_name', 'nav2_container', 'The name of that container, within the namespace.'),
    ('use_respawn', 'False', 'Restart a process that dies.'),
    ('log_level', 'info', 'The log level of the processes.'),
)
MANAGER = 'lifecycle_manager_localization'
NAV2_NODES = {
    'map_server': ('nav2_map_server', 'map_server', 'MapServer'),
    MANAGER: ('nav2_lifecycle_manager', 'lifecycle_manager', 'LifecycleManager'),
}


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return describe_launch(ARGUMENTS, _start)


def _start(context: LaunchContext) -> list[Action]:
    namespace = _namespace(context)
    clock = {'use_sim_time': is_on(context, 'use_sim_time')}
    autostart = is_on(context, 'autostart')
    localizer = file_parameters(context, 'amcl', namespace) | clock
    server = file_parameters(context, 'map_server', namespace, expected=False) | clock
    own_map = localizer.pop('map_file', '')
    map_file = context.launch_configurations['map'] or own_map or server.get('yaml_filename', '')

    if not all(is_installed(package) for package, *_ in NAV2_NODES.values()):
        localizer |= {'map_file': map_file, 'autostart_node': autostart}
        return [
            LogInfo(msg='Nav2 is not installed, so no map server or lifecycle manager starts.'),
            _process(context, PACKAGE, 'lipdf_mcl', 'amcl', localizer),
        ]
    manager = file_parameters(context, MANAGER, namespace, expected=False) | clock
    manager |= {'autostart': autostart, 'node_names': ['map_server', 'amcl']}
    return [
        _process(context, PACKAGE, 'lipdf_mcl', 'amcl', localizer | {'autostart_node': False}),
        _nav2_node(context, 'map_server', server | {'yaml_filename': map_file}),
        _nav2_node(context, MANAGER, manager),
    ]


def _namespace(context: LaunchContext) -> str:
    """Return the full namespace. Up to Jazzy, Nav2's including file has already pushed it."""
    pushed = context.launch_configurations.get('ros_namespace', '').rstrip('/')
    wanted = f'/{context.launch_configurations["namespace"].strip("/")}'.rstrip('/')
    return (pushed if pushed.endswith(wanted) else pushed + wanted) or '/'


def _nav2_node(context: LaunchContext, name: str, parameters: dict[str, Any]) -> Action:
    package, executable, plugin = NAV2_NODES[name]
    if not is_on(context, 'use_composition'):
        return _process(context, package, executable, name, parameters)
    namespace, container = _namespace(context), context.launch_configurations['container_name']
    component = ComposableNode(
        package=package,
        plugin=f'{package}::{plugin}',
        name=name,
        namespace=namespace,
        parameters=[parameters],
        remappings=TF_IN_NAMESPACE,
        extra_arguments=[{'use_intra_process_comms': is_on(context, 'use_intra_process_comms')}],
    )
    return LoadComposableNodes(
        target_container=f'{namespace.rstrip("/")}/{container.lstrip("/")}',
        composable_node_descriptions=[component],
    )


def _process(
    context: LaunchContext, package: str, executable: str, name: str, parameters: dict[str, Any]
) -> Action:
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=_namespace(context),
        parameters=[parameters],
        remappings=TF_IN_NAMESPACE,
        ros_arguments=['--log-level', context.launch_configurations['log_level']],
        respawn=is_on(context, 'use_respawn'),
        respawn_delay=2.0,
        output='screen',
    )
