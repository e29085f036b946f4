"""Covariances on their way between the map's frame and the filter's cells.

A ``spread`` is the six covariances xx, xy, yy, xa, ya and aa, in cells and radians.
"""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.constants import SPREAD
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.occupancy import MAX_COORDINATE
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.world.walls import Walls

# Standard deviations in metres and radians. A given pose is never exact, and a cloud wider than
# the widest is too thin to find anything: the search covers the rest.
_NARROWEST, _WIDEST = (0.08, 0.04), (1.0, 0.6)
_FOUND = (0.05, 0.02)
_IN_DOUBT = (1.0, 0.5)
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


def given(walls: Walls, pose: Pose, covariance: Array | None) -> tuple[Pose, Array]:
    """Return a map pose and its covariance in cells, neither too narrow nor too wide."""
    check_pose(pose, covariance)
    matrix = np.zeros((3, 3)) if covariance is None else np.clip(covariance, -1e6, 1e6)
    variances, axes = np.linalg.eigh((matrix + matrix.T)[:2, :2] / 2)
    cos, sin = math.cos(walls.origin.yaw), math.sin(walls.origin.yaw)
    axes = np.array([[cos, sin], [-sin, cos]]) @ axes / walls.resolution
    in_cells = np.zeros((3, 3))
    in_cells[:2, :2] = axes * np.clip(variances, _NARROWEST[0] ** 2, _WIDEST[0] ** 2) @ axes.T
    in_cells[2, 2] = np.clip(matrix[2, 2], _NARROWEST[1] ** 2, _WIDEST[1] ** 2)
    x, y, yaw = walls.to_cells(Pose(*map(float, pose)))
    x, y = np.clip([x, y], -_FARTHEST, _FARTHEST).tolist()
    return Pose(x, y, yaw), in_cells


def found(walls: Walls) -> Array:
    """Return the covariance in cells of a pose that a search has matched to a scan."""
    position = max(_FOUND[0] / walls.resolution, 1.0)
    return np.diag([position, position, _FOUND[1]]) ** 2


def in_doubt(
    walls: Walls, spread: tuple[float, ...], pose: Pose | None, rivals: Array
) -> tuple[float, ...]:
    """Return a spread widened to cover the (K, 3) rivals of a pose that may be wrong."""
    position = _IN_DOUBT[0] / walls.resolution
    wider = np.diag([position, position, _IN_DOUBT[1]]) ** 2
    if pose is not None and len(rivals):
        offsets = rivals - pose
        offsets[:, 2] = wrap(offsets[:, 2])
        wider += offsets.T @ offsets / len(rivals)
    return tuple((wider[SPREAD] + spread).tolist())


def in_map(walls: Walls, spread: tuple[float, ...]) -> Array:
    """Return a spread as the (3, 3) covariance of x, y and yaw in the map frame."""
    xx, xy, yy, xa, ya, aa = spread
    yaw, size = walls.origin.yaw, walls.resolution
    cos, sin = math.cos(yaw) * size, math.sin(yaw) * size
    both, twice = cos * sin, 2 * cos * sin * xy
    xa, ya = cos * xa - sin * ya, sin * xa + cos * ya
    cos, sin = cos * cos, sin * sin
    xy = both * (xx - yy) + (cos - sin) * xy
    xx, yy = abs(cos * xx + sin * yy - twice), abs(sin * xx + cos * yy + twice)
    return np.array((xx, xy, xa, xy, yy, ya, xa, ya, abs(aa))).reshape(3, 3)
