"""The ranges that a perfect laser would measure in a map."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.world.walls import Walls


class RayCaster:
    """Cast rays to the edge of the first occupied cell; unknown cells stop none."""

    def __init__(self, occupancy: OccupancyMap, backend: str = 'auto') -> None:
        self._walls = Walls(occupancy)
        self._cast_rays = operations(backend).cast_rays

    def cast(self, poses: Array, angles: Array, max_range: float) -> Array:
        """Return (N, B) ranges from (N, 3) map-frame poses along (B,) angles from their headings.

        A ray that meets nothing within ``max_range`` gets exactly ``max_range``.
        """
        walls = self._walls
        poses = np.asarray(poses, dtype=float).reshape(-1, 3)
        starts = np.empty((3, len(poses)))
        starts[:2] = walls.origin.inverse().transform(poses[:, :2]).T / walls.resolution
        starts[2] = poses[:, 2] - walls.origin.yaw
        limit = max_range / walls.resolution
        cells = np.empty((len(poses), len(angles)))
        limits = np.full(len(angles), limit)
        self._cast_rays(walls.squared, starts, np.array(angles, dtype=float), limits, cells)
        return np.where(cells < limit, cells * walls.resolution, max_range)
