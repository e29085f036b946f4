"""``lipdf replay``: localize the robot of a recorded bag, as the node would have."""

import argparse
import importlib
import itertools
import logging
import re
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tqdm import tqdm

from lipdf_localization.cli import options
from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import Bag
from lipdf_localization.io.bags.files import bag_parts
from lipdf_localization.io.files import check_outputs, replace_file
from lipdf_localization.io.maps import read_map_file
from lipdf_localization.io.maps.traps import count_cells
from lipdf_localization.io.parameter_files import apply_parameters, read_parameters
from lipdf_localization.io.playback import Playback
from lipdf_localization.io.tum import read_tum, write_tum
from lipdf_localization.mcl.feed import Reading
from lipdf_localization.mcl.filter.uncertainty import check_pose
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory, compare
from lipdf_localization.mcl.localizer import Localizer, warm_up
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings

_logger = logging.getLogger(__name__)

_BATCH = 256  # Scans read at a time; decoding each between two updates would empty the caches.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    # By itself, argparse takes a coordinate such as -1e-3 for an option.
    parser._negative_number_matcher = re.compile(r'-\.?\d')
    add = parser.add_argument
    add('bag', type=Path, metavar='BAG', help='a ROS 2 bag folder, or a .mcap, .db3 or .bag file')
    add('--map', type=Path, required=True, metavar='MAP.yaml', help='a nav2_map_server map')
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
    add('--reference', type=Path, metavar='REF.tum', help='report the error against this path')
    add('--plot', type=Path, metavar='OUT.png', help='draw the path on the map')
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    """Replay the bag, write the files that were asked for, and print a summary."""
    map_file = read_map_file(arguments.map)
    occupancy = map_file.occupancy
    if not count_cells(occupancy).occupied:
        raise InputError(f'{arguments.map} has no occupied cell to localize by (see lipdf map)')
    reference = read_tum(arguments.reference) if arguments.reference else None
    inputs = arguments.map, map_file.metadata.image, arguments.params, arguments.reference
    bag_files = arguments.bag, *bag_parts(arguments.bag)
    check_outputs((arguments.output, arguments.plot), (*inputs, *bag_files))
    # Loaded now, so that a missing Matplotlib does not show only after the whole run.
    plots = arguments.plot and importlib.import_module('lipdf_localization.cli.replay_plot')
    if plots:
        plots.check_format(arguments.plot)
    assigned = options.parse_assignments(arguments.assignments)
    settings = _settings(arguments, assigned)
    start = _start(arguments, settings, occupancy)
    with Bag(arguments.bag) as bag:
        playback = Playback(bag, settings, namespace=arguments.namespace or '', insisted=assigned)
        localizer = Localizer(occupancy, playback.settings)
        log = _localize(playback, localizer, start)
    errors = None if reference is None else _errors(log.trajectory, reference, arguments.reference)
    if plots:
        with replace_file(arguments.plot) as path:
            plots.draw(occupancy, log, reference, errors).savefig(path, dpi=120)
    if arguments.output:
        write_tum(arguments.output, log.trajectory)
    summary = log.summary(errors) | {
        'dropped_scans': playback.feed.dropped_scans,
        'weight_update': settings.weight_update,
        'backend': localizer.backend,
    }
    (options.print_json if arguments.json else _print)(summary)


def _settings(arguments: argparse.Namespace, assigned: dict[str, object]) -> RobotSettings:
    values = {}
    if arguments.params:
        values = read_parameters(arguments.params, namespace=arguments.namespace)
    if arguments.seed is not None:
        assigned = assigned | {'random_seed': arguments.seed}
    return apply_parameters(RobotSettings(), values, assigned)


def _start(
    arguments: argparse.Namespace, settings: RobotSettings, occupancy: OccupancyMap
) -> Pose | None:
    if arguments.initial_pose:
        start = Pose(*arguments.initial_pose)
    elif settings.set_initial_pose:
        start = Pose(settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw)
    else:
        return None
    check_pose(start, None)
    x, y, _ = occupancy.origin.step_to(start)
    column, row = x / occupancy.resolution, y / occupancy.resolution
    if not (0 <= column <= occupancy.width and 0 <= row <= occupancy.height):
        _logger.warning('the initial pose (%g, %g) is outside the map', *start[:2])
    return start


def _localize(playback: Playback, localizer: Localizer, start: Pose | None) -> ReplayLog:
    if start:
        playback.feed.set_initial_pose(start)
    log = ReplayLog(start)
    # In a terminal that reports no size, as in some containers, tqdm would show nothing.
    size: dict[str, Any] = {'ncols': shutil.get_terminal_size().columns or 80, 'nrows': 2}
    with tqdm(total=playback.length, unit='scan', disable=None, leave=False, **size) as progress:
        progress.set_description('preparing kernels')
        warm_up(playback.settings)
        progress.set_description('replaying')
        progress.reset()
        items = iter(playback)
        while batch := list(itertools.islice(items, _BATCH)):
            for item in batch:
                if isinstance(item, Reading):
                    log.add(playback.feed.update(localizer, item))
                else:
                    log.add_dropped(item)
            progress.update(len(batch))
    playback.report()
    for warning in log.warnings():
        _logger.warning('%s', warning)
    return log


def _errors(estimate: Trajectory, reference: Trajectory, path: Path) -> Errors:
    errors = compare(estimate, reference)
    if len(estimate.stamps) and not len(errors.stamps):
        raise InputError(
            f'the reference {path} has no pose at the time of any estimate: it is stamped '
            f'{_span(reference.stamps)}, and the estimates {_span(estimate.stamps)}'
        )
    return errors


def _span(stamps: Collection[float]) -> str:
    return f'{min(stamps):.3f} to {max(stamps):.3f} s'


def _print(summary: dict[str, Any]) -> None:
    lines = {'scans': '{scans}, of which {updates} updated the filter'}
    if summary['updates']:
        lines['update'] = (
            '{update_ms_median:.3f} ms, of which {weight_ms_median:.3f} ms weighting '
            '(medians; {weight_update}, {backend})'
        )
    spells = summary['lost_intervals']
    lines['not tracking'] = ', '.join(map(_span, spells[:3])) or 'never'
    if len(spells) > 3:
        lines['not tracking'] += f', and {len(spells) - 3} more spells'
    if summary['final_pose']:
        lines['final pose'] = 'x {:.3f}, y {:.3f}, yaw {:.3f}'.format(*summary['final_pose'])
    if summary.get('compared'):
        lines['RMSE'] = '{rmse_m:.3f} m and {heading_rmse_rad:.3f} rad, over {compared} poses'
        lines['worst'] = '{max_error_m:.3f} m; {share_over_half_m:.1%} are over 0.5 m off'
    for name, line in lines.items():
        print(f'{name:<14}{line.format(**summary)}')
