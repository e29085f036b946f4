"""Options and output that several commands share."""

import argparse
import json
import math
from collections.abc import Iterable
from typing import Any, TextIO

import yaml

from lipdf_localization.errors import InputError


def add_json_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--json``."""
    parser.add_argument('--json', action='store_true', help='print one JSON object, and no text')


def add_parameter_option(parser: argparse.ArgumentParser) -> None:
    """Add ``-p NAME:=VALUE``, to be read with `parse_assignments`."""
    parser.add_argument(
        '-p',
        '--param',
        dest='assignments',
        action='append',
        default=[],
        metavar='NAME:=VALUE',
        help='set a parameter; may be repeated',
    )


def seed(text: str) -> int:
    """Read a ``--seed`` argument."""
    if not (text.isdecimal() and len(text) < 19):
        raise argparse.ArgumentTypeError(f'must be a whole number, 0 or more, not {text!r}')
    return int(text)


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Read ``NAME:=VALUE`` words, whose values are YAML as in ROS."""
    values = {}
    for assignment in assignments:
        name, separator, text = assignment.partition(':=')
        if not (name and separator):
            raise InputError(f'-p takes NAME:=VALUE, not {assignment!r}')
        try:
            values[name] = yaml.safe_load(text) if text else ''
        except (yaml.YAMLError, RecursionError, ValueError):
            raise InputError(f'cannot read the value of parameter {name}: {text!r}') from None
    return values


def print_json(data: dict[str, Any], file: TextIO | None = None) -> None:
    """Print strict JSON: NumPy values become plain ones, and NaN and infinity become null."""
    print(json.dumps(_plain(data), allow_nan=False), file=file)


def _plain(value: Any) -> Any:
    if hasattr(value, 'tolist'):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
