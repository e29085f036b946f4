"""Covariances of x, y and yaw: of a pose that is given, found or in doubt."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.occupancy import MAX_COORDINATE
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.world.walls import Walls

# Standard deviations in metres and radians. A given pose is never exact, and a cloud wider than
# the widest is too thin to find anything: the search covers the rest.
_NARROWEST, _WIDEST = (0.08, 0.04), (1.0, 0.6)
FOUND = np.diag([0.05, 0.05, 0.02]) ** 2
_IN_DOUBT = np.diag([1.0, 1.0, 0.5]) ** 2
_FARTHEST = 1e6  # Cells; beyond, single precision no longer resolves a step.


def check_pose(pose: Pose, covariance: Array | None) -> None:
    """Raise `InputError` unless a map pose and its covariance can be started from."""
    if not all(math.fabs(value) <= MAX_COORDINATE for value in pose):
        raise InputError(
            f'the initial pose must be finite and within {MAX_COORDINATE:g} m, not {tuple(pose)}'
        )
    if covariance is not None and not (
        np.shape(covariance) == (3, 3) and np.isfinite(covariance).all()
    ):
        raise InputError("the initial pose's covariance must be 3 x 3 and finite")


def turned(covariance: Array, yaw: float) -> Array:
    """Return a covariance in the parent of a frame that is turned by ``yaw``."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    turn = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    return turn @ covariance @ turn.T


def given(walls: Walls, pose: Pose, covariance: Array | None) -> tuple[Pose, Array]:
    """Return a map pose and its covariance in the grid's frame, not too narrow nor too wide."""
    check_pose(pose, covariance)
    matrix = np.zeros((3, 3)) if covariance is None else np.clip(covariance, -1e6, 1e6)
    variances, axes = np.linalg.eigh((matrix + matrix.T)[:2, :2] / 2)
    bounded = np.zeros((3, 3))
    bounded[:2, :2] = axes * np.clip(variances, _NARROWEST[0] ** 2, _WIDEST[0] ** 2) @ axes.T
    bounded[2, 2] = np.clip(matrix[2, 2], _NARROWEST[1] ** 2, _WIDEST[1] ** 2)
    x, y, yaw = walls.origin.step_to(Pose(*map(float, pose)))
    x, y = np.clip([x, y], -_FARTHEST * walls.resolution, _FARTHEST * walls.resolution).tolist()
    return Pose(x, y, yaw), turned(bounded, -walls.origin.yaw)


def in_doubt(covariance: Array, pose: Pose | None, rivals: Array) -> Array:
    """Return a covariance widened to cover the (K, 3) rivals of a pose that may be wrong."""
    wider = covariance + _IN_DOUBT
    if pose is not None and len(rivals):
        offsets = rivals - pose
        offsets[:, 2] = wrap(offsets[:, 2])
        wider += offsets.T @ offsets / len(rivals)
    return wider
