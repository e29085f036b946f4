"""Fit a scan to the map from many poses at once, and say how well it agrees with each."""

import itertools
import math
from typing import TypeVar

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.field_model import quantize
from lipdf_localization.mcl.world.walls import Walls

_THROUGH_PENALTY = 2.0  # People shorten beams and prove little; a beam through a wall proves much.
_SIGMA = 0.13  # Metres. The matcher's own, so that no tuning of the filter can blind a search.
_FLOOR = 0.05
_ON_WALL = 0.12  # Metres between a beam's end and a wall.
_BEFORE_END = 0.3  # Metres; a beam that meets a wall sooner has passed through it,
_BEFORE_END_GROWTH = 0.05  # plus this share of its length.
_CLIMB_BEAMS = 60
_CLIMB_TURN = math.radians(15.0)  # Per metre of a climb's step.
_WORTH_A_STEP = 0.1  # Nats; smaller gains are noise, and would walk a pose along a corridor.
_MOVES = np.array(list(itertools.product((0, -1, 1), repeat=3)), dtype=np.float32)

_Share = TypeVar('_Share', float, Array)


def fit_of(hits: _Share, through: _Share) -> _Share:
    """Return the share of beams that end on a wall, less twice the share that pass through one."""
    return hits - _THROUGH_PENALTY * through


def blurred_levels(walls: Walls, sigma: float) -> tuple[Array, float]:
    """Return a likelihood field's level for each squared distance, and the nats per level."""
    return quantize(walls.tabulate(lambda d: np.log(np.exp(-0.5 * (d / sigma) ** 2) + _FLOOR)))


class Matcher:
    """Compares scans with the map. Poses are in cells; no call changes it."""

    def __init__(self, walls: Walls, backend: str) -> None:
        self._operations = operations(backend)
        self._squared = walls.squared
        self._cells_per_metre = scale = 1.0 / walls.resolution
        levels, self._nats = blurred_levels(walls, max(_SIGMA, walls.resolution))
        self._field = levels[walls.squared]
        self._tolerance = (
            max(_ON_WALL * scale, 1.5),
            max(_BEFORE_END * scale, 3.0),
            _BEFORE_END_GROWTH,
        )

    def agreement(self, pose: Pose, beams: Beams) -> tuple[float, float]:
        """Return the shares of beams that end on a wall, and that pass through one."""
        ends, laser_x, laser_y, _ = beams
        return self._operations.agreement(
            self._squared,
            tuple(pose),
            ends,
            (laser_x, laser_y),
            self._tolerance,
        )

    def fits(self, poses: Array, beams: Beams) -> Array:
        """Return the fit of each of (K, 3) poses."""
        shares = np.reshape([self.agreement(pose, beams) for pose in poses.tolist()], (-1, 2))
        return fit_of(shares[:, 0], shares[:, 1])

    def log_likelihood(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods of (..., 3) poses."""
        rows = np.ascontiguousarray(poses.reshape(-1, 3).T, dtype=np.float32)
        out = np.empty(rows.shape[1], dtype=np.float32)
        self._operations.weigh(self._field, rows, beams.ends, self._nats * beams.weight, out)
        return out.reshape(poses.shape[:-1])

    def climb(self, poses: Array, beams: Beams, steps: tuple[float, ...]) -> Array:
        """Move (K, 3) poses uphill: for each step in metres, to the best of 26 neighbours."""
        beams = beams.at_most(_CLIMB_BEAMS)
        for step in steps:
            cells = step * max(self._cells_per_metre, 1 / _SIGMA)
            around = poses[:, None] + _MOVES * (cells, cells, step * _CLIMB_TURN)
            heights = self.log_likelihood(around, beams)
            heights[:, 0] += _WORTH_A_STEP
            poses = around[np.arange(len(poses)), heights.argmax(axis=1)]
        return poses
