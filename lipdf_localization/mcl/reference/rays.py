"""Cast rays from poses to the walls."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import CELL_DIAGONAL, NUDGE


def cast_rays(squared: Array, poses: Array, angles: Array, limits: Array, out: Array) -> None:
    """Set ``out`` (N, B) to the distance at which each ray enters a wall cell.

    The (3, N) poses, (B,) angles and (B,) limits are float64. A ray that meets no wall within
    its limit gets the limit. In the open a ray leaps by the distance to the nearest wall;
    close to one it goes from cell edge to cell edge.
    """
    rows, columns = squared.shape
    headings = (poses[2, :, None] + angles).ravel()
    direction = np.array([np.cos(headings), np.sin(headings)])
    direction[direction == 0] = 1e-12
    start = np.repeat(poses[:2], len(angles), axis=1)
    ranges = np.tile(limits, poses.shape[1])
    active, travelled = np.arange(len(ranges)), np.zeros(len(ranges))
    while len(active):
        x, y = point = start[:, active] + travelled * direction[:, active]
        going = (travelled < ranges[active]) & (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        active, travelled, point = active[going], travelled[going], point[:, going]
        cell, towards = point.astype(int), direction[:, active]
        clearance = np.sqrt(squared[cell[1], cell[0]], dtype=float)
        edge = ((cell + (towards > 0) - point) / towards).min(axis=0)
        free = clearance > 0
        ranges[active[~free]] = travelled[~free]
        active = active[free]
        travelled = (travelled + np.maximum(clearance - CELL_DIAGONAL, edge + NUDGE))[free]
    out[:] = ranges.reshape(out.shape)
