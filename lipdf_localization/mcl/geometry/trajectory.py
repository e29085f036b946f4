"""Poses in time, and their error against a reference."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose

_SAME_TIME = 0.01  # Seconds.
_LONGEST_GAP = 1.0  # Seconds across which a pose may be interpolated.


class Trajectory(NamedTuple):
    """(N,) stamps in seconds, and (N, 3) poses: x, y and yaw."""

    stamps: Array
    poses: Array

    @classmethod
    def from_poses(cls, stamped: Iterable[tuple[float, Pose | None]]) -> 'Trajectory':
        """Collect (stamp, pose) pairs, leaving out those without a pose."""
        rows = [(stamp, *pose) for stamp, pose in stamped if pose is not None]
        table = np.array(rows, dtype=float).reshape(-1, 4)
        return cls(table[:, 0], table[:, 1:])

    def at(self, stamps: Array) -> Array:
        """Return (M, 3) interpolated poses; NaN outside the trajectory and in its gaps."""
        if not len(self.stamps):
            return np.full((len(stamps), 3), np.nan)
        order = np.argsort(self.stamps, kind='stable')
        known, (x, y, yaw) = self.stamps[order], self.poses[order].T
        poses = np.column_stack([np.interp(stamps, known, v) for v in (x, y, np.unwrap(yaw))])
        padded = np.concatenate([[-np.inf], known, [np.inf]])
        index = np.searchsorted(known, stamps)
        since, until = stamps - padded[index], padded[index + 1] - stamps
        poses[(np.minimum(since, until) > _SAME_TIME) & (since + until > _LONGEST_GAP)] = np.nan
        return poses

    @property
    def period(self) -> float:
        """The median time between poses."""
        return (
            float(np.median(np.diff(np.sort(self.stamps)))) if len(self.stamps) > 1 else math.inf
        )


class Errors(NamedTuple):
    """The (M,) stamps that were compared, and the errors there in metres and radians."""

    stamps: Array
    position: Array
    heading: Array

    @property
    def rmse(self) -> float:
        """The root mean square of the position error; NaN if nothing was compared."""
        return _root_mean_square(self.position)

    @property
    def heading_rmse(self) -> float:
        """The same for the heading."""
        return _root_mean_square(self.heading)


def compare(estimate: Trajectory, reference: Trajectory) -> Errors:
    """Return the errors at the stamps of the sparser trajectory, with no alignment."""
    dense, sparse = sorted((estimate, reference), key=lambda trajectory: trajectory.period)
    x, y, yaw = (dense.at(sparse.stamps) - sparse.poses).T
    known = ~np.isnan(x)
    heading = np.abs((yaw[known] + math.pi) % math.tau - math.pi)
    return Errors(sparse.stamps[known], np.hypot(x, y)[known], heading)


def _root_mean_square(values: Array) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan
