"""Turn a point cloud into a scan: on each bearing, the nearest surface within a height band."""

import math
from collections.abc import Callable

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.feed.floor import FloorFinder
from lipdf_localization.mcl.feed.points import Points, time_scale
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount, Scan

_SECTORS = 720
_PLANAR_SECTORS = 2880  # Enough to keep the rays of most lasers apart.
_NEAREST, _FARTHEST = 0.05, 1000.0  # Metres.
# The nearest point alone would be the noisiest, so those just behind it are averaged in.
_SURFACE_DEPTH = 0.1, 0.03  # Metres, and metres for each metre of range.
_FLAT = 0.1  # Metres of height that a planar cloud may span.
_LATEST = 1.0  # Seconds between a point and its stamp.
_SAMPLE, _FLOOR_SAMPLE = 256, 2048  # Points.
_FLOOR_PERIOD = 10  # Clouds. The floor is sought in this many at first, then once in as many.
_ANY_HEIGHT = -_FARTHEST, _FARTHEST


class Flattener:
    """Makes scans of the clouds of one frame."""

    def __init__(
        self, frame: str, settings: RobotSettings, notify: Callable[[str, str], None]
    ) -> None:
        self._frame, self._notify = frame, notify
        self._band = settings.cloud_min_height, settings.cloud_max_height
        self._reach = max(settings.laser_min_range, _NEAREST), _FARTHEST
        self._sum_surfaces = operations(settings.backend).nearest_surfaces
        self._floor, self._clouds = FloorFinder(), 0
        self._band_was_met = False

    def __call__(
        self, points: Points, place: Transform, sensor: Transform, base_height: float | None
    ) -> Scan:
        """Return the scan of a cloud.

        Parameters
        ----------
        place, sensor : Transform
            The cloud's frame and the sensor, both in the base frame. Mostly they are the same.
        base_height : float or None
            The base's height above the floor, or None to find it in the clouds.
        """
        level = sensor.planar()
        transform = _matrix(Transform.from_pose(level).inverse().compose(place))
        own, times = points.sample(_SAMPLE)
        heights = own @ transform[2, :3] + transform[2, 3]
        if self._is_planar(points, transform, own, heights):
            sums = self._sums(points, transform, _ANY_HEIGHT, _PLANAR_SECTORS)
        else:
            if base_height is None:
                base_height = self._find_floor(points, transform, sensor.z)
            band = self._band[0] - base_height, self._band[1] - base_height
            sums = self._sums(points, transform, band, _SECTORS)
            self._band_was_met |= bool(len(sums))
            if len(own) and not self._band_was_met:
                self._explain_emptiness(heights + base_height)
        x, y, raw_times = sums[:, 2:].T / sums[:, 1]
        angles = np.arctan2(y, x)
        return Scan(
            points.stamp,
            np.hypot(x, y),
            float(angles[0]) if len(angles) else 0.0,
            _spacing(angles),
            mount=Mount.from_angles(level.x, level.y, yaw=level.yaw),
            frame=self._frame,
            angles=angles,
            times=None if times is None else _seconds(raw_times, times, points.stamp),
        )

    def _sums(
        self, points: Points, transform: Array, band: tuple[float, float], sectors: int
    ) -> Array:
        """Return the rows of `nearest_surfaces` for the sectors that have a point."""
        out = np.empty((sectors, 5))
        self._sum_surfaces(*points[1:], transform, band, self._reach, _SURFACE_DEPTH, out)
        return out[out[:, 1] > 0]

    def _is_planar(self, points: Points, transform: Array, own: Array, heights: Array) -> bool:
        """Tell a 2-D laser's cloud, at any height or tilt, from a view of nothing but floor."""
        if not len(own):
            return False
        if not own[:, 2].any():
            return True
        if heights.max() - heights.min() > _FLAT:
            return False
        total = points.shape[0] * points.shape[1]
        returns = total * len(own) / min(total, _SAMPLE)
        # An outline hides nothing behind it, whereas a floor goes on behind its nearest points.
        return bool(self._sums(points, transform, _ANY_HEIGHT, _SECTORS)[:, 1].sum() > returns / 2)

    def _find_floor(self, points: Points, transform: Array, sensor_height: float) -> float:
        self._clouds += 1
        if self._clouds < _FLOOR_PERIOD or not self._clouds % _FLOOR_PERIOD:
            own, _ = points.sample(_FLOOR_SAMPLE)
            self._floor.add(own @ transform[:, :3].T + transform[:, 3], sensor_height)
        return self._floor.base_height

    def _explain_emptiness(self, heights: Array) -> None:
        low, high = self._band
        self._notify(
            'empty band',
            f'a cloud of {self._frame} has no point from {low:g} to {high:g} m above the floor '
            f'(its points lie from {heights.min():.2f} to {heights.max():.2f} m); if that lasts, '
            'check its transform, base_height, cloud_min_height and cloud_max_height',
        )


def _matrix(transform: Transform) -> Array:
    x, y, z, i, j, k, w, _ = transform
    return np.array(
        [
            [1 - 2 * (j * j + k * k), 2 * (i * j - k * w), 2 * (i * k + j * w), x],
            [2 * (i * j + k * w), 1 - 2 * (i * i + k * k), 2 * (j * k - i * w), y],
            [2 * (i * k - j * w), 2 * (j * k + i * w), 1 - 2 * (i * i + j * j), z],
        ]
    )


def _spacing(angles: Array) -> float:
    """Return the median angle between neighbouring rays."""
    gaps = np.sort(angles[1:] - angles[:-1])
    return float(gaps[len(gaps) // 2]) if len(gaps) else math.tau / _SECTORS


def _seconds(raw: Array, sample: Array, stamp: float) -> Array | None:
    """Return the rays' times in seconds after the stamp, or None if they make no sense."""
    scale = time_scale(sample, stamp)
    if scale is None:
        return None
    seconds = raw * scale[0] - scale[1]
    return seconds if (np.abs(seconds) <= _LATEST).all() else None
