"""A laser scan and the laser's place on the robot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.pose import Pose

MAX_BEAMS = 100_000
MAX_MOUNT_OFFSET = 100.0


class Mount(NamedTuple):
    """A laser's position in the base frame, and its x and y axes projected onto the floor.

    The axes keep what a yaw cannot: an upside-down laser sweeps the other way, and a tilted
    one's ranges are longer than their shadows.
    """

    x: float = 0.0
    y: float = 0.0
    forward_x: float = 1.0
    forward_y: float = 0.0
    left_x: float = 0.0
    left_y: float = 1.0

    @classmethod
    def from_quaternion(cls, x: float, y: float, rotation: Sequence[float]) -> 'Mount':
        """Build a mount from a rotation (x, y, z, w) of any length but zero."""
        length = math.hypot(*rotation)
        if not (1e-6 < length < math.inf and math.hypot(x, y) <= MAX_MOUNT_OFFSET):
            raise InputError(f'the laser mount is not valid: ({x}, {y}), {tuple(rotation)}')
        i, j, k, w = (value / length for value in rotation)
        forward = 1 - 2 * (j * j + k * k), 2 * (i * j + k * w)
        left = 2 * (i * j - k * w), 1 - 2 * (i * i + k * k)
        return cls(float(x), float(y), *forward, *left)

    @classmethod
    def from_angles(
        cls, x: float, y: float, roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0
    ) -> 'Mount':
        """Build a mount from fixed-axis angles, as in a URDF."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        level, lean, upright = math.cos(pitch), math.sin(pitch) * math.sin(roll), math.cos(roll)
        left = cos * lean - sin * upright, sin * lean + cos * upright
        return cls(float(x), float(y), cos * level, sin * level, *left)


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a laser. Ray ``i`` points at ``angle_min + i * angle_increment``.

    Attributes
    ----------
    stamp : float
        The time of the first ray, in seconds.
    ranges : (B,) float32 array
        Only readings strictly between ``range_min`` and ``range_max`` are returns. A
        ``range_max`` that is not positive and finite sets no limit.
    time_increment : float
        Seconds between rays; zero for an instantaneous scan.
    frame : str
        Tells lasers apart.
    angles, times : (B,) float32 arrays, optional
        For rays that are not evenly spaced, as those taken from a point cloud: each one's angle,
        in order around the sensor, and its time in seconds after the stamp. They replace what
        the increments imply.
    odometry_near : callable, optional
        Takes seconds after the stamp, and gives the base's pose then as seen from its pose at
        the stamp, or None where that is unknown. It makes de-skewing more exact.
    """

    stamp: float
    ranges: Array
    angle_min: float
    angle_increment: float
    range_min: float = 0.0
    range_max: float = math.inf
    mount: Mount = Mount()  # noqa: RUF009
    time_increment: float = 0.0
    frame: str = ''
    angles: Array | None = None
    times: Array | None = None
    odometry_near: Callable[[float], Pose | None] | None = None

    def __post_init__(self) -> None:
        # Always a copy: message buffers may be read-only, unaligned or reused.
        object.__setattr__(self, 'ranges', np.array(self.ranges, dtype=np.float32).reshape(-1))
        if len(self.ranges) > MAX_BEAMS:
            raise InputError(f'the scan has {len(self.ranges)} rays; the limit is {MAX_BEAMS}')
        if not (abs(self.angle_min) <= 100.0 and abs(self.angle_increment) <= math.tau):
            raise InputError(
                f'the scan has angle_min {self.angle_min} and angle_increment '
                f'{self.angle_increment}, which are not angles in radians'
            )
        for name in ('angles', 'times'):
            if getattr(self, name) is not None:
                values = np.array(getattr(self, name), dtype=np.float32).reshape(-1)
                if len(values) != len(self.ranges) or not np.isfinite(values).all():
                    raise InputError(f"the scan's {name} must be finite, and one for each range")
                object.__setattr__(self, name, values)
        if not math.isfinite(self.stamp):
            raise InputError(f'the scan is stamped {self.stamp}')

    def returns(self) -> Array:
        """Return the indices of the readings that are returns."""
        limit = self.range_max if self.range_max > 0 else math.inf
        return np.flatnonzero((self.ranges > max(0.0, self.range_min)) & (self.ranges < limit))

    def end_points(self) -> Array:
        """Return every return as an (M, 2) point in the base frame."""
        rays = self.returns()
        angles = self.angle_min + self.angle_increment * rays
        if self.angles is not None:
            angles = self.angles[rays].astype(float)
        local = self.ranges[rays, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return local @ np.reshape(self.mount[2:], (2, 2)) + self.mount[:2]
