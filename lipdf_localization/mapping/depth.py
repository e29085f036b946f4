"""How far behind their surfaces a map draws its walls.

SLAM centres a wall on the returns, whereas a drawn plan puts its face there. New walls must follow
the old ones in this, or the two would pull the pose apart.
"""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import OCCUPIED, OccupancyMap

_NEIGHBOUR = 3  # Beams to either side, whose returns give a surface's direction.
_LONGEST_CHORD = 1.0  # Metres between those, beyond which they are not of one surface.
_PROBES = np.linspace(-2.5, 2.5, 11)  # Cells behind a return.
_LAYERS = np.array([0.35, 1.65])  # Depths. The first keeps a wall's face at its surface.
_MEMORY = 5000.0  # Returns.


class WallDepth:
    """Learns the depth from the returns that meet a mapped wall; it is at most one ``cell``."""

    def __init__(self, occupancy: OccupancyMap, cell: float) -> None:
        self._occupancy, self._cell = occupancy, cell
        self._depth = self._returns = 0.0

    def layers(self, sensor: Array, ends: Array) -> Array:
        """Return the (2, M, 2) front and back of the wall at returns along the grid's axes."""
        normals = _normals(sensor, ends)
        self._learn(ends, normals)
        depth = min(max(self._depth, 0.0), 1.0) * self._cell
        return np.asarray(ends + depth * _LAYERS[:, None, None] * normals)

    def _learn(self, ends: Array, normals: Array) -> None:
        occupancy = self._occupancy
        probes = (ends + self._cell * _PROBES[:, None, None] * normals) / occupancy.resolution
        last = occupancy.width - 1, occupancy.height - 1
        columns, rows = np.clip(probes, 0, last).astype(int).T
        is_wall = occupancy.cells[rows, columns] == OCCUPIED
        is_wall = is_wall[is_wall.any(axis=1)]
        if len(is_wall):
            depths = is_wall @ _PROBES / is_wall.sum(axis=1)
            self._returns = min(self._returns, _MEMORY) + len(depths)
            self._depth += float((depths - self._depth).sum()) / self._returns


def _normals(sensor: Array, ends: Array) -> Array:
    """Return unit vectors into each return's surface, or along its beam where that is unclear."""
    beams = ends - sensor
    chords = np.roll(ends, _NEIGHBOUR, axis=0) - np.roll(ends, -_NEIGHBOUR, axis=0)
    across = chords[:, ::-1] * (1, -1)
    across *= np.sign((across * beams).sum(axis=1))[:, None]
    lengths = np.hypot(*across.T)[:, None]
    normals = np.where((lengths > 0) & (lengths < _LONGEST_CHORD), across, beams)
    return np.asarray(normals / np.maximum(np.hypot(*normals.T), 1e-9)[:, None])
