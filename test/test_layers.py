"""Imports point one way, and only the nodes need ROS."""

import ast
from pathlib import Path

import lipdf_localization

LAYERS = ('fitting', 'filters', 'mcl', 'tracking', 'sim', 'experiments', 'io', 'ros', 'cli')
PACKAGE = Path(lipdf_localization.__file__).parent


def imports(layer):
    for path in (PACKAGE / layer).rglob('*.py'):
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
            if isinstance(node, ast.ImportFrom):
                yield from ((path.name, f'{node.module}.{alias.name}') for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)


def test_no_layer_imports_a_later_one_or_ros():
    for index, layer in enumerate(LAYERS):
        barred = [f'lipdf_localization.{later}.' for later in LAYERS[index + 1 :]]
        if layer != 'ros':
            barred += ['rclpy.', 'lipdf_localization.ros.']
        wrong = [pair for pair in imports(layer) if f'{pair[1]}.'.startswith(tuple(barred))]
        assert not wrong, layer
