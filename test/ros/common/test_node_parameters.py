from dataclasses import dataclass

import pytest

from support.ros import Graph, rclpy

# isort: split
from rclpy.parameter import Parameter

from lipdf_localization.errors import InputError
from lipdf_localization.parameters import Settings, parameter
from lipdf_localization.ros.common.node_parameters import NodeParameters


@dataclass(frozen=True)
class Lamp(Settings):
    power: float = parameter(40.0, 'Power in watts.', minimum=0.0)
    rooms: tuple[str, ...] = parameter((), 'Where it hangs.')
    socket: str = parameter('e27', 'Its socket.')


@pytest.fixture
def make_node():
    with Graph() as graph:

        def make(**given):
            overrides = [Parameter(name, value=value) for name, value in given.items()]
            node = rclpy.create_node('lamp', context=graph.context, parameter_overrides=overrides)
            graph.callback(node.destroy_node)
            return node

        yield make


def set_one(node, name, value):
    return node.set_parameters([Parameter(name, value=value)])[0]


def test_whole_numbers_are_stored_as_floats(make_node):
    node, seen = make_node(power=12), []
    parameters = NodeParameters(node, Lamp(), seen.append)
    assert node.get_parameter('power').type_ == Parameter.Type.DOUBLE
    assert set_one(node, 'power', 60).successful
    assert seen == [Lamp(power=60.0)] == [parameters.settings]
    assert node.get_parameter('power').type_ == Parameter.Type.DOUBLE
    assert node.describe_parameter('power').type == Parameter.Type.DOUBLE.value


def test_a_wrong_type_names_the_parameter(make_node):
    with pytest.raises(InputError, match='parameter power must be a finite number'):
        NodeParameters(make_node(power='bright'), Lamp())


@pytest.mark.parametrize('value', ['bright', -1.0, float('nan'), True, [1.0], None])
def test_a_refused_change_leaves_no_trace(make_node, value):
    node = make_node()
    parameters = NodeParameters(node, Lamp())
    result = set_one(node, 'power', value)
    assert not result.successful
    assert 'power' in result.reason
    assert parameters.settings.power == node.get_parameter('power').value == 40.0
    assert node.describe_parameter('power').type == Parameter.Type.DOUBLE.value


def test_descriptors_lists_and_read_only_parameters(make_node):
    node = make_node(socket='e14')
    parameters = NodeParameters(node, Lamp(), read_only=['socket'])
    assert node.describe_parameter('power').description == 'Power in watts.'
    assert node.describe_parameter('power').additional_constraints == 'at least 0'
    assert node.get_parameter('rooms').type_ == Parameter.Type.STRING_ARRAY
    assert set_one(node, 'rooms', ['hall']).successful
    assert not set_one(node, 'socket', 'gu10').successful
    assert parameters.settings == Lamp(rooms=('hall',), socket='e14')
