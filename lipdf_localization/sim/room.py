"""A map raised into three dimensions, with a floor, a ceiling and low furniture."""

import numpy as np
from scipy import ndimage

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import OCCUPIED, OccupancyMap
from lipdf_localization.mcl.world.raycast import RayCaster

CEILING = 2.5  # Metres, like the next two.
FURNITURE_HEIGHT = 0.5
_LARGEST_FURNITURE = 3.0

_AHEAD = np.zeros(1)


class Room:
    """Whatever stands free and is at most 3 m across is furniture; the rest meets the ceiling."""

    def __init__(self, occupancy: OccupancyMap, backend: str = 'auto') -> None:
        solid = occupancy.cells == OCCUPIED
        labels, _ = ndimage.label(solid, np.ones((3, 3)))
        low = np.zeros_like(solid)
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            if max(low[box].shape) * occupancy.resolution <= _LARGEST_FURNITURE:
                low[box] |= ndimage.binary_fill_holes(labels[box] == label)
        self._occupancy, self._low = occupancy, low
        geometry = occupancy.resolution, occupancy.origin
        self._walls, self._furniture = (
            RayCaster(OccupancyMap(part.view(np.int8) * OCCUPIED, *geometry), backend)
            for part in (solid & ~low, low)
        )

    def cast(self, rays: Array, height: float, slopes: Array, reach: float) -> Array:
        """Return how far each ray goes, measured along the floor; ``reach`` if it meets nothing.

        The (N, 3) ``rays`` start at an x and y, at one height, and have a heading. They rise by
        their (N,) ``slopes`` for each metre.
        """
        slopes = np.where(slopes == 0, 1e-12, slopes)
        rising = slopes > 0
        ends = np.minimum(reach, np.where(rising, CEILING - height, -height) / slopes)
        ends = np.minimum(ends, self._walls.cast(rays, _AHEAD, reach)[:, 0])
        # Each ray is low enough to meet furniture over one stretch.
        level = (FURNITURE_HEIGHT - height) / slopes
        first, last = np.where(rising, 0, np.maximum(level, 0)), np.where(rising, level, np.inf)
        low = np.flatnonzero(first < np.minimum(last, ends))
        starts = rays[low]
        starts[:, :2] += (first[low] * [np.cos(starts[:, 2]), np.sin(starts[:, 2])]).T
        sides = self._furniture.cast(starts, _AHEAD, reach)[:, 0]
        hits = first[low] + np.where(self._is_furniture(starts[:, :2]), 0.0, sides)
        ends[low] = np.minimum(ends[low], np.where(hits <= last[low], hits, np.inf))
        return ends

    def _is_furniture(self, points: Array) -> Array:
        limits = np.array(self._low.shape[::-1]) - 1
        columns, rows = np.clip(self._occupancy.to_cells(points), 0, limits).astype(int).T
        return np.asarray(self._low[rows, columns])
