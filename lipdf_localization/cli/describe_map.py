"""``lipdf map``: say how a map is read, and warn of its traps."""

import argparse
import logging
from pathlib import Path

from lipdf_localization.cli import options
from lipdf_localization.io.maps import read_map_file
from lipdf_localization.io.maps.traps import count_cells, find_grid_traps, find_traps
from lipdf_localization.mcl.occupancy import OccupancyMap

_logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        'map', type=Path, metavar='MAP', help="a map's YAML file, or a bag with a map"
    )
    parser.add_argument('--topic', metavar='NAME', help="the bag's map topic, if it has several")
    options.add_json_option(parser)


def _map_in_bag(path: Path, topic: str | None) -> tuple[OccupancyMap, str] | None:
    """Return a bag's map and its topic, or None if the path is no bag."""
    if path.suffix in ('.yaml', '.yml') and path.stem != 'metadata':
        return None
    # Only now, since a ROS installation lacks the library that reads bags.
    from lipdf_localization.io.bags import Bag
    from lipdf_localization.io.bags.files import is_bag
    from lipdf_localization.io.bags.maps import read_bag_map

    if not is_bag(path):
        return None
    with Bag(path) as bag:
        return read_bag_map(bag, topic or 'map', insist=bool(topic))


def run(arguments: argparse.Namespace) -> None:
    """Describe the map."""
    path = arguments.map
    if found := _map_in_bag(path, arguments.topic):
        occupancy, topic = found
        counts, mode, source = count_cells(occupancy), None, f'topic       {topic}'
        traps = find_grid_traps(occupancy, counts)
    else:
        map_file = read_map_file(path)
        occupancy, metadata, _ = map_file
        counts, mode = count_cells(occupancy), metadata.mode
        source = f'image       {metadata.image} ({mode})'
        traps = find_traps(map_file, counts)
    width, height, resolution = occupancy.width, occupancy.height, occupancy.resolution
    if arguments.json:
        options.print_json(
            {
                'width': width,
                'height': height,
                'resolution': resolution,
                'origin': occupancy.origin,
                'mode': mode,
                **counts._asdict(),
                'warnings': traps,
            }
        )
    else:
        print(source)
        print(f'cells       {width} x {height} of {resolution:g} m')
        print(f'size        {width * resolution:.1f} x {height * resolution:.1f} m')
        print('origin      x {:.10g}, y {:.10g}, yaw {:.10g}'.format(*occupancy.origin))
        for kind, count in counts._asdict().items():
            if count or kind != 'between':
                print(f'{kind:<12}{count:,} ({count / (width * height):.1%})')
    for trap in traps:
        _logger.warning('%s', trap)
