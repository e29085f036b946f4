"""The likelihood-field sensor model (Thrun, Burgard and Fox, Probabilistic Robotics, 6.4)."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.mcl.constants import ROW, Lattice
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.model import SensorModel, hit_width, random_density
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls


def quantize(log_likelihood: Array) -> tuple[Array, float]:
    """Return a falling table as uint8 levels above its last entry, and the nats per level."""
    above = log_likelihood - log_likelihood[-1]
    nats = max(float(above[0]), 1e-9) / 255
    return np.rint(above / nats).astype(np.uint8), nats


class FieldModel(SensorModel):
    """Weigh a beam by the distance from its end to the nearest wall.

    Log-likelihoods are counted up from that of a scan which meets no wall, so none is negative.

    Attributes
    ----------
    field : (rows, columns) uint8 array
        The log-likelihood of a beam that ends in each cell, in units of `nats`.
    """

    lattice_sigmas = 3.5  # Fulcrums cost next to nothing here, and strays do.
    quadric_reach = 2.5

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        super().__init__(walls, settings)
        self._compiled = resolve_backend(settings.backend) == 'compiled'
        self.overhead = 8000 if self._compiled else 14_000
        sigma, floor = hit_width(settings, walls.resolution), random_density(settings)

        def log_likelihood(distance: Array) -> Array:
            capped = np.minimum(distance, settings.laser_likelihood_max_dist)
            return np.log(settings.z_hit * np.exp(-0.5 * (capped / sigma) ** 2) + floor)

        levels, self.nats = quantize(walls.tabulate(log_likelihood))
        self.field = levels[walls.squared]

    def weigh(self, rows: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        out = np.empty(rows.shape[1], dtype=np.float32)
        self.loops.weigh(self.field, rows, beams.ends, self.nats * beams.weight, out)
        return out

    def lattice_cost(self, lattice: Lattice, rows: Array) -> float:
        """Return the cost of `on_lattice`. A compiled loop adds `ROW` cells as cheaply as one."""
        columns, lines, headings = lattice[2]
        if self._compiled:
            return headings * (lines * ((columns - 1) * self.stride // ROW + 1) + 1)
        return 0.4 * headings * lines * columns

    def on_lattice(self, lattice: Lattice, rows: Array, beams: Beams) -> Array:
        """Return the log-likelihoods of all fulcrums."""
        values = np.empty(lattice[2], dtype=np.float32)
        self.loops.sum_lattice(self.field, lattice, beams.ends, self.nats * beams.weight, values)
        return values
