"""Options that size the paper's experiments, each named after a field of its plan."""

import argparse
import dataclasses
from typing import Any

from lipdf_localization.cli.options import seed


def add_plan_options(parser: argparse.ArgumentParser, full: Any, quick: Any, **helps: str) -> None:
    """Add ``--seed``, ``--jobs``, and a whole-number option for each of ``helps``."""
    for name, text in {**helps, 'jobs': 'processes to run at once'}.items():
        defaults = f'default {getattr(full, name)}, or {getattr(quick, name)} with --quick'
        parser.add_argument(f'--{name}', type=int, metavar='N', help=f'{text} ({defaults})')
    parser.add_argument(
        '--seed', dest='first_seed', type=seed, metavar='N', help='the first seed (default 0)'
    )


def read_plan(arguments: argparse.Namespace, full: Any, quick: Any) -> Any:
    """Return the full or the quick plan, changed by the options that were given."""
    plan = quick if arguments.quick else full
    given = {
        field.name: value
        for field in dataclasses.fields(plan)
        if (value := getattr(arguments, field.name, None)) is not None
    }
    return dataclasses.replace(plan, **given)
