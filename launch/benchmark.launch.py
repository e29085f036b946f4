"""Run the paper's 1-D model live, with every filter's estimate on a topic."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lipdf_localization.ros.benchmark_node import BenchmarkSettings
from lipdf_localization.ros.launching import PACKAGE, end_launch


def generate_launch_description() -> LaunchDescription:
    """Declare one argument per parameter of the node; a list is given with commas."""
    arguments = [
        DeclareLaunchArgument(name, default_value=_spelt(entry.default), description=entry.help)
        for name, entry in BenchmarkSettings.declarations().items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start)])


def _spelt(value: object) -> str:
    return ','.join(value) if isinstance(value, tuple) else str(value).lower()


def _start(context: LaunchContext) -> list[Action]:
    given = {
        name: context.launch_configurations[name] for name in BenchmarkSettings.declarations()
    }
    given['filters'] = [name.strip() for name in given['filters'].strip('[]').split(',')]
    values = BenchmarkSettings().updated(given).values()
    values['output'] = ParameterValue(values['output'], value_type=str)
    options = {'package': PACKAGE, 'output': 'screen', 'on_exit': end_launch}
    return [Node(executable='lipdf_benchmark', parameters=[values], **options)]
