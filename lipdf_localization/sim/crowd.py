"""Round obstacles that walk about near the robot and are on no map."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.sim.floor import Floor

RADIUS = 0.2

_SPEED = 0.8
_WANDER = 0.6  # Radians by which a heading strays in a second.
_POLITE = 0.5  # Metres of gap at which an obstacle turns away from the robot.
_NEAR = 7.0  # Metres; one that strays farther comes back somewhere else.
_TRIES = 30


class Crowd:
    """Obstacles that bounce off walls and give way to the robot.

    One that the robot corners or leaves behind disappears, and returns where there is room.
    """

    def __init__(
        self, floor: Floor, count: int, robot_radius: float, random: np.random.Generator
    ) -> None:
        self._floor = floor
        self._count = count
        self._touching = robot_radius + RADIUS
        self._random = random
        self.positions = np.empty((0, 2))
        self._headings = np.empty(0)

    def step(self, robot: Pose, seconds: float) -> None:
        """Move every obstacle on, around a robot at this pose."""
        if not self._count:
            return
        random, count = self._random, len(self.positions)
        away = self.positions - robot[:2]
        close = np.hypot(*away.T) < self._touching + _POLITE
        headings = np.where(close, np.arctan2(away[:, 1], away[:, 0]), self._headings)
        headings += random.normal(0.0, _WANDER * seconds**0.5, count)
        strides = _SPEED * seconds * _directions(headings)
        moves = self._fit(self.positions + strides)
        self.positions = self.positions + strides * moves[:, None]
        self._headings = np.where(moves, headings, random.uniform(-np.pi, np.pi, count))

        distances = np.hypot(*(self.positions - robot[:2]).T)
        stays = (distances > self._touching) & (distances < self._touching + _NEAR)
        self.positions, self._headings = self.positions[stays], self._headings[stays]
        self._refill(robot)

    def ranges(self, laser: Pose, angles: Array) -> Array:
        """Return the distance along each ray to the first obstacle, or infinity."""
        centres = laser.inverse().transform(self.positions)
        along = _directions(angles) @ centres.T
        depth = RADIUS**2 - (centres**2).sum(axis=1) + along**2
        entry = along - np.sqrt(np.maximum(depth, 0.0))
        return np.where((depth > 0) & (entry > 0), entry, np.inf).min(axis=1, initial=np.inf)

    def _refill(self, robot: Pose) -> None:
        missing = self._count - len(self.positions)
        bearings = self._random.uniform(-np.pi, np.pi, missing * _TRIES)
        distances = self._touching + self._random.uniform(_POLITE, _NEAR - 1, len(bearings))
        places = robot[:2] + distances[:, None] * _directions(bearings)
        chosen = np.flatnonzero(self._fit(places))[:missing]
        self.positions = np.concatenate([self.positions, places[chosen]])
        self._headings = np.concatenate([self._headings, bearings[chosen] + np.pi / 2])

    def _fit(self, points: Array) -> Array:
        return np.asarray(self._floor.clearance[self._floor.to_cells(points)] >= RADIUS)


def _directions(angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)])
