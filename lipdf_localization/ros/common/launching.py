"""What the launch files share. It needs a ROS 2 install."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import launch.logging
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.utilities import perform_substitutions

from lipdf_localization.io.parameter_files import NoSectionError, read_parameters

PACKAGE = 'lipdf_localization'
TF_IN_NAMESPACE = [('/tf', 'tf'), ('/tf_static', 'tf_static')]


def describe_launch(
    arguments: Iterable[tuple[str, str, str]], start: Callable[[LaunchContext], list[Action]]
) -> LaunchDescription:
    """Declare (name, default, description) arguments, and call ``start`` once they have values."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def is_installed(package: str) -> bool:
    """Tell whether ROS can find a package."""
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        return False
    return True


def is_on(context: LaunchContext, argument: str) -> bool:
    """Return a launch argument that is true or false, in any case, or 1 or 0."""
    return bool(IfCondition(context.launch_configurations[argument]).evaluate(context))


def file_parameters(
    context: LaunchContext, node: str, namespace: str, *, expected: bool = True
) -> dict[str, Any]:
    """Return what the ``params_file`` argument gives a node, as Nav2's launch files would.

    ``<robot_namespace>`` and substitutions such as ``$(find-pkg-share ...)`` are filled in. A
    file that gives nothing to a node that is ``expected`` in it gets a warning.
    """
    if not (name := context.launch_configurations['params_file']):
        return {}
    try:
        values = read_parameters(Path(name).expanduser(), node, namespace)
    except NoSectionError as error:
        if expected:
            launch.logging.get_logger(PACKAGE).warning(f'{error}; {node} runs with its defaults')
        return {}
    return {
        name: _substituted(context, value)
        for name, value in values.items()
        if value not in (None, [])
    }


def end_launch(event: ProcessExited, context: LaunchContext) -> list[Action]:
    """End the launch when a node exits, and pass a failure on to the shell."""
    if context.is_shutdown:
        return []
    if event.returncode:
        raise RuntimeError(f'{event.process_name} failed; its reason is above')
    return [Shutdown(reason='the run is over')]


def _substituted(context: LaunchContext, value: object) -> object:
    if isinstance(value, list):
        return [_substituted(context, item) for item in value]
    if isinstance(value, str) and '$(' in value:
        return perform_substitutions(context, parse_substitution(value))
    return value
