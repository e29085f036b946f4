"""``lipdf bench tracker``: the paper's colour tracker, beside OpenCV's."""

import argparse
from pathlib import Path

from lipdf_localization.cli import options
from lipdf_localization.cli.bench_plan import read_plan
from lipdf_localization.errors import InputError
from lipdf_localization.experiments.report import Report
from lipdf_localization.experiments.tracker import FULL, QUICK, measure
from lipdf_localization.experiments.tracker_clips import read_clip, synthetic_clip
from lipdf_localization.experiments.tracker_report import report
from lipdf_localization.tracking import TrackerSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the videos, the size of the run and the tracker's parameters."""
    parser.add_argument(
        '--video',
        dest='folders',
        type=Path,
        action='append',
        default=[],
        metavar='DIR',
        help='a folder with groundtruth.txt and a video or images; may be repeated '
        '(default: a synthetic scene)',
    )
    parser.add_argument(
        '--seeds',
        type=int,
        metavar='N',
        help=f'runs of each filter (default {FULL.seeds}, or {QUICK.seeds} with --quick)',
    )
    parser.add_argument(
        '--seed', dest='first_seed', type=options.seed, metavar='N', help='the first (default 0)'
    )
    options.add_parameter_option(parser)


def run(arguments: argparse.Namespace) -> Report:
    """Run the experiment."""
    plan = read_plan(arguments, FULL, QUICK)
    settings = TrackerSettings().updated(options.parse_assignments(arguments.assignments))
    clips = [read_clip(folder) for folder in arguments.folders]
    if len({clip.name for clip in clips}) < len(clips):
        raise InputError('the folders given with --video must differ in their names')
    clips = clips or [synthetic_clip(plan.length, plan.hidden)]
    return report(plan, [measure(plan, clip, settings) for clip in clips], settings)
