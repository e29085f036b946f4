"""Where on a map a round robot may go."""

import math

import numpy as np
from scipy import ndimage

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import FREE, OccupancyMap

_CELL = 0.05  # Metres; a map's cells are split or merged to about this size.
_MAX_CELLS = 8_000_000
_ROOMY = 0.4  # Metres beyond the radius; routes start and end with this much room.
_SMALLEST_BUILDING = 10.0  # Square metres.


class Floor:
    """The free space of a map, on a grid of its own. Points are (N, 2), in the map frame.

    Attributes
    ----------
    cell : float
        The side of a grid cell in metres.
    clearance : (rows, columns) float32 array
        No point of a cell is nearer than this to a wall, an unknown cell or the map's edge.
    open : (rows, columns) bool array
        Where the robot fits.
    """

    def __init__(self, occupancy: OccupancyMap, radius: float) -> None:
        free, self.cell = _regrid(occupancy.cells == FREE, occupancy.resolution)
        self._origin = occupancy.origin
        # Erosion turns distances between cell centres into distances between their edges.
        inner = ndimage.binary_erosion(free, np.ones((3, 3)))
        self.clearance = (ndimage.distance_transform_edt(inner) * self.cell).astype(np.float32)
        self.open = self.clearance >= radius
        if not self.open.any():
            raise InputError(f'the map has no free space for a robot of robot_radius {radius} m')
        self._radius = radius
        self._places = self.roomy(np.flatnonzero(self._main_area()))

    def to_cells(self, points: Array) -> tuple[Array, Array]:
        """Return the rows and columns of points; those off the map get its closed edge."""
        cells = self._origin.inverse().transform(points) / self.cell
        columns, rows = np.clip(cells, 0, np.array(self.open.shape[::-1]) - 1).astype(int).T
        return rows, columns

    def to_points(self, cells: Array) -> Array:
        """Return the centres of cells, given by their flat indices."""
        rows, columns = np.unravel_index(cells, self.open.shape)
        return self._origin.transform((np.column_stack([columns, rows]) + 0.5) * self.cell)

    def is_clear(self, start: Array, end: Array) -> bool:
        """Tell whether the robot fits all along the line between two points."""
        samples = 2 + int(4 * math.dist(start, end) / self.cell)
        return bool(self.open[self.to_cells(np.linspace(start, end, samples))].all())

    def roomy(self, cells: Array) -> Array:
        """Return the flat indices that are well away from walls, or the best there are."""
        clearance = self.clearance.reshape(-1)[cells]
        return cells[clearance >= min(self._radius + _ROOMY, np.median(clearance))]

    def random_places(self, count: int, random: np.random.Generator) -> Array:
        """Return roomy points, spread evenly over the largest connected area."""
        return self.to_points(random.choice(self._places, count))

    def _main_area(self) -> Array:
        labels, _ = ndimage.label(self.open)
        sizes = np.bincount(labels.reshape(-1)) * self.cell**2
        sizes[0] = 0.0
        # Some savers mark everything outside the building as free.
        rim = np.ones_like(self.open)
        width = math.ceil(self._radius / self.cell) + 2
        rim[width:-width, width:-width] = False
        indoors = sizes.copy()
        indoors[labels[rim]] = 0.0
        chosen = indoors if indoors.max() >= _SMALLEST_BUILDING else sizes
        return np.asarray(labels == chosen.argmax())


def _regrid(free: Array, resolution: float) -> tuple[Array, float]:
    """Return the free cells at about `_CELL`, and their size; a merged cell is free throughout."""
    cell = max(_CELL, resolution * math.sqrt(free.size / _MAX_CELLS))
    if (split := round(resolution / cell)) > 1:
        return free.repeat(split, axis=0).repeat(split, axis=1), resolution / split
    merge = max(round(cell / resolution), 1)
    padded = np.pad(free, [(0, -side % merge) for side in free.shape])
    blocks = padded.reshape(padded.shape[0] // merge, merge, -1, merge)
    return np.asarray(blocks.all(axis=(1, 3))), resolution * merge
