"""Describe what this tree offers to programs, as plain data that can be kept and compared."""

import argparse
import ast
import contextlib
import dataclasses
import enum
import importlib
import inspect
import re
from unittest import mock

from support.data import ROOT

PACKAGE = 'lipdf_localization'
EXPORTING = ('fitting', 'filters', 'mcl', 'tracking')
SHOWN_IN_THE_DOCS = (
    'errors.InputError',
    'io.maps.load_map',
    'io.playback.read_scans',
    'sim.settings.SimSettings',
    'sim.simulation.Sample',
    'sim.simulation.Simulation',
    'sim.worlds.map_path',
)
SETTINGS = {
    'amcl': 'mcl.robot_settings.RobotSettings',
    'lipdf_sim': 'ros.sim_node.SimNodeSettings',
    'lipdf_tracker': 'tracking.settings.TrackerNodeSettings',
    'lipdf_benchmark': 'ros.benchmark_node.BenchmarkSettings',
}
COMMANDS = ('replay', 'map', 'track', 'bench')


def find(path):
    module, name = path.rsplit('.', 1)
    return getattr(importlib.import_module(f'{PACKAGE}.{module}'), name)


def public_names():
    modules = {name: importlib.import_module(f'{PACKAGE}.{name}') for name in EXPORTING}
    exported = [f'{key}.{name}' for key, module in modules.items() for name in module.__all__]
    return [*exported, *SHOWN_IN_THE_DOCS]


def members(thing):
    """Return a function's or a class's arguments under ``()``, and each public member's."""
    if isinstance(thing, enum.EnumMeta):
        return {member.name: member.value for member in thing}
    if not inspect.isclass(thing):
        return {'()': arguments(thing)} if inspect.isfunction(thing) else {}
    own = [base for base in thing.__mro__ if base.__module__.startswith(PACKAGE)]
    found = {
        'bases': ' '.join(b.__name__ for b in thing.__mro__[1:] if b.__module__ == 'builtins')
    }
    for base in own:
        stored = re.findall(r'self\.([a-z]\w*)(?=(?:, self\.\w+)*(?::[^=\n]+)? = )', _source(base))
        found |= dict.fromkeys([*stored, *inspect.get_annotations(base)])
        for name in vars(base):
            if name == '__call__' or not name.startswith('_'):
                member = getattr(thing, name)
                found[name] = arguments(member) if callable(member) else None
    if hasattr(thing, '_fields'):  # Programs unpack these, so none may be added.
        found['fields'] = ' '.join(thing._fields)
    if hasattr(thing, 'declarations'):  # Their defaults are held as parameters.
        found['()'] = [f'{field.name}=...' for field in dataclasses.fields(thing)]
    elif not issubclass(thing, Exception):
        found['()'] = arguments(thing)
    return {name: value for name, value in found.items() if not re.match('_[a-z]', name)}


def _source(kind):
    with contextlib.suppress(OSError):
        return inspect.getsource(kind)
    return ''


def arguments(function):
    """Return words such as ``seed=None``; a lone ``*`` stands before the keyword-only ones."""
    words = []
    for name, argument in inspect.signature(function).parameters.items():
        stars = {argument.VAR_POSITIONAL: '*', argument.VAR_KEYWORD: '**'}.get(argument.kind, '')
        if argument.kind is argument.KEYWORD_ONLY and '*' not in words:
            words.append('*')
        default = '' if argument.default is argument.empty else f'={_spelt(argument.default)}'
        words.append(stars + name + default)
    return words


def _spelt(value):
    plain = value is None or isinstance(value, str | int | float | tuple)
    return repr(value) if plain else getattr(value, '__name__', f'{type(value).__name__}(...)')


def parameters(node):
    """Return for each parameter its default, then its limits and every choice."""
    return {
        name: [entry.default, *limits, *entry.choices, *entry.aliases]
        for name, entry in find(SETTINGS[node]).declarations().items()
        for limits in [[limit for limit in (entry.minimum, entry.maximum) if limit is not None]]
    }


def commands():
    """Return the flags of every command and sub-command."""
    found = _flags('demo', _parser(find('ros.demo.main'), []))
    for command in COMMANDS:
        every = _flags('lipdf', _parser(find('cli.main.main'), [command]))
        found |= {
            name: flags for name, flags in every.items() if name.split()[1:2] in ([], [command])
        }
    return found


def _parser(main, words):
    stop = {'autospec': True, 'side_effect': SystemExit}
    with mock.patch.object(argparse.ArgumentParser, 'parse_args', **stop) as parse:
        with contextlib.suppress(SystemExit):
            main(words)
        return parse.call_args.args[0]


def _flags(command, parser):
    found = {command: {}}
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, child in action.choices.items():
                found |= _flags(f'{command} {name}', child)
            continue
        for flag in action.option_strings or [action.dest]:
            found[command][flag] = {
                'words': action.nargs,
                'default': str(action.default),
                'required': action.required,
                'choices': [str(choice) for choice in action.choices or ()],
            }
    return found


def executables():
    return re.findall(r"'(lipdf\w*) = ", (ROOT / 'setup.py').read_text())


def launch_arguments():
    """Return each file's (name, default, description) rows; reading them needs no ROS."""
    return {
        path.name: {
            row.elts[0].value: row.elts[1].value
            for table in ast.parse(path.read_text()).body
            if isinstance(table, ast.Assign) and ast.unparse(table.targets[0]) == 'ARGUMENTS'
            for row in table.value.elts
        }
        for path in sorted((ROOT / 'launch').glob('*.launch.py'))
    }


def endpoints(probe, node):
    """Return a line for each topic and service that a probe sees of a node."""
    if node not in probe.get_node_names():
        return set()
    found = {
        f'{verb} {name} {kind}'
        for verb, ask in (
            ('subscribes', probe.get_subscriber_names_and_types_by_node),
            ('serves', probe.get_service_names_and_types_by_node),
        )
        for name, kinds in ask(node, '/')
        for kind in kinds
    }
    for name, _ in probe.get_publisher_names_and_types_by_node(node, '/'):
        for source in probe.get_publishers_info_by_topic(name):
            qos = source.qos_profile
            if source.node_name == node:
                promises = f'{qos.reliability.name} {qos.durability.name}'.lower()
                found.add(f'publishes {name} {source.topic_type} {promises}')
    return found
