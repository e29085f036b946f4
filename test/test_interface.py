"""Programs written against the last release keep working.

``released.json`` is what `support.interface` said of that release. Things may be added to the
interface, but what that file lists may not go or change.
"""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import interface
from support.data import ROOT

RELEASED = json.loads(Path(__file__).with_name('released.json').read_text())
# The numbers that tune these filters may get better defaults.
TUNED = {'amcl': 'mcl.LocalizerSettings', 'lipdf_tracker': 'tracking.TrackerSettings'}

IMPORT_EACH = """
import importlib, json, sys, warnings
found = {}
for path in sys.argv[1:]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter('always')
        try:
            module = importlib.import_module(path)
            found[path] = {'moved': module.__name__ != path, 'names': dir(module)}
        except ModuleNotFoundError as error:
            found[path] = {'missing': error.name}
    ours = [w for w in caught if 'lipdf_localization' in str(w.message)]
    found[path]['warnings'] = [w.category.__name__ for w in ours]
print(json.dumps(found))
"""


def accepts(new, old):
    """Whether every call that fits the old arguments means the same with the new ones."""
    positional = old[: old.index('*')] if '*' in old else old
    positional = [word for word in positional if not word.startswith('**')]
    same = [word if word in old else word.partition('=')[0] for word in new]  # A new default.
    added = [word for word, known in zip(new, same, strict=True) if known not in old]
    return (
        same[: len(positional)] == positional
        and set(old) - {'*'} <= set(same)
        and all('=' in word or word.startswith('*') for word in added)
    )


@pytest.mark.parametrize(
    ('new', 'verdict'),
    [
        ('a b=1 * c=2', True),
        ('a=0 b=1 d=3 * e=4 c=2', True),
        ('a b=1 c=2', True),
        ('a * b=1 c=2', False),
        ('a d=3 b=1 * c=2', False),
        ('a b=2 * c=2', False),
        ('a b * c=2', False),
        ('z b=1 * c=2', False),
        ('a b=1', False),
        ('a b=1 * c=2 d', False),
    ],
)
def test_only_additions_with_defaults_count_as_compatible(new, verdict):
    assert accepts(new.split(), ['a', 'b=1', '*', 'c=2']) is verdict


@pytest.mark.parametrize('path', RELEASED['python'])
def test_a_public_name_keeps_its_members_and_arguments(path):
    assert path in interface.public_names()
    now = interface.members(interface.find(path))
    for name, old in RELEASED['python'][path].items():
        assert name in now
        if isinstance(old, list):
            assert accepts(now[name], old), f'{name}: {old} became {now[name]}'
        else:
            assert now[name] == old, name


def test_every_old_module_imports_and_warns_only_if_it_moved(tmp_path):
    paths = {f'{interface.PACKAGE}.{path}': names for path, names in RELEASED['modules'].items()}
    search = os.pathsep.join(filter(None, [str(ROOT), os.environ.get('PYTHONPATH')]))
    output = subprocess.check_output(
        [sys.executable, '-c', IMPORT_EACH, *paths],
        cwd=tmp_path,
        env={**os.environ, 'PYTHONPATH': search},
    )
    for path, found in json.loads(output).items():
        if 'missing' in found:  # Only ROS and the extras may be absent.
            assert not found['missing'].startswith((interface.PACKAGE, 'numba')), path
        else:
            assert found['warnings'] == ['DeprecationWarning'] * found['moved'], path
            assert not set(paths[path]) - set(found['names']), path


@pytest.mark.filterwarnings('ignore:.*has moved to:DeprecationWarning')
@pytest.mark.parametrize('node', RELEASED['parameters'])
def test_parameters_keep_their_types_defaults_and_ranges(node):
    if interface.SETTINGS[node].startswith('ros.'):
        pytest.importorskip('rclpy', reason='needs ROS 2, or its wheels')
    declared = interface.find(interface.SETTINGS[node]).declarations()
    tuned = interface.find(TUNED[node]).declarations() if node in TUNED else {}
    for name, (default, *allowed) in RELEASED['parameters'][node].items():
        now = json.loads(json.dumps(declared[name].default))
        assert type(now) is type(default), name
        assert now == default or (name in tuned and type(now) in (int, float)), name
        for value in (default, *allowed):
            declared[name].check(value)


def test_commands_keep_their_flags():
    commands = interface.commands()
    for command, flags in RELEASED['commands'].items():
        now = commands[command]
        required = {flag for flag in now if now[flag]['required']}
        assert required <= {flag for flag in flags if flags[flag]['required']}, command
        for flag, old in flags.items():
            new = now[flag]
            assert (new['words'], new['default']) == (old['words'], old['default']), flag
            assert not new['choices'] or set(old['choices']) <= set(new['choices']), flag
    assert set(RELEASED['executables']) <= set(interface.executables())


def test_launch_files_keep_their_arguments():
    now = interface.launch_arguments()
    for name, defaults in RELEASED['launch'].items():
        assert defaults.items() <= now[name].items(), name


def start_nodes(graph):
    graph.start('sim_node')
    graph.start('mcl_node')
    graph.start('tracker_node', {'transport': 'raw'})
    graph.start('benchmark_node', {'rate': 0.1})


def is_installed(line):
    """The wheels lack some messages, and a node leaves TF out without tf2_ros."""
    package = line.split()[2].partition('/')[0].replace('tf2_msgs', 'tf2_ros')
    return importlib.util.find_spec(package) is not None


def test_nodes_keep_their_topics_services_and_parameters():
    from support.ros import Graph

    with Graph() as graph:
        start_nodes(graph)
        for node, lines in RELEASED['graph'].items():
            for line in filter(is_installed, lines):
                graph.wait_for(
                    lambda node=node, line=line: line in interface.endpoints(graph.node, node),
                    f'{node}, which {line}',
                )
            names = list(RELEASED['parameters'][node])
            assert len(graph.get_parameters(node, names)) == len(names)
