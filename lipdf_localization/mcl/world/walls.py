"""The map as the filter sees it: each cell's distance to the nearest wall."""

import math
from collections.abc import Callable

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import fastest_backend
from lipdf_localization.mcl.constants import MAX_LATTICE_SIDE
from lipdf_localization.mcl.occupancy import OCCUPIED, OccupancyMap
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose

FULCRUM_SPACING = 0.1  # Metres; a coarser lattice misses the likelihood's peak.

_REACH = 2.0  # Metres; distances are capped here.
_SKIN = 0.1  # Metres of a solid that count as wall: no beam ends deeper.


class Walls:
    """Distances to walls, on the map's grid with a border around it.

    Inside the filter, positions are in cells of this grid and headings are from its x axis.
    That removes the map's origin from every inner loop, and keeps single precision exact enough
    however far that origin is from zero.

    Attributes
    ----------
    squared : (rows, columns) uint16 array
        The squared distance in cells, at most ``reach ** 2``.
    solid : (rows, columns) uint8 array
        One for occupied cells.
    max_stride : int
        The most cells between neighbouring fulcrums.
    blank : int
        The width of the outermost band, where no wall is in reach. It holds a whole lattice, so
        an index that leaves the grid can be clamped instead of tested.
    """

    def __init__(self, occupancy: OccupancyMap) -> None:
        self.occupancy = occupancy
        self.resolution = occupancy.resolution
        self.reach = min(max(math.ceil(_REACH / self.resolution), 4), 128)
        self.max_stride = min(max(int(FULCRUM_SPACING / self.resolution + 0.4), 1), 10)
        self.blank = MAX_LATTICE_SIDE * self.max_stride
        self.border = self.blank + self.reach
        shift = -self.border * self.resolution
        self.origin = occupancy.origin.compose(Pose(shift, shift, 0.0))
        self.solid = np.pad(occupancy.cells == OCCUPIED, self.border).view(np.uint8)
        skin = min(max(round(_SKIN / self.resolution), 2), 128)
        self.squared = operations(fastest_backend()).measure_walls(self.solid, skin, self.reach)

    def to_cells(self, pose: Pose) -> Pose:
        """Return a map-frame pose in cells."""
        x, y, yaw = self.origin.step_to(pose)
        return Pose(x / self.resolution, y / self.resolution, yaw)

    def to_map(self, pose: Pose) -> Pose:
        """Return a pose in cells in the map frame."""
        x, y, yaw = pose
        return self.origin.compose(Pose(x * self.resolution, y * self.resolution, yaw))

    def points_to_map(self, points: Array) -> Array:
        """Return (N, 2) points in cells in the map frame."""
        return self.origin.transform(points.astype(float) * self.resolution)

    def tabulate(self, function: Callable[[Array], Array]) -> Array:
        """Return a function of the distance in metres for every value of `squared`."""
        return function(np.sqrt(np.arange(self.reach**2 + 1)) * self.resolution)
