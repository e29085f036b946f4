"""``lipdf bench 1d``: the paper's 1-D model."""

import argparse
import dataclasses

from lipdf_localization.cli.options import seed
from lipdf_localization.experiments import growth, growth_report
from lipdf_localization.experiments.report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the size of the run."""
    full, quick = growth.Plan(), growth.QUICK
    parser.add_argument(
        '--steps', type=int, help=f'steps of a run (default {full.steps}, quick {quick.steps})'
    )
    parser.add_argument(
        '--seeds', type=int, help=f'runs of a filter (default {full.seeds}, quick {quick.seeds})'
    )
    parser.add_argument('--seed', type=seed, default=0, help='the first seed (default 0)')


def run(arguments: argparse.Namespace) -> Report:
    """Run the experiment."""
    plan = growth.QUICK if arguments.quick else growth.Plan()
    plan = dataclasses.replace(
        plan,
        steps=plan.steps if arguments.steps is None else arguments.steps,
        seeds=plan.seeds if arguments.seeds is None else arguments.seeds,
        first_seed=arguments.seed,
    )
    return growth_report.report(plan, growth.measure(plan))
