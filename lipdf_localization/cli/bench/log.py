"""The log that a localization benchmark runs on: a bag with a reference, or a simulated robot."""

import argparse
from pathlib import Path
from typing import NamedTuple

from lipdf_localization.cli import options
from lipdf_localization.errors import InputError
from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.io.maps import load_map
from lipdf_localization.io.parameter_files import apply_parameters
from lipdf_localization.io.playback import read_scans
from lipdf_localization.io.tum import read_tum
from lipdf_localization.mcl import OccupancyMap
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.worlds import map_path


class Source(NamedTuple):
    """A log, its map, the parameters to run with, and a name for the report."""

    name: str
    occupancy: OccupancyMap
    settings: RobotSettings
    log: RobotLog


def add_log_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `read_source` reads."""
    add = parser.add_argument
    add('bag', type=Path, nargs='?', metavar='BAG', help='by default, a simulated robot')
    add('--map', metavar='MAP.yaml', help="the bag's map, or the simulated robot's")
    add('--reference', type=Path, metavar='REF.tum', help="the bag's true path")
    add('--seed', type=options.seed, default=0, metavar='N', help='default 0')
    options.add_parameter_option(parser)


def read_source(arguments: argparse.Namespace, *, beams: int, scans: int) -> Source:
    """Read the bag, or simulate so many scans of so many beams."""
    if arguments.bag and not (arguments.map and arguments.reference):
        raise InputError('a bag needs --map and --reference')
    if arguments.reference and not arguments.bag:
        raise InputError('--reference needs a bag')
    assigned = options.parse_assignments(arguments.assignments)
    settings = apply_parameters(RobotSettings(random_seed=arguments.seed), {}, assigned)
    occupancy = load_map(map_path(arguments.map or 'office'))
    if arguments.bag:
        reference = read_tum(arguments.reference)
        log = RobotLog.recorded(read_scans(arguments.bag, settings), reference)
        return Source(str(arguments.bag), occupancy, settings, log)
    robot = SimSettings(random_seed=arguments.seed, beams=beams, range_max=30.0)
    log = RobotLog.simulated(occupancy, robot, scans)
    return Source(f'a simulated robot with {beams} beams', occupancy, settings, log)
