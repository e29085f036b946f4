"""The paper's robot: its motion (equation 40), its laser and its likelihood (equation 41)."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.localization.world import CELL, MAX_RANGE, make_map, make_path
from lipdf_localization.mcl.occupancy import FREE
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.mcl.world.walls import Walls

RANGE_SIGMA = math.sqrt(5.0) * CELL
GATE = 3.0  # Standard deviations beyond which a reading is not associated with its prediction.
START_REACH = (1.0, 1.0, math.radians(3.0))  # The first particles lie this far either side of S.

# The motion noise's variance is these shares of the distance in cells and of the turn in degrees.
_VARIANCE_PER_STEP = np.array([0.2 * CELL, 0.05 * math.radians(1.0)])


class Sweep(NamedTuple):
    """One turn of the laser: (B,) angles from the heading, and (B,) ranges."""

    angles: Array
    ranges: Array
    gate: float = GATE


class Robot:
    """The model that every filter shares; states are x, y and a heading that is not wrapped."""

    def __init__(self, backend: str) -> None:
        self.occupancy, self.path = make_map(), make_path()
        self.backend, self.walls = backend, Walls(self.occupancy)
        self._caster = RayCaster(self.occupancy, backend)

    def drive(self, beams: int, gate: float, seed: int) -> tuple[Array, list[Sweep]]:
        """Return noisy odometry, (23, 2) distances and turns, and the sweep at each stop."""
        rng = np.random.default_rng([seed, 0])
        east, north, turns = np.diff(self.path, axis=0).T
        odometry = _disturb(np.column_stack([np.hypot(east, north), turns]), rng)
        angles = np.arange(beams) * (math.tau / beams)
        readings = rng.normal(self._caster.cast(self.path, angles, MAX_RANGE), RANGE_SIGMA)
        return odometry, [Sweep(angles, ranges, gate) for ranges in readings]

    def initial(self, count: int, rng: np.random.Generator) -> Array:
        """Draw (count, 3) poses around the first stop."""
        return self.path[0] + rng.uniform(-1.0, 1.0, (count, 3)) * START_REACH

    def move(self, particles: Array, control: Array, rng: np.random.Generator) -> Array:
        """Drive each particle ahead and then turn it, by a (2,) odometry reading with noise."""
        distance, turn = _disturb(control, rng, len(particles)).T
        heading = particles[:, 2]
        steps = [distance * np.cos(heading), distance * np.sin(heading), turn]
        return particles + np.column_stack(steps)

    def log_likelihood(self, particles: Array, observation: Sweep) -> Array:
        """Compare the sweep with rays cast from (N, 3) poses, or from one (3,) pose."""
        angles, ranges, gate = observation
        misses = self._caster.cast(particles, angles, MAX_RANGE) - ranges
        misses = misses.clip(-gate * RANGE_SIGMA, gate * RANGE_SIGMA)
        return np.einsum('nb,nb->n', misses, misses) * (-0.5 / RANGE_SIGMA**2)

    def is_free(self, particles: Array) -> Array:
        """Return which of (N, 3) poses are not in an obstacle; the outer walls have no end."""
        cells = self.occupancy.cells
        rows = (particles[:, 1] / CELL).astype(int).clip(0, cells.shape[0] - 1)
        columns = (particles[:, 0] / CELL).astype(int).clip(0, cells.shape[1] - 1)
        return cells[rows, columns] == FREE


def _disturb(steps: Array, rng: np.random.Generator, count: int | None = None) -> Array:
    """Add uniform noise to (N, 2) steps, or to ``count`` copies of one (2,) step."""
    reach = np.sqrt(3 * _VARIANCE_PER_STEP * np.abs(steps))
    return steps + reach * rng.uniform(-1.0, 1.0, (count or len(steps), 2))
