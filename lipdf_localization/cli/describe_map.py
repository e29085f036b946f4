"""``lipdf map``: say how a map file is read, and warn of its traps."""

import argparse
import logging
from pathlib import Path

from lipdf_localization.cli import options
from lipdf_localization.io.maps import read_map_file
from lipdf_localization.io.maps.traps import count_cells, find_traps

_logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument('map', type=Path, metavar='MAP.yaml', help='a nav2_map_server map')
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    """Describe the map."""
    map_file = read_map_file(arguments.map)
    occupancy, metadata, _ = map_file
    width, height, resolution = occupancy.width, occupancy.height, occupancy.resolution
    counts = count_cells(occupancy)
    traps = find_traps(map_file, counts)
    if arguments.json:
        options.print_json(
            {
                'width': width,
                'height': height,
                'resolution': resolution,
                'origin': occupancy.origin,
                'mode': metadata.mode,
                **counts._asdict(),
                'warnings': traps,
            }
        )
    else:
        print(f'image       {metadata.image} ({metadata.mode})')
        print(f'cells       {width} x {height} of {resolution:g} m')
        print(f'size        {width * resolution:.1f} x {height * resolution:.1f} m')
        print('origin      x {:.10g}, y {:.10g}, yaw {:.10g}'.format(*occupancy.origin))
        for kind, count in counts._asdict().items():
            if count or kind != 'between':
                print(f'{kind:<12}{count:,} ({count / (width * height):.1%})')
    for trap in traps:
        _logger.warning('%s', trap)
