"""``lipdf bench mcl``: the paper's localization experiment."""

import argparse

from lipdf_localization.backend import BACKENDS, resolve_backend
from lipdf_localization.cli.bench.plan import add_plan_options, read_plan
from lipdf_localization.experiments.localization.report import report
from lipdf_localization.experiments.localization.trials import FULL, QUICK, QUICK_NUMPY, measure
from lipdf_localization.experiments.report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the size of the run, and the choice of back end."""
    add_plan_options(parser, FULL, QUICK, trials='drives along the path')
    parser.add_argument('--backend', choices=BACKENDS, default='auto', help='of the inner loops')


def run(arguments: argparse.Namespace) -> Report:
    """Run the experiment."""
    arguments.backend = resolve_backend(arguments.backend)
    plan = read_plan(arguments, FULL, QUICK_NUMPY if arguments.backend == 'numpy' else QUICK)
    return report(plan, measure(plan))
