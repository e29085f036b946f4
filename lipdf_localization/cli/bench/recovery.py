"""``lipdf bench recovery``: global search, kidnapping, changed maps, crowds and wheel slip."""

import argparse
from pathlib import Path

from lipdf_localization.cli.bench.log import add_log_options, read_source
from lipdf_localization.errors import InputError
from lipdf_localization.experiments.recovery.report import report
from lipdf_localization.experiments.recovery.study import KINDS, MOVED
from lipdf_localization.experiments.report import Report
from lipdf_localization.io.maps import load_map

_MAX_TRIALS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the log, and the choice of trials."""
    add_log_options(parser)
    parser.add_argument(
        '--trials', type=int, metavar='N', help='of each kind (default 20, or 4 with --quick)'
    )
    parser.add_argument(
        '--kinds',
        type=_kinds,
        default=KINDS,
        metavar='A,B',
        help=f'run only some of {", ".join(KINDS)}',
    )
    parser.add_argument(
        '--changed-map',
        type=Path,
        metavar='MAP.yaml',
        help=f'an outdated map in the frame of --map; by default {MOVED:.0%}% of its walls move',
    )


def _kinds(text: str) -> list[str]:
    kinds = [word.strip() for word in text.split(',')]
    for kind in kinds:
        if kind not in KINDS:
            raise argparse.ArgumentTypeError(f'{kind!r} is not one of {", ".join(KINDS)}')
    return kinds


def run(arguments: argparse.Namespace) -> Report:
    """Run the trials."""
    count, scans = (4, 1000) if arguments.quick else (20, 4000)
    if arguments.trials is not None:
        count = arguments.trials
    if not 1 <= count <= _MAX_TRIALS:
        raise InputError(f'--trials must be 1 to {_MAX_TRIALS}, not {count}')
    changed = arguments.changed_map and load_map(arguments.changed_map)
    return report(*read_source(arguments, beams=360, scans=scans), count, arguments.kinds, changed)
