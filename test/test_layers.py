"""Imports point one way, only the nodes need ROS, and no folder is a heap."""

import ast
import collections
from pathlib import Path

import pytest

import lipdf_localization

# Each may import only those before it.
LAYERS = (
    *('fitting', 'filters', 'mcl', 'mapping', 'tracking'),
    *('sim', 'experiments', 'io', 'ros', 'cli'),
)
# The same within mcl. The modules that hold plain values may be imported by all.
ROOMS = (
    *('geometry', 'reference', 'kernels', 'operations', 'world', 'sensor', 'motion'),
    *('filter', 'recovery', 'localizer', 'feed'),
)
VALUES = (
    *('calibration', 'constants', 'estimate', 'occupancy'),
    *('pose', 'robot_settings', 'scan', 'settings'),
)
PACKAGE = Path(lipdf_localization.__file__).parent


def imports(part):
    """Yield each file of a module or package with each name that it imports, ending in a dot."""
    for path in [*PACKAGE.glob(f'{part}.py'), *(PACKAGE / part).rglob('*.py')]:
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
            if isinstance(node, ast.ImportFrom):
                yield from ((path.name, f'{node.module}.{alias.name}.') for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path.name, f'{alias.name}.') for alias in node.names)


def reaching(part, others):
    barred = tuple(f'lipdf_localization.{other}.' for other in others)
    return [pair for pair in imports(part) if pair[1].startswith(barred)]


@pytest.mark.parametrize('layer', LAYERS)
def test_no_layer_imports_a_later_one_or_ros(layer):
    assert not reaching(layer, LAYERS[LAYERS.index(layer) + 1 :])
    if layer != 'ros':
        assert not reaching(layer, ['ros'])
        assert not [pair for pair in imports(layer) if pair[1].startswith('rclpy.')]


@pytest.mark.parametrize('room', ROOMS)
def test_no_room_of_mcl_imports_a_later_one(room):
    assert not reaching(
        f'mcl/{room}', [f'mcl.{later}' for later in ROOMS[ROOMS.index(room) + 1 :]]
    )


@pytest.mark.parametrize('value', VALUES)
def test_the_values_of_mcl_import_no_room(value):
    found = reaching(f'mcl/{value}', [f'mcl.{room}' for room in ROOMS])
    assert [name for _, name in found if not name.endswith('.MODEL_TYPES.')] == []


def test_every_part_has_its_place():
    def parts(folder):
        paths = [*folder.glob('*.py'), *(path.parent for path in folder.glob('*/__init__.py'))]
        return {path.stem for path in paths} - {'__init__'}

    assert parts(PACKAGE / 'mcl') == {*ROOMS, *VALUES}
    assert {part for part in parts(PACKAGE) if (PACKAGE / part).is_dir()} == {*LAYERS, 'binding'}


@pytest.mark.parametrize('package', ['mcl', 'tracking'])
def test_only_the_back_end_switch_reaches_the_loops(package):
    found = reaching('', [f'{package}.kernels', f'{package}.reference'])
    own = {
        *reaching(f'{package}/reference', [package]),
        *reaching(f'{package}/kernels', [package]),
    }
    assert set(found) <= own


def test_no_folder_holds_more_than_15_modules():
    modules = [*PACKAGE.rglob('*.py'), *PACKAGE.rglob('*.c')]
    counts = collections.Counter(path.parent for path in modules if path.name != '__init__.py')
    assert {folder.name: count for folder, count in counts.items() if count > 15} == {}
