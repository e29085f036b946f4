"""The outline: float64 points on the robot's path, newest first, with the travel for the phase."""

import cmath

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    FROM_X,
    NORMAL_X,
    OUTLINE_CELL,
    OUTLINE_SIDE,
    PHASE,
    POINT_X,
    STILL,
)
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.reference.align import moved
from lipdf_localization.mcl.reference.sweep import column, set_column


def _in_parent(points: Array, pose: tuple[float, ...]) -> Array:
    rows = points.astype(float)
    set_column(rows, POINT_X, moved(column(points, POINT_X), pose))
    set_column(rows, FROM_X, moved(column(points, FROM_X), pose))
    set_column(rows, NORMAL_X, column(points, NORMAL_X) * cmath.exp(1j * pose[2]))
    return rows


def extend_outline(
    old: Array, points: Array, pose: tuple[float, ...], travel: float, oldest: float, out: Array
) -> int:
    """Write a scan's points to ``out``, then the old ones that stood still; return their number.

    Each cell keeps its first point only.
    """
    new = _in_parent(points, pose)
    new[:, PHASE] = travel
    rows = np.concatenate([new, old[(old[:, PHASE] >= oldest) & (old[:, STILL] != 0)]])
    x, y = (np.floor(rows[:, :2] / OUTLINE_CELL).astype(int) % OUTLINE_SIDE).T
    first = np.sort(np.unique(y * OUTLINE_SIDE + x, return_index=True)[1])[: len(out)]
    out[: len(first)] = rows[first]
    return len(first)


def view_outline(rows: Array, pose: tuple[float, ...], oldest: float, out: Array) -> int:
    """Fill ``out`` evenly from the points since ``oldest``, seen from a pose; count them."""
    total = int(np.count_nonzero(rows[:, PHASE] >= oldest))
    count = min(total, len(out))
    chosen = rows[(2 * np.arange(count) + 1) * total // (2 * max(count, 1))]
    out[:count] = _in_parent(chosen, Pose(*pose).inverse())
    out[:count, PHASE] = 0
    return count
