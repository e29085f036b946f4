"""The likelihood-field sensor model (Thrun, Burgard and Fox, Probabilistic Robotics, 6.4)."""

import functools
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.constants import MAX_LATTICE_SIDE, ROW
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

# Random readings are spread over this range whatever the laser's, so one field serves all.
RANDOM_RANGE = 20.0  # Metres.
LOWEST_DENSITY = 1e-4  # Relative to a hit's, so that no single beam can veto a pose.


def hit_width(settings: LocalizerSettings, resolution: float) -> float:
    """Return ``sigma_hit`` in metres, but no finer than the map."""
    return max(settings.sigma_hit, resolution)


def random_density(settings: LocalizerSettings) -> float:
    """Return the likelihood of a reading that nothing in the map explains."""
    return max(settings.z_rand / RANDOM_RANGE, settings.z_hit * LOWEST_DENSITY, 1e-9)


def fulcrum_stride(settings: LocalizerSettings, walls: Walls) -> int:
    """Return the cells between fulcrums: about one hit's width at most."""
    return min(
        int(hit_width(settings, walls.resolution) / walls.resolution + 0.4), walls.max_stride
    )


def quantize(log_likelihood: Array) -> tuple[Array, float]:
    """Return a falling table as uint8 levels above its last entry, and the nats per level."""
    above = log_likelihood - log_likelihood[-1]
    nats = max(float(above[0]), 1e-9) / 255
    return np.rint(above / nats).astype(np.uint8), nats


class FieldModel:
    """Weigh a beam by the distance from its end to the nearest wall.

    Log-likelihoods are counted up from that of a scan which meets no wall, so none is negative.

    Attributes
    ----------
    field : (rows, columns) uint8 array
        The log-likelihood of a beam that ends in each cell, in units of `nats`.
    """

    lattice_sigmas = 3.5  # Fulcrums cost next to nothing here, and strays do.
    fewest_for_lattice = 220_000  # Particles times beams that repay a lattice made in NumPy.

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        self._operations = operations(settings.backend)
        self.stride = fulcrum_stride(settings, walls)
        sigma, floor = hit_width(settings, walls.resolution), random_density(settings)

        def log_likelihood(distance: Array) -> Array:
            capped = np.minimum(distance, settings.laser_likelihood_max_dist)
            return np.log(settings.z_hit * np.exp(-0.5 * (capped / sigma) ** 2) + floor)

        levels, self.nats = quantize(walls.tabulate(log_likelihood))
        self.field = levels[walls.squared]

    @functools.cached_property
    def planes(self) -> Array:
        """The field as (rows, stride, columns / stride), where a row of fulcrums is one run."""
        rows, columns = self.field.shape
        planes = np.zeros((rows, self.stride, math.ceil(columns / self.stride)), dtype=np.uint8)
        for phase in range(self.stride):
            part = self.field[:, phase :: self.stride]
            planes[:, phase, : part.shape[1]] = part
        return planes

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the (N,) float32 log-likelihoods of (N, 3) poses in cells."""
        out = np.empty(len(poses), dtype=np.float32)
        rows = np.ascontiguousarray(poses.T, dtype=np.float32)
        self._operations.weigh(self.field, rows, beams.ends, self.nats * beams.weight, out)
        return out

    def lattice_cost(self, grid: Grid) -> float:
        """Return the number of poses that cost as much as a lattice."""
        columns, rows, headings = grid.shape
        return 3.0 * headings * rows * math.ceil(columns / ROW)

    def on_lattice(self, grid: Grid, beams: Beams) -> Array:
        """Return the log-likelihoods on a lattice whose fulcrums are `stride` cells apart.

        The scan is rotated once per heading, and each beam then serves every position.
        """
        columns, rows, headings = grid.shape
        height, stride, plane = self.planes.shape
        width, side = stride * plane, MAX_LATTICE_SIDE * stride
        ends = np.exp(1j * grid.axes()[2])[:, None] * beams.ends.view(np.complex64).T
        column = np.clip(ends.real + grid.low[0], 0, width - side).astype(np.int32)
        row = np.clip(ends.imag + grid.low[1], 0, height - side).astype(np.int32)
        offsets = row * width + column % stride * plane + column // stride
        starts = np.add.outer(np.arange(rows) * stride * width, np.arange(0, columns, ROW))
        sums = np.empty((headings, starts.size, ROW), dtype=np.float32)
        self._operations.sum_rows(
            self.planes.reshape(-1), starts.astype(np.int32).ravel(), offsets, sums
        )
        values = sums.reshape(headings, rows, -1)[:, :, :columns].T
        return np.ascontiguousarray(values) * (self.nats * beams.weight)
