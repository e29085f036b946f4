"""The beam sensor model (Thrun, Burgard and Fox, Probabilistic Robotics, 6.3)."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.field_model import fulcrum_stride, hit_width, random_density
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls


class BeamModel:
    """Weigh a beam by how its range compares with that of a ray cast in the map.

    Log-likelihoods are counted up from that of a scan of random readings, so none is negative.
    """

    lattice_sigmas = 2.5  # A fulcrum costs as much as a particle.

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        self._squared = walls.squared
        self._weigh = operations(settings.backend).weigh_ranges
        self.stride = fulcrum_stride(settings, walls)
        # The particles times beams that repay placing a lattice; NumPy's rays cost far more.
        self.fewest_for_lattice = 16_000 if resolve_backend(settings.backend) != 'numpy' else 3000
        floor = random_density(settings)
        self._mixture = (
            hit_width(settings, walls.resolution) / walls.resolution,
            settings.z_hit / floor,
            settings.z_short * settings.lambda_short / floor,
            settings.lambda_short * walls.resolution,
        )

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the (N,) float32 log-likelihoods of (N, 3) poses in cells."""
        out = np.empty(len(poses), dtype=np.float32)
        rows = np.ascontiguousarray(poses.T, dtype=np.float32)
        ends, x, y, weight = beams
        self._weigh(self._squared, rows, ends, (x, y), self._mixture, weight, out)
        return out

    def lattice_cost(self, grid: Grid) -> float:
        """Return the number of poses that cost as much as a lattice."""
        return math.prod(grid.shape)

    def on_lattice(self, grid: Grid, beams: Beams) -> Array:
        """Return the log-likelihoods on a lattice."""
        return self(grid.points(), beams).reshape(grid.shape)
