"""The beam sensor model (Thrun, Burgard and Fox, Probabilistic Robotics, 6.3)."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.beams import Beams
from lipdf_localization.mcl.field_model import fulcrum_stride, hit_width, random_density
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.walls import Walls

_TRACED_SIGMAS = 5.0  # A wall farther behind a reading than this changes nothing.
_CHUNK = 1 << 17  # Rays at a time, which bounds the memory.


class BeamModel:
    """Weigh a beam by how its range compares with that of a ray cast in the map.

    Log-likelihoods are counted up from that of a scan of random readings, so none is negative.
    """

    lattice_sigmas = 2.5  # A fulcrum costs as much as a particle.
    fewest_for_lattice = 10_000  # Particles times beams.

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        self._walls = walls
        self._cast_rays = operations(settings.backend).cast_rays
        self.stride = fulcrum_stride(settings, walls)
        self._sigma = hit_width(settings, walls.resolution) / walls.resolution
        floor = random_density(settings)
        self._hit = settings.z_hit / floor
        self._short = settings.z_short * settings.lambda_short / floor
        self._decay = settings.lambda_short * walls.resolution

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the (N,) float32 log-likelihoods of (N, 3) poses in cells."""
        laser = complex(beams.laser_x, beams.laser_y)
        rays = beams.ends.view(np.complex64)[:, 0].astype(complex) - laser
        ranges, angles = np.abs(rays), np.angle(rays)
        limits = ranges + _TRACED_SIGMAS * self._sigma
        short = (self._short * np.exp(-self._decay * ranges)).astype(np.float32)
        # A ray stops at a cell's edge, but the surface that made the cell lies within it.
        expected_hit = (ranges - 0.5).astype(np.float32)
        out = np.empty(len(poses), dtype=np.float32)
        size = max(_CHUNK // len(rays), 1)
        for first in range(0, len(poses), size):
            starts = np.array(poses[first : first + size].T, dtype=float, order='C')
            shift = laser * np.exp(1j * starts[2])
            starts[:2] += shift.real, shift.imag
            cast = np.empty((starts.shape[1], len(rays)))
            self._cast_rays(self._walls.squared, starts, angles, limits, cast)
            gap = (cast.astype(np.float32) - expected_hit) / self._sigma
            ratio = self._hit * np.exp(-0.5 * np.minimum(gap * gap, 50)) + short * (gap > 0)
            out[first : first + size] = np.log(1 + ratio).sum(axis=1) * beams.weight
        return out

    def lattice_cost(self, grid: Grid) -> float:
        """Return the number of poses that cost as much as a lattice."""
        return math.prod(grid.shape)

    def on_lattice(self, grid: Grid, beams: Beams) -> Array:
        """Return the log-likelihoods on a lattice."""
        return self(grid.points(), beams).reshape(grid.shape)
