"""Refine the filter's pose against the map's surfaces, to well under a cell."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ALIGNED, SURFACE_SIDE
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.prepared import PreparedMap

_DEPTH_MEMORY = 1000.0  # Points.
_LOOSER = 0.15  # The fall in the share of points on surfaces at which a glance is not believed.
_PATIENCE = 10.0  # Standard deviations of the pose; in such a step, wheels add little error.
_FARTHEST = 0.15  # Metres of a correction; a longer one has slid from surface to surface.
_CARRYING = 0.06**2  # The variance of such a short step, over its square.
_ARM = 0.3  # Metres; about how far a laser sits from the base, which an error in a turn moves.
_NO_VELOCITY = (0.0, 0.0, 0.0)


class Refinement:
    """Keeps the best pose, by aligning scans with lines through the occupied cells.

    Attributes
    ----------
    covariance : (3, 3) array
        Of that pose, in the map's frame.
    skew : tuple of float
        How the last scan's misfit grows with the sweep's duration: the slope and the curvature.
    """

    def __init__(self, prepared: PreparedMap, settings: LocalizerSettings) -> None:
        self._loop, self._prepared = operations(settings.backend).refine, prepared
        self._is_on = settings.refine_pose
        self._lines = np.zeros((SURFACE_SIDE, SURFACE_SIDE, 5), dtype=np.int32)
        # How far before those lines the beams end: in a drawn plan at the face of a wall, but in
        # a SLAM map in its middle.
        self._depth = 0.0
        self._in_grid = self._in_map = self._at = Pose()  # The pose, and where on the path.
        self._prior, self._share = (np.zeros((3, 3)),) * 2, 0.0
        self.covariance, self.skew = np.zeros((3, 3)), (0.0, 0.0)

    def take_over(self, other: 'Refinement') -> None:
        """Go on from a refinement with another map or other parameters."""
        self.covariance, self._depth = other.covariance, other._depth
        self._in_map, self._at = other._in_map, other._at

    def carried_to(self, path: Pose) -> tuple[Pose, Array]:
        """Return the best pose in the map and its covariance, at a pose of the robot's path."""
        covariance = self.covariance.copy()
        if path is self._at:
            return self._in_map, covariance
        step = self._at.step_to(path)
        turn = _CARRYING * step.yaw**2
        added = _CARRYING * (step.x**2 + step.y**2) + _ARM**2 * turn
        covariance[0, 0] = covariance.item(0) + added
        covariance[1, 1] = covariance.item(4) + added
        covariance[2, 2] = covariance.item(8) + turn
        return self._in_map.compose(step), covariance

    def __call__(
        self,
        points: Array,
        pose: Pose,
        path: Pose,
        prior: tuple[Array, Array],
        velocity: tuple[float, ...],
        limit: float,
    ) -> Pose:
        """Keep and return a better pose in the grid's frame than the filter's.

        ``prior`` is that one's covariance in the base frame, as two parts to be added. The
        position moves by at most ``limit`` metres.
        """
        self._prior = prior
        step, self._share = self._align(points if self._is_on else points[:0], pose, velocity)
        if (length := math.hypot(step[0], step[1])) > (limit := min(limit, _FARTHEST)):
            step = Pose(*(part * limit / length for part in step))
        self._keep(pose.compose(step), path)
        return self._in_grid

    def patience(self) -> float:
        """Return the metres that the wheels may carry the pose before a `glance`; 0 for none."""
        if self._share <= 2 * _LOOSER:
            return 0.0
        return _PATIENCE * math.sqrt(self.covariance.item(0) + self.covariance.item(4))

    def glance(self, points: Array, path: Pose) -> bool:
        """Refine the pose a little way on, and keep it if the scan fits as the last did."""
        guess = self._in_grid.compose(self._at.step_to(path))
        step, share = self._align(points, guess, _NO_VELOCITY)
        if share < self._share - _LOOSER or math.hypot(step[0], step[1]) > ALIGNED:
            return False
        self._keep(guess.compose(step), path)
        return True

    def _keep(self, pose: Pose, path: Pose) -> None:
        self._in_grid, self._at = pose, path
        self._in_map = self._prepared.walls.origin.compose(pose)

    def _align(self, points: Array, pose: Pose, velocity: tuple[float, ...]) -> tuple[Pose, float]:
        """Return the correction to a pose, and the share of the points that then fit."""
        prepared, (spread, noise) = self._prepared, self._prior
        step, weight, misfit, slope, curvature = self._loop(
            prepared.walls.squared,
            self._lines,
            prepared.scale,
            points,
            pose,
            spread,
            noise,
            self._depth,
            velocity,
            prepared.walls.origin.yaw,
            self.covariance,
        )
        self._depth += misfit / (weight + _DEPTH_MEMORY) - self._depth / _DEPTH_MEMORY
        self.skew = slope, curvature
        return step, weight / (len(points) or 1)
