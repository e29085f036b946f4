"""Parse the command line, run one command, and turn bad input into one message."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from lipdf_localization import __version__
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import writing

# Each module has `add_arguments(parser)` and `run(arguments)`, and loads only when asked for.
_COMMANDS = {
    'replay': ('replay', 'localize the robot of a recorded bag'),
    'map': ('describe_map', 'describe a map and warn of its traps'),
    'track': ('track', 'follow a coloured target through a video'),
    'bench': ('bench', "run the paper's experiments and the benchmarks"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message} (see {self.prog} --help)')


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f'{record.levelname.lower()}: ' if record.levelno >= logging.WARNING else ''
        return f'lipdf: {level}{record.getMessage()}'


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog='lipdf', description='Li-PDF localization and tracking, without ROS.')
    parser.add_argument('--version', action='version', version=__version__)
    commands = parser.add_subparsers(dest='command', required=True)
    for name, (module_name, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in words[:1]:
            module = importlib.import_module(f'lipdf_localization.cli.{module_name}')
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    return argparse.Namespace(**{name: _at_home(value) for name, value in vars(arguments).items()})


def _at_home(value: object) -> object:
    """Expand a path's ``~``, which the shell leaves in ``--option=~/file`` and in quotes."""
    if isinstance(value, list):
        return [_at_home(item) for item in value]
    return Path(os.path.expanduser(value)) if isinstance(value, Path) else value


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``lipdf`` command and return its exit status."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    logger = logging.getLogger('lipdf_localization')
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        arguments = _parse(sys.argv[1:] if argv is None else list(argv))
        with writing('the standard output'):  # Any other file has been named by then.
            arguments.run(arguments)
            sys.stdout.flush()
    except (InputError, OSError) as error:
        logger.error('%s', error)
        return 2
    except ModuleNotFoundError as error:
        logger.error('%s: install it with pip (see docs/install.md)', error)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        logger.removeHandler(handler)
    return 0
