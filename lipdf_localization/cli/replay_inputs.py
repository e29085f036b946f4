"""A replay's parameters, map and initial pose."""

import argparse
import logging
import math
import os
from pathlib import Path

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import Bag
from lipdf_localization.io.bags.maps import read_bag_map
from lipdf_localization.io.maps import read_map_file
from lipdf_localization.io.maps.traps import count_cells
from lipdf_localization.io.parameter_files import (
    apply_parameters,
    read_parameters,
    warn_of_degrees,
)
from lipdf_localization.mcl.filter.uncertainty import check_pose
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings

_logger = logging.getLogger(__name__)


class Inputs:
    """Reads what the arguments name.

    Attributes
    ----------
    assigned : dict
        The parameters given with ``-p``.
    files : list
        Every file read so far, which no output may replace.
    """

    def __init__(self, arguments: argparse.Namespace, assigned: dict[str, object]) -> None:
        self._arguments, self.assigned = arguments, assigned
        self.files: list[Path | None] = [arguments.params, arguments.reference]
        values = {}
        if arguments.params:
            values = read_parameters(arguments.params, namespace=arguments.namespace)
        if arguments.seed is not None:
            assigned = assigned | {'random_seed': arguments.seed}
        self.settings = apply_parameters(RobotSettings(), values, assigned)

    def map(self, bag: Bag) -> OccupancyMap:
        """Return the map of ``--map`` or ``-p map_file``, or else the bag's own."""
        source = self._arguments.map or ('map_file' in self.assigned and self.settings.map_file)
        if source:
            occupancy = self.map_file(source)
        else:
            try:
                occupancy, topic = read_bag_map(
                    bag,
                    self.settings.map_topic,
                    namespace=self._arguments.namespace or '',
                    insist='map_topic' in self.assigned,
                    first_only=self.settings.first_map_only,
                )
            except InputError as error:
                raise InputError(f'{error}; give a map with --map MAP.yaml') from None
            source = f'the map on {topic} in {bag.path}'
            _logger.info('using %s', source)
        if not count_cells(occupancy).occupied:
            raise InputError(f'{source} has no occupied cell to localize by (see lipdf map)')
        return occupancy

    def map_file(self, path: Path | str) -> OccupancyMap:
        """Return a map or a mask from its YAML file."""
        occupancy, metadata, _ = read_map_file(Path(path))
        self.files += Path(os.path.expanduser(path)), metadata.image
        warn_of_degrees(f'the yaw of the origin in {path}', occupancy.origin.yaw)
        return occupancy

    def start(self, occupancy: OccupancyMap) -> Pose | None:
        """Return the initial pose, if there is one."""
        settings = self.settings
        if self._arguments.initial_pose:
            start = Pose(*self._arguments.initial_pose)
            warn_of_degrees('the yaw of --initial-pose', start.yaw)
        elif settings.set_initial_pose:
            start = Pose(
                settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw
            )
        else:
            return None
        check_pose(start, None)
        x, y, _ = occupancy.origin.step_to(start)
        column, row = x / occupancy.resolution, y / occupancy.resolution
        if not (0 <= column <= occupancy.width and 0 <= row <= occupancy.height):
            _logger.warning('the initial pose (%g, %g) is outside the map', *start[:2])
        return start._replace(yaw=math.remainder(start.yaw, math.tau))
