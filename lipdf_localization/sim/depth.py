"""Sensors that give point clouds: a lidar with 16 rings, a tilted dome lidar, a depth camera."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.sim.crowd import Crowd
from lipdf_localization.sim.room import Room
from lipdf_localization.sim.settings import SimSettings

_PERSON = 1.7  # Metres; the height of the crowd.
_CAMERA_REACH = 6.0  # Metres.
_CAMERA_NOISE_AT = 3.0  # Metres at which its noise is ``range_noise``; it grows with the square.


class Cloud(NamedTuple):
    """A point cloud in its sensor's frame.

    Attributes
    ----------
    points : (rows, columns, 3) float32 array
        NaN where nothing returned.
    times : (rows, columns) float32 array, or None
        Seconds after the stamp, as far as the sensor knows.
    """

    stamp: float
    frame: str
    points: Array
    times: Array | None


def _rings(_: np.random.Generator) -> Array:
    bearings = np.linspace(-math.pi, math.pi, 900, endpoint=False)
    return _directions(*np.meshgrid(bearings, np.radians(np.linspace(-15, 15, 16))))


def _dome(random: np.random.Generator) -> Array:
    """Return a pattern that never repeats, and that goes round many times in a sweep."""
    bearings = random.uniform(0, math.tau) + 0.0371 * np.arange(10_000)[None]
    return _directions(bearings, np.radians(random.uniform(-7, 52, bearings.shape)))


def _camera(_: np.random.Generator) -> Array:
    right, down = np.meshgrid(np.linspace(-0.95, 0.95, 160), np.linspace(-0.55, 0.55, 90))
    rays = np.stack([right, down, np.ones_like(right)], axis=-1)
    return np.asarray(rays / np.linalg.norm(rays, axis=-1, keepdims=True))


def _directions(bearings: Array, elevations: Array) -> Array:
    level = np.cos(elevations)
    return np.stack([level * np.cos(bearings), level * np.sin(bearings), np.sin(elevations)], -1)


# Each sensor's frame, its unit rays, and its roll, pitch and yaw in degrees.
_KINDS: dict[str, tuple[str, Callable[[np.random.Generator], Array], tuple[int, int, int]]] = {
    'rings': ('lidar', _rings, (0, 0, 0)),
    'dome': ('lidar', _dome, (0, 20, 0)),
    'depth_camera': ('camera_optical', _camera, (-95, 0, -90)),
}


class DepthSensor:
    """The sensor that the parameter ``sensor`` names.

    Attributes
    ----------
    frame : str
    place : Transform
        That frame in the base frame.
    angles : list of float
        Its roll, pitch and yaw there.
    sweeps : bool
        Whether its columns are taken one after the other.
    """

    def __init__(self, room: Room, settings: SimSettings, random: np.random.Generator) -> None:
        self._room, self._settings, self._random = room, settings, random
        self.frame, self._pattern, angles = _KINDS[settings.sensor]
        self.angles = [math.radians(angle) for angle in angles]
        rotation = Rotation.from_euler('xyz', self.angles)
        self._axes = rotation.as_matrix()
        position = settings.laser_x, 0.0, settings.sensor_height
        self.place = Transform(*position, *rotation.as_quat().tolist())
        self.sweeps = settings.sensor != 'depth_camera'

    def measure(self, poses_at: Callable[[int], Array], crowd: Crowd) -> Array:
        """Return a `Cloud`'s points; ``poses_at`` gives the sensor's pose for so many columns."""
        own = self._pattern(self._random)
        x, y, z = self._axes @ own.reshape(-1, 3).T
        level, height = np.maximum(np.hypot(x, y), 1e-9), self.place.z
        rays = np.tile(poses := poses_at(own.shape[1]), (len(own), 1))
        rays[:, 2] += np.arctan2(y, x)
        reach = self._settings.range_max
        reach = reach if self.sweeps else min(reach, _CAMERA_REACH)
        along = self._room.cast(rays, height, z / level, reach)
        middle = Pose(*poses[len(poses) // 2])
        people = crowd.ranges(middle, rays[:, 2] - middle.yaw)
        met = (people < along) & (height + np.minimum(people, along) * z / level < _PERSON)
        exact = np.where(met, people, along) / level
        growth = 1.0 if self.sweeps else (np.minimum(exact, reach) / _CAMERA_NOISE_AT) ** 2
        ranges = exact + growth * self._random.normal(0, self._settings.range_noise, len(exact))
        ranges[(exact >= reach) | (ranges <= 0)] = np.nan
        return (own * ranges.reshape(len(own), -1, 1)).astype(np.float32)
