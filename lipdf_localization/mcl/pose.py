"""Planar poses, which are also the rigid transforms between planar frames."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array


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
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * other.x - sin * other.y,
            self.y + sin * other.x + cos * other.y,
            wrap_angle(self.yaw + other.yaw),
        )

    def step_to(self, other: 'Pose') -> 'Pose':
        """Return ``other`` as seen from this pose: ``a.compose(a.step_to(b))`` is ``b``."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        east, north = other.x - self.x, other.y - self.y
        return Pose(
            cos * east + sin * north, cos * north - sin * east, wrap_angle(other.yaw - self.yaw)
        )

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
