"""Laser odometry: match each scan, point to line, with the scans of the last few metres."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    ALIGNED,
    COARSE_SCALE,
    RECENT_SIDE,
    RECENT_TRAVEL,
    STILL,
)
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose

_TRIED_POINTS = 40
_TURNS = np.arange(-16, 17) * 0.05  # Radians around each start.
_SHIFTS = np.array([0, 1.5, -1.5, 1.5j, -1.5j, 3, -3])  # Standard deviations, likewise.
_SHIFT_COST = 0.01  # Of the score per standard deviation: along a corridor all score alike.

# A floor line that jumps about can fit a wrong step well, but then the door frames do not fit.
_DECISIVE = 3  # Points that another match must gain,
_GAIN_PER_LOSS = 3  # plus these for each one that it loses.

_LONGEST_COUNT = 1e4  # Metres that single precision counts to a millimetre.


class Guess(NamedTuple):
    """How well a step is known beforehand.

    Attributes
    ----------
    variances : tuple of float
        Of the position and the heading.
    ahead : tuple of float
        The unit direction of travel in the base frame, and some metres. A surface that faces that
        way is used only once it has stayed put for so long, so that a floor line or a companion
        cannot make the robot seem to stand. Zeros waive that.
    crowd : float
        From 0 to 1, how much less near points count, as they may be of people.
    """

    variances: tuple[float, float]
    ahead: tuple[float, float, float]
    crowd: float


class Match(NamedTuple):
    """The step after which a scan lies on the recent past.

    Attributes
    ----------
    share : float
        Of the points that do.
    steady : float
        The share of those facing the travel that are known to stand still.
    loose : (3, 3) array
        The part of the guess's covariance that is left, in the base frame: all of it along a
        bare corridor, and next to none in a furnished room.
    points : array
        Marked as still where they matched.
    """

    step: Pose
    share: float
    steady: float
    loose: Array
    points: Array

    def beats(self, other: 'Match') -> bool:
        """Return whether this explains clearly more of the scan, and hardly any of it less."""
        change = self.points[:, STILL] - other.points[:, STILL]
        gained, lost = np.count_nonzero(change > 0), np.count_nonzero(change < 0)
        return bool(gained >= _DECISIVE + _GAIN_PER_LOSS * lost)


class LaserOdometry:
    """The recent past as a grid of points with normals. Poses are on the robot's own path."""

    def __init__(self, backend: str) -> None:
        self.loops = operations(backend)
        self._grid = np.zeros((RECENT_SIDE, RECENT_SIDE, 5), dtype=np.float32)
        self._travel = RECENT_TRAVEL

    def forget(self) -> None:
        """Let the whole past expire."""
        self.travel(RECENT_TRAVEL)

    def travel(self, metres: float) -> None:
        """Let the past grow older."""
        self._travel += min(metres, RECENT_TRAVEL)
        if self._travel > _LONGEST_COUNT:
            self._travel -= _LONGEST_COUNT
            self._grid[..., 4] -= _LONGEST_COUNT

    def match(self, points: Array, start: Pose, step: Pose, guess: Guess) -> Match:
        """Align points that were seen about a step on from a pose, and mark them."""
        change, share, steady, loose = self.loops.match_recent(
            self._grid, points, start.compose(step), guess[0], self._travel, *guess[1:]
        )
        return Match(step.compose(change), share, steady, loose, points)

    def others(
        self, points: Array, start: Pose, steps: list[Pose], sigma: float, guess: Guess
    ) -> Iterator[Match]:
        """Yield a match from the best start within a few ``sigma`` metres of each step."""
        steps = [
            step
            for k, step in enumerate(steps)
            if all(math.dist(step, other) > ALIGNED for other in steps[:k])
        ]
        x, y, yaw = np.array([start.compose(step) for step in steps]).T[:, :, None, None]
        shifts = _SHIFTS[(np.abs(_SHIFTS) * sigma > COARSE_SCALE) | (_SHIFTS == 0)][:, None]
        places = x + 1j * y + np.exp(1j * yaw) * sigma * shifts
        tried = np.empty((len(steps), len(shifts), len(_TURNS), 3))
        tried[..., 0], tried[..., 1], tried[..., 2] = places.real, places.imag, yaw + _TURNS
        few = points[:: math.ceil(len(points) / _TRIED_POINTS)]
        scores = self.loops.score_starts(self._grid, few, tried.reshape(-1, 3), self._travel)
        scores = scores.reshape(tried.shape[:3]) / len(few) - np.abs(shifts) * _SHIFT_COST
        best = scores.reshape(len(steps), -1).argmax(axis=1)
        for pose in tried.reshape(len(steps), -1, 3)[np.arange(len(steps)), best].tolist():
            yield self.match(points.copy(), start, start.step_to(Pose(*pose)), guess)

    def remember(self, points: Array, pose: Pose) -> None:
        """Add the points that the past lacks."""
        self.loops.add_recent(self._grid, points, pose, self._travel)
