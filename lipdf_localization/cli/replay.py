"""``lipdf replay``: localize the robot of a recorded bag, as the node would have."""

import argparse
import importlib
import itertools
import logging
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from lipdf_localization.cli import options
from lipdf_localization.cli.held_log import HeldLog
from lipdf_localization.cli.replay_errors import measure
from lipdf_localization.cli.replay_inputs import Inputs
from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.cli.replay_summary import print_summary
from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import Bag
from lipdf_localization.io.bags.files import bag_parts
from lipdf_localization.io.files import check_outputs
from lipdf_localization.io.maps.traps import count_cells
from lipdf_localization.io.maps.writer import map_outputs, save_map
from lipdf_localization.io.playback import NoUsableScanError, Playback
from lipdf_localization.io.tum import read_reference, write_tum
from lipdf_localization.mapping import Refresh, Survey
from lipdf_localization.mcl.feed import Reading
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose

_logger = logging.getLogger(__name__)

_BATCH = 256  # Scans read at a time; decoding each between two updates would empty the caches.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    # By itself, argparse takes a coordinate such as -1e-3 for an option.
    parser._negative_number_matcher = re.compile(r'-\.?\d')
    add = parser.add_argument
    add('bag', type=Path, metavar='BAG', help='a bag: its folder, or a .mcap, .db3, .bag or .zip')
    add('--map', type=Path, metavar='MAP.yaml', help="a nav2_map_server map; default: the bag's")
    add(
        '--initial-pose',
        type=float,
        nargs=3,
        metavar=('X', 'Y', 'YAW'),
        help='the base at the first scan (m, m, rad); without it, the whole map is searched',
    )
    add('--params', type=Path, metavar='FILE', help='a ROS parameter file, such as that of Nav2')
    options.add_parameter_option(parser)
    add('--namespace', metavar='NAME', help='the robot to follow, if there are several')
    add('--seed', type=options.seed, metavar='N', help='make the run repeatable')
    add('--output', type=Path, metavar='OUT.tum', help='write the pose at each scan')
    add('--details', type=Path, metavar='OUT.csv', help='write state, fit and covariance too')
    add('--reference', type=Path, metavar='REF.tum', help='report the error against this path')
    add('--plot', type=Path, metavar='OUT.png', help='draw the path on the map')
    add('--save-map', type=Path, metavar='OUT.yaml', help='write the map as the drive showed it')
    add('--protect', type=Path, metavar='MASK.yaml', help='cells that --save-map must not change')
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    """Replay the bag, write the files that were asked for, and print a summary."""
    # Loaded now, so that a missing Matplotlib does not show only after the whole run.
    plots = arguments.plot and importlib.import_module('lipdf_localization.cli.replay_plot')
    if plots:
        plots.check_format(arguments.plot)
    with HeldLog() as held:
        inputs = Inputs(arguments, options.parse_assignments(arguments.assignments))
        reference = read_reference(arguments.reference) if arguments.reference else None
        with Bag(arguments.bag) as bag:
            occupancy = inputs.map(bag)
            start = inputs.start(occupancy)
            survey = _survey(arguments, inputs, occupancy)
            _check_outputs(arguments, inputs)
            playback = Playback(
                bag, inputs.settings, namespace=arguments.namespace or '', insisted=inputs.assigned
            )
            localizer = Localizer(occupancy, playback.settings)
            log = _localize(playback, localizer, start, survey, held)
    refresh = survey.refresh() if survey else None
    for warning in log.warnings() + (refresh.warnings() if refresh and arguments.json else []):
        _logger.warning('%s', warning)
    errors = reference and measure(log.trajectory, reference, arguments.reference)
    if plots:
        figure = plots.draw(occupancy, log, reference and reference.trajectory, errors, refresh)
        plots.save(figure, arguments.plot)
    if arguments.output:
        write_tum(arguments.output, log.trajectory)
    if arguments.details:
        log.write_details(arguments.details)
    if refresh:
        save_map(arguments.save_map, refresh.occupancy)
    _report(log.summary(errors), playback, localizer, refresh, as_json=arguments.json)


def _survey(
    arguments: argparse.Namespace, inputs: Inputs, occupancy: OccupancyMap
) -> Survey | None:
    if not arguments.save_map:
        if arguments.protect:
            raise InputError('--protect has no effect without --save-map')
        return None
    mask = arguments.protect or inputs.settings.protected_map_file
    protected = inputs.map_file(mask) if mask else None
    if protected and not count_cells(protected).occupied:
        raise InputError(f'the mask {mask} has no occupied cell, so it protects nothing')
    return Survey(occupancy, protected)


def _check_outputs(arguments: argparse.Namespace, inputs: Inputs) -> None:
    outputs = [arguments.output, arguments.details, arguments.plot]
    if arguments.save_map:
        outputs += map_outputs(arguments.save_map)
    check_outputs(outputs, [*inputs.files, arguments.bag, *bag_parts(arguments.bag)])


def _localize(
    playback: Playback,
    localizer: Localizer,
    start: Pose | None,
    survey: Survey | None,
    held: HeldLog,
) -> ReplayLog:
    if start:
        playback.feed.set_initial_pose(start)
    log = ReplayLog(start)
    for item in _items(playback, held):
        if isinstance(item, Reading):
            estimate = playback.feed.update(localizer, item)
            log.add(estimate, localizer.motion)
            if survey:
                survey.add(estimate, item.scan, localizer.end_points)
        else:
            log.add_dropped(item)
    return log


def _items(playback: Playback, held: HeldLog) -> Iterator[Reading | float]:
    """Play the bag behind a progress bar. If no scan is usable, that is the first thing said."""
    # In a terminal that reports no size, as in some containers, tqdm would show nothing.
    size: dict[str, Any] = {'ncols': shutil.get_terminal_size().columns or 80, 'nrows': 2}
    with tqdm(total=playback.length, unit='scan', disable=None, leave=False, **size) as progress:
        items = iter(playback)
        while batch := list(itertools.islice(items, _BATCH)):
            if playback.has_returns and held.records:
                with progress.external_write_mode():
                    held.write()
            yield from batch
            progress.update(len(batch))
    try:
        playback.report()
    except NoUsableScanError as error:
        raise InputError('\n  '.join([str(error), *held.take()])) from None


def _report(
    summary: dict[str, Any],
    playback: Playback,
    localizer: Localizer,
    refresh: Refresh | None,
    *,
    as_json: bool,
) -> None:
    settings = playback.settings
    summary |= {
        'dropped_scans': playback.feed.dropped_scans,
        'calibration': localizer.calibration.as_dict(),
        'sensor_topics': playback.sensor_topics,
        'odometry_source': playback.feed.odometry_source,
        'weight_update': settings.weight_update,
        'backend': localizer.backend,
    }
    notes = {'calibration': localizer.calibration.findings()}
    if settings.cloud_topics:
        notes['point clouds'] = [', '.join(settings.cloud_topics)]
    if settings.laser_only:
        notes['odometry'] = ['none; the motion was measured with the laser alone']
    if refresh:
        summary['map_changes'] = refresh.as_dict()
        notes |= {'map changes': refresh.describe(), 'warning': refresh.warnings()}
    if as_json:
        options.print_json(summary)
    else:
        print_summary(summary, notes)
