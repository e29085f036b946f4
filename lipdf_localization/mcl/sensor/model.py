"""What every sensor model is."""

import abc

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import UNWEIGHED, Lattice
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

# Random readings are spread over this range whatever the laser's, so one field serves all.
RANDOM_RANGE = 20.0  # Metres.
LOWEST_DENSITY = 1e-4  # Relative to a hit's, so that no single beam can veto a pose.

_NEIGHBOURS = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])


def hit_width(settings: LocalizerSettings, resolution: float) -> float:
    """Return ``sigma_hit`` in metres, but no finer than the map."""
    return max(settings.sigma_hit, resolution)


def random_density(settings: LocalizerSettings) -> float:
    """Return the likelihood of a reading that nothing in the map explains."""
    return max(settings.z_rand / RANDOM_RANGE, settings.z_hit * LOWEST_DENSITY, 1e-9)


class SensorModel(abc.ABC):
    """The likelihood of a scan from poses in a map. A subclass needs only `weigh`.

    Poses are in the cells of `Walls`, and ``rows`` are poses as (3, N) float32. A model does not
    change once it is made. Costs are counted in poses weighed.

    Attributes
    ----------
    effective_beams : float
        Neighbouring beams share their errors, so a scan counts as this many independent ones.
    takes_outline : bool
        Whether the ends may come from several scans, and so not lie on rays from the laser.
    stride : int
        The cells between fulcrums: about one hit's width at most.
    lattice_sigmas : float
        How far a lattice on the cloud's core reaches, in standard deviations.
    quadric_reach : float
        The steps over which the log-likelihood is near a quadric; zero unless `on_lattice` weighs
        all fulcrums.
    overhead : float
        The poses times beams that cost as much as placing and fitting a small lattice.
    loops : module
        The back end's inner loops.
    """

    effective_beams = 20.0
    takes_outline = True
    lattice_sigmas = 2.5
    quadric_reach = 0.0
    overhead = 0.0

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        self.loops = operations(settings.backend)
        width = hit_width(settings, walls.resolution) / walls.resolution
        self.stride = min(int(width + 0.4), walls.max_stride)

    @abc.abstractmethod
    def weigh(self, rows: Array, beams: Beams) -> Array:
        """Return the (N,) finite float32 log-likelihoods, times ``beams.weight``."""

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Weigh (N, 3) poses."""
        return self.weigh(np.ascontiguousarray(poses.T, dtype=np.float32), beams)

    def trusted(self, poses: Array, beams: Beams) -> Beams:
        """Return the beams on which to weigh a cloud of (N, 3) poses."""
        return beams

    def lattice_cost(self, lattice: Lattice, rows: Array) -> float:
        """Return the cost of `on_lattice`."""
        return int(np.count_nonzero(self.loops.mark_fulcrums(lattice, rows)))

    def on_lattice(self, lattice: Lattice, rows: Array, beams: Beams) -> Array:
        """Return the float32 log-likelihoods of the fulcrums around the poses.

        Others may be left `UNWEIGHED`: most of a box around a slanting cloud is empty. The
        best one's neighbours are weighed too, since the fit takes its curvature from them.
        """
        low, step, shape = lattice
        values = np.full(shape, UNWEIGHED, dtype=np.float32)
        wanted = np.argwhere(self.loops.mark_fulcrums(lattice, rows))
        while len(wanted):
            values[tuple(wanted.T)] = self(wanted * step + low, beams)
            around = np.unravel_index(values.argmax(), shape) + _NEIGHBOURS
            around = around[((around >= 0) & (around < shape)).all(axis=1)]
            wanted = around[values[tuple(around.T)] == UNWEIGHED]
        return values
