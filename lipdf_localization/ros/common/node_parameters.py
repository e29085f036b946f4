"""Declare a `Settings` class as a node's parameters, and follow changes to them."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from lipdf_localization.errors import InputError
from lipdf_localization.parameters import Declaration, Settings, Value

_Settings = TypeVar('_Settings', bound=Settings)

_QOS = 'qos_overrides.'
_TYPES = {
    bool: Parameter.Type.BOOL,
    int: Parameter.Type.INTEGER,
    float: Parameter.Type.DOUBLE,
    str: Parameter.Type.STRING,
    tuple: Parameter.Type.STRING_ARRAY,
}


def given_parameters(node: Node) -> dict[str, Any]:
    """Return the values that the node was started with, by name, but for ROS's own."""
    # rclpy has no public way to list them, and a misspelt name deserves a warning.
    return {
        name: given.value
        for name, given in node._parameter_overrides.items()
        if given.value is not None and not node.has_parameter(name)
    }


class NodeParameters(Generic[_Settings]):
    """A node's parameters. ``settings`` always holds their checked values.

    A value that cannot be used raises `InputError` at start-up, and is refused with the same
    text at run time. Whole numbers are accepted for floats, and are stored as floats.

    Parameters
    ----------
    on_change : callable, optional
        Gets the new settings before ``settings`` is replaced; may refuse with `InputError`.
    read_only : collection of str
        The names that can be set only at start-up.
    given : mapping, optional
        The values to start with; by default `given_parameters`.
    """

    def __init__(
        self,
        node: Node,
        defaults: _Settings,
        on_change: Callable[[_Settings], None] | None = None,
        *,
        read_only: Collection[str] = (),
        given: Mapping[str, object] | None = None,
    ) -> None:
        self._logger = node.get_logger()
        self._on_change = on_change
        self._declared = defaults.declarations()
        self._explained: set[str] = set()
        given = given_parameters(node) if given is None else given
        self.settings = defaults.updated({n: v for n, v in given.items() if n in self._declared})
        for name in given:
            self._comment_on(name)

        self._descriptors = {name: _describe(entry) for name, entry in self._declared.items()}
        for name, value in self.settings.values().items():
            node.declare_parameter(name, value, self._descriptors[name], ignore_override=True)
            if isinstance(value, tuple):  # rclpy takes an empty list for one of bytes.
                node.set_parameters([_as_parameter(name, value)])
            self._descriptors[name].read_only = name in read_only
        node.add_on_set_parameters_callback(self._change)

    def _comment_on(self, name: str) -> None:
        if name.startswith(_QOS):
            if _QOS not in self._explained:
                self._explained.add(_QOS)
                self._logger.info(f'Parameters {_QOS}* have no effect. QoS is fixed.')
        elif name not in self._declared:
            try:
                self.settings.updated({name: None})
            except InputError as error:
                self._logger.warning(f'Ignored the {error}')
        elif self._declared[name].no_effect and name not in self._explained:
            self._explained.add(name)
            self._logger.info(f'Parameter {name} has no effect. {self._declared[name].help}')

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in self._declared}
        for name in changes:  # rclpy has just overwritten it with the type that was sent.
            self._descriptors[name].type = _TYPES[type(self._declared[name].default)].value
        try:
            settings = self.settings.updated(changes)
            if self._on_change and settings != self.settings:
                self._on_change(settings)
        except InputError as error:
            self._logger.warning(f'Refused a change: {error}')
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        values = settings.values()
        for index, sent in enumerate(parameters):
            if sent.name in changes:  # rclpy stores this list, so 12 is read back as 12.0.
                parameters[index] = _as_parameter(sent.name, values[sent.name])
                self._comment_on(sent.name)
        return SetParametersResult(successful=True)


def _as_parameter(name: str, value: Value) -> Parameter:
    return Parameter(name, _TYPES[type(value)], list(value) if isinstance(value, tuple) else value)


def _describe(declaration: Declaration) -> ParameterDescriptor:
    limits = [
        f'{words} {limit:.10g}'
        for words, limit in (('at least', declaration.minimum), ('at most', declaration.maximum))
        if limit is not None
    ]
    if declaration.choices:
        limits.append(f'one of {", ".join(declaration.choices)}')
    return ParameterDescriptor(
        description=('No effect. ' if declaration.no_effect else '') + declaration.help,
        additional_constraints=', '.join(limits),
        dynamic_typing=True,  # Or rclpy would refuse 12 for 12.0 before we could convert it.
    )
