"""``lipdf bench 1d``: the paper's 1-D model."""

import argparse

from lipdf_localization.cli.bench.plan import add_plan_options, read_plan
from lipdf_localization.experiments.growth import FULL, QUICK, measure
from lipdf_localization.experiments.growth.report import report
from lipdf_localization.experiments.report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the size of the run."""
    add_plan_options(parser, FULL, QUICK, steps='steps of a run', seeds='runs of each filter')


def run(arguments: argparse.Namespace) -> Report:
    """Run the experiment."""
    plan = read_plan(arguments, FULL, QUICK)
    return report(plan, measure(plan))
