"""``lipdf track``: follow a target through a video, and write its box in every frame."""

import argparse
import contextlib
import itertools
import logging
import statistics
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from lipdf_localization.arrays import Array
from lipdf_localization.cli import options
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import check_outputs, replace_file
from lipdf_localization.io.parameter_files import read_parameters
from lipdf_localization.io.video import Video, write_video
from lipdf_localization.tracking import Sighting, Tracker, TrackerSettings
from lipdf_localization.tracking.drawing import annotate
from lipdf_localization.tracking.settings import NODE_NAME, TrackerNodeSettings

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument('video', type=Path, metavar='VIDEO', help='a file or a folder of images')
    parser.add_argument(
        '--box',
        type=float,
        nargs=4,
        required=True,
        metavar=('X', 'Y', 'W', 'H'),
        help="the target's top-left corner and size in the first frame, in pixels",
    )
    parser.add_argument(
        '--start', type=options.seed, default=0, metavar='N', help='skip the first N frames'
    )
    parser.add_argument('--params', type=Path, metavar='FILE', help='a ROS parameter file')
    options.add_parameter_option(parser)
    parser.add_argument('--seed', type=options.seed, metavar='N', help='make the run repeatable')
    parser.add_argument(
        '--output',
        type=Path,
        metavar='OUT.csv',
        help='write one x,y,w,h line per frame here instead of to standard output',
    )
    parser.add_argument(
        '--annotated', type=Path, metavar='OUT.mp4', help='write a video with the box drawn in'
    )
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    """Track the target, and write the boxes and a summary."""
    settings = _settings(arguments)
    video = Video(arguments.video)
    inputs = video.path, *video.images, arguments.params
    check_outputs((arguments.output, arguments.annotated), inputs)
    frames = itertools.islice(video, arguments.start, None)
    first = next(frames, None)
    if first is None:
        raise InputError(f'--start {arguments.start} is past the end of {video.path}')
    tracker = Tracker(first, arguments.box, settings)
    sightings, seconds = [], []
    with contextlib.ExitStack() as stack:
        write = None
        if arguments.annotated:
            size = first.shape[1], first.shape[0]
            write = stack.enter_context(write_video(arguments.annotated, video.rate, size))
        total = video.length and video.length - arguments.start
        steps = tqdm(_follow(tracker, first, frames), total=total, unit='frame', disable=None)
        for frame, sighting, duration in stack.enter_context(steps):
            sightings.append(sighting)
            seconds.append(duration)
            if write:
                write(annotate(frame, sighting))
        lines = ''.join('{:.2f},{:.2f},{:.2f},{:.2f}\n'.format(*s.box) for s in sightings)
        if arguments.output:  # Before the video is closed, which may fail.
            with replace_file(arguments.output) as path:
                path.write_text(lines, encoding='utf-8')
    _report(arguments, lines, _summary(tracker, sightings, seconds[1:]))


def _settings(arguments: argparse.Namespace) -> TrackerSettings:
    values: dict[str, object] = {}
    if arguments.params:
        node_only = TrackerNodeSettings.declarations().keys() - TrackerSettings.declarations()
        in_file = read_parameters(arguments.params, NODE_NAME)
        values = {n: v for n, v in in_file.items() if n not in {*node_only, 'use_sim_time'}}
    values.update(options.parse_assignments(arguments.assignments))
    if arguments.seed is not None:
        values['random_seed'] = arguments.seed
    return TrackerSettings().updated(values)


def _follow(
    tracker: Tracker, first: Array, frames: Iterable[Array]
) -> Iterator[tuple[Array, Sighting, float]]:
    """Yield each frame, what the tracker makes of it, and the seconds that took."""
    yield first, tracker.sighting, 0.0
    for frame in frames:
        start = time.perf_counter()
        sighting = tracker.update(frame)
        yield frame, sighting, time.perf_counter() - start


def _summary(tracker: Tracker, sightings: list[Sighting], seconds: list[float]) -> dict[str, Any]:
    spells = itertools.groupby(range(len(sightings)), key=lambda index: sightings[index].lost)
    lost = [list(indices) for is_lost, indices in spells if is_lost]
    return {
        'frames': len(sightings),
        'lost_frames': sum(map(len, lost)),
        'lost_intervals': [[indices[0], indices[-1]] for indices in lost],
        'confidence_median': statistics.median(sighting.confidence for sighting in sightings),
        'update_ms_median': 1000 * statistics.median(seconds) if seconds else None,
        'weight_update': tracker.settings.weight_update,
        'backend': tracker.backend,
        'particles': tracker.settings.particles,
    }


def _report(arguments: argparse.Namespace, lines: str, summary: dict[str, Any]) -> None:
    if arguments.json:
        options.print_json(summary)
        return
    if not arguments.output:
        sys.stdout.write(lines)
    _log.info(
        '%d frames, lost in %d; %.2f ms per frame (%s, %s)',
        summary['frames'],
        summary['lost_frames'],
        summary['update_ms_median'] or 0.0,
        summary['weight_update'],
        summary['backend'],
    )
