"""Refine the filter's pose against the map's surfaces, to well under a cell."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import SURFACE_SIDE
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.prepared import PreparedMap

_DEPTH_MEMORY = 1000.0  # Points.


class Refinement:
    """Aligns a scan with lines through the occupied cells. Poses are in the grid's frame.

    Attributes
    ----------
    covariance : (3, 3) array
        Of the last refined pose, in the map's frame.
    skew : tuple of float
        How the last scan's misfit grows with the sweep's duration: the slope and the curvature.
    """

    def __init__(self, prepared: PreparedMap, settings: LocalizerSettings) -> None:
        self._refine, self._prepared = operations(settings.backend).refine, prepared
        self._is_on = settings.refine_pose
        self._lines = np.zeros((SURFACE_SIDE, SURFACE_SIDE, 5), dtype=np.int32)
        # How far before those lines the beams end: in a drawn plan at the face of a wall, but in
        # a SLAM map in its middle.
        self.depth = 0.0
        self.covariance = np.zeros((3, 3))
        self.skew = (0.0, 0.0)

    def __call__(
        self, points: Array, pose: Pose, spread: Array, noise: Array, velocity: tuple[float, ...]
    ) -> Pose:
        """Return a better pose than one whose covariance in the base frame is the sum given."""
        prepared = self._prepared
        walls = prepared.walls
        step, weight, misfit, slope, curvature = self._refine(
            walls.squared,
            self._lines,
            prepared.scale,
            points if self._is_on else points[:0],
            pose,
            spread,
            noise,
            self.depth,
            velocity,
            walls.origin.yaw,
            self.covariance,
        )
        self.depth += misfit / (weight + _DEPTH_MEMORY) - self.depth / _DEPTH_MEMORY
        self.skew = slope, curvature
        return pose.compose(step)
