"""Planar poses, which are also the rigid transforms between planar frames."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array

_new = tuple.__new__  # Twice as fast as a named tuple's own, and an update makes several poses.


def wrap_angle(angle: float) -> float:
    """Return the same direction within [-pi, pi]."""
    return math.remainder(angle, math.tau)


class Pose(NamedTuple):
    """A position in metres and an anticlockwise heading in radians."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def compose(self, other: 'Pose') -> 'Pose':
        """Return where ``other``, given in this pose's frame, lies in the parent frame."""
        (x, y, yaw), (forward, left, turn) = self, other
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = x + cos * forward - sin * left, y + sin * forward + cos * left
        return _new(Pose, (x, y, math.remainder(yaw + turn, math.tau)))

    def step_to(self, other: 'Pose') -> 'Pose':
        """Return ``other`` as seen from this pose: ``a.compose(a.step_to(b))`` is ``b``."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        east, north = other.x - self.x, other.y - self.y
        turn = math.remainder(other.yaw - self.yaw, math.tau)
        return _new(Pose, (cos * east + sin * north, cos * north - sin * east, turn))

    def scaled(self, factor: float) -> 'Pose':
        """Return the position times a factor, with the same heading."""
        return _new(Pose, (self.x * factor, self.y * factor, self.yaw))

    def inverse(self) -> 'Pose':
        """Return the parent frame's origin as seen from this pose."""
        return self.step_to(Pose())

    def distance_to(self, other: 'Pose') -> float:
        """Return the distance between the two positions."""
        return math.hypot(other.x - self.x, other.y - self.y)

    def transform(self, points: Array) -> Array:
        """Return (N, 2) points of this pose's frame in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return points @ np.array([[cos, sin], [-sin, cos]]) + (self.x, self.y)
