"""``lipdf bench recovery``: global search, kidnapping, crowds and wheel slip."""

import argparse

from lipdf_localization.cli.bench.log import add_log_options, read_source
from lipdf_localization.errors import InputError
from lipdf_localization.experiments.recovery.report import report
from lipdf_localization.experiments.report import Report

_MAX_TRIALS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the log and the number of trials."""
    add_log_options(parser)
    parser.add_argument(
        '--trials', type=int, metavar='N', help='of each kind (default 20, or 4 with --quick)'
    )


def run(arguments: argparse.Namespace) -> Report:
    """Run the trials."""
    count, scans = (4, 1000) if arguments.quick else (20, 4000)
    if arguments.trials is not None:
        count = arguments.trials
    if not 1 <= count <= _MAX_TRIALS:
        raise InputError(f'--trials must be 1 to {_MAX_TRIALS}, not {count}')
    return report(*read_source(arguments, beams=360, scans=scans), count)
