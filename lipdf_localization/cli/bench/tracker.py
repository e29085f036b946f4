"""``lipdf bench tracker``: the paper's colour tracker, beside OpenCV's."""

import argparse
from pathlib import Path

from lipdf_localization.cli import options
from lipdf_localization.cli.bench.plan import read_plan
from lipdf_localization.errors import InputError
from lipdf_localization.experiments.report import Report
from lipdf_localization.experiments.tracking.clips import Clip, synthetic_clip
from lipdf_localization.experiments.tracking.report import report
from lipdf_localization.experiments.tracking.trials import FULL, QUICK, measure
from lipdf_localization.io.video import Video, read_boxes
from lipdf_localization.tracking import TrackerSettings

_VIDEO_SUFFIXES = ('.mp4', '.avi', '.mkv', '.mov', '.webm', '.mpg')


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


def read_clip(folder: Path) -> Clip:
    """Read a folder with a ``groundtruth*.txt``, and a video file or images."""
    truths = sorted(folder.glob('groundtruth*.txt'))
    if not truths:
        raise InputError(f'{folder} is not a folder with a groundtruth.txt')
    truth = read_boxes(truths[0])
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _VIDEO_SUFFIXES)
    clip = Clip(folder.resolve().name, list(Video(files[0] if files else folder)), truth)
    if len(clip.frames) != len(truth):
        raise InputError(f'{folder} has {len(clip.frames)} frames but {len(truth)} true boxes')
    if not (clip.visible[0] and clip.visible[1:].any()):
        raise InputError(f'{truths[0]} needs a box in its first line, and in a later one')
    if len({frame.shape for frame in clip.frames}) > 1:
        raise InputError(f'the images of {folder} differ in size')
    return clip
