"""Laser odometry: match each scan, point to line, with the scans of the last few metres."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import RECENT_SIDE, RECENT_TRAVEL, STILL
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose

CONTINUOUS = 0.6  # The share of matched points below which a scan does not continue the last.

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
        The unit direction of travel in the base frame. A surface that faces it is used only once
        it has stayed put for a while, so that a floor line or a companion cannot make the robot
        seem to stand. Zeros waive that.
    """

    variances: tuple[float, float]
    ahead: tuple[float, float]


class Match(NamedTuple):
    """The pose at which a scan lies on the recent past.

    Attributes
    ----------
    share : float
        Of the points that do.
    loose : (3, 3) array
        The part of the guess's covariance that is left, in the base frame: all of it along a
        bare corridor, and next to none in a furnished room.
    points : array
        Marked as still where they matched.
    """

    pose: Pose
    share: float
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

    def match(self, points: Array, start: Pose, guess: Guess) -> Match:
        """Align points from a start, and mark them."""
        step, share, loose = self.loops.match_recent(
            self._grid, points, start, guess[0], self._travel, guess[1]
        )
        return Match(start.compose(step), share, loose, points)

    def improve(self, match: Match, starts: list[Pose], sigma: float, guess: Guess) -> Match:
        """Return a match, or one that beats it from some ``sigma`` metres around other starts."""
        x, y, yaw = np.array(starts).T[:, :, None, None]
        places = x + 1j * y + np.exp(1j * yaw) * sigma * _SHIFTS[:, None]
        tried = np.empty((len(starts), len(_SHIFTS), len(_TURNS), 3))
        tried[..., 0], tried[..., 1], tried[..., 2] = places.real, places.imag, yaw + _TURNS
        few = match.points[:: math.ceil(len(match.points) / _TRIED_POINTS)]
        scores = self.loops.score_starts(self._grid, few, tried.reshape(-1, 3), self._travel)
        scores = scores.reshape(tried.shape[:3]) - np.abs(_SHIFTS)[:, None] * _SHIFT_COST * len(
            few
        )
        best = scores.reshape(len(starts), -1).argmax(axis=1)
        for start in tried.reshape(len(starts), -1, 3)[np.arange(len(starts)), best].tolist():
            other = self.match(match.points.copy(), Pose(*start), guess)
            if other.beats(match) or match.share < CONTINUOUS < other.share:
                match = other
        return match

    def remember(self, points: Array, pose: Pose) -> None:
        """Add the points that the past lacks."""
        self.loops.add_recent(self._grid, points, pose, self._travel)
