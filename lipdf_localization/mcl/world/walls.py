"""The map as the filter sees it: each cell's distance to the nearest wall."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import OCCUPIED, OccupancyMap
from lipdf_localization.mcl.pose import Pose

FULCRUM_SPACING = 0.1  # Metres; a coarser lattice misses the likelihood's peak.
MAX_LATTICE_SIDE = 32  # Fulcrums.

_REACH = 2.0  # Metres; distances are capped here.
_SKIN = 0.1  # Metres of a solid that count as wall: no beam ends deeper.
_TILE = 384  # Cells.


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
        self.squared = np.full(self.solid.shape, self.reach**2, dtype=np.uint16)
        for rows, columns in self._tiles():
            self._measure(rows, columns)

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

    def _tiles(self) -> Iterator[tuple[slice, slice]]:
        height, width = (side - self.blank for side in self.solid.shape)
        for row in range(self.blank, height, _TILE):
            for column in range(self.blank, width, _TILE):
                yield (
                    slice(row, min(row + _TILE, height)),
                    slice(column, min(column + _TILE, width)),
                )

    def _measure(self, rows: slice, columns: slice) -> None:
        # By tiles, because the transform needs 30 bytes a cell and most of a large map is empty.
        skin = max(round(_SKIN / self.resolution), 2)
        top, left = (max(part.start - self.reach - skin, 0) for part in (rows, columns))
        bottom, right = (part.stop + self.reach + skin for part in (rows, columns))
        solid = self.solid[top:bottom, left:right]
        if not solid.any():
            return
        wall = solid > ndimage.minimum_filter(solid, 2 * skin + 1)
        if wall.any():
            distance = ndimage.distance_transform_edt(~wall)[
                rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
            ]
            self.squared[rows, columns] = np.rint(np.minimum(distance, self.reach) ** 2)
