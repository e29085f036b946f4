"""Run the paper's 1-D model live, with every filter's estimate on a topic."""

from launch import Action, LaunchContext, LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lipdf_localization.ros.benchmark.node import BenchmarkSettings
from lipdf_localization.ros.common.launching import PACKAGE, describe_launch, end_launch


def generate_launch_description() -> LaunchDescription:
    """Declare one argument per parameter of the node; a list is given with commas."""
    declared = BenchmarkSettings.declarations().values()
    return describe_launch(((d.name, _spelt(d.default), d.help) for d in declared), _start)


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
