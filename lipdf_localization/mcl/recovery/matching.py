"""Fit points to the map from many poses at once, and say what speaks for each."""

import itertools
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.sensor.field_model import quantize
from lipdf_localization.mcl.world.prepared import PreparedMap
from lipdf_localization.mcl.world.walls import Walls

_SIGMA = 0.13  # Metres. The matcher's own, so that no tuning of the filter can blind a search.
_FLOOR = 0.05  # The likelihood far from every wall, over that on one.
_CLIMB_POINTS = 80  # About one scan's; more cost time, and find the same peak.
_CLIMB_TURN = math.radians(15.0)  # Per metre of a climb's step.
_WORTH_A_STEP = 0.2  # Points; smaller gains are noise, and would walk a pose along a corridor.
_MOVES = np.array(list(itertools.product((0, -1, 1), repeat=3)), dtype=np.float32)


def blurred_levels(walls: Walls, sigma: float) -> Array:
    """Return a likelihood field's level for each squared distance."""
    return quantize(walls.tabulate(lambda d: np.log(np.exp(-0.5 * (d / sigma) ** 2) + _FLOOR)))[0]


def thinned(points: Array, count: int) -> Array:
    """Return up to ``count`` evenly spread rows."""
    kept = min(count, len(points))
    return points[(2 * np.arange(kept) + 1) * len(points) // (2 * max(kept, 1))]


def _sharp_field(walls: Walls, _: None) -> Array:
    return blurred_levels(walls, max(_SIGMA, walls.resolution))[walls.squared]


class Matcher:
    """Compares points with the map. Poses are in the grid's frame; no call changes it."""

    def __init__(self, prepared: PreparedMap, backend: str) -> None:
        self._loops, self._prepared = operations(backend), prepared
        self._field = prepared.part(_sharp_field, None)
        self._to_cells = np.array([prepared.scale, prepared.scale, 1.0])

    def agreement(self, pose: Pose, points: Array) -> tuple[float, float, float]:
        """Return the shares of the points on walls, else behind one, and else in the unknown."""
        return self._loops.agreement(*self._prepared.known, points, pose)

    def evidence(self, poses: Array, points: Array) -> tuple[Array, Array]:
        """Return the score of each of (K, 3) poses, and its number of points on walls.

        Such a point scores one. It scores half if a wall would hide it, as glass may; and less
        where clutter lies before it, in which it would hit something anyway.
        """
        return self._loops.score_places(*self._prepared.known, points, poses)

    def climb(self, poses: Array, points: Array, steps: tuple[float, ...]) -> Array:
        """Move (K, 3) poses uphill: for each step in metres, to the best of 26 neighbours."""
        ends = thinned(points, _CLIMB_POINTS)[:, :2] * np.float32(self._prepared.scale)
        heights = np.empty((len(poses), len(_MOVES)), dtype=np.float32)
        poses = poses * self._to_cells
        for step in steps:
            cells = step * max(self._prepared.scale, 1 / _SIGMA)
            moves = _MOVES * (cells, cells, step * _CLIMB_TURN)
            rows = (poses.T[:, :, None] + moves.T[:, None]).astype(np.float32).reshape(3, -1)
            self._loops.weigh(self._field, rows, ends, 1 / 255, heights.reshape(-1))
            heights[:, 0] += _WORTH_A_STEP
            poses = poses + moves[heights.argmax(axis=1)]
        return poses / self._to_cells
