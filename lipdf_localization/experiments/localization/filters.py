"""The filters of the paper's localization experiment, and ours beside them."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.localization.model import GATE, RANGE_SIGMA, Robot, Sweep
from lipdf_localization.experiments.localization.world import CELL
from lipdf_localization.filters import GPF, SIR
from lipdf_localization.fitting import (
    Direct,
    GridFulcrums,
    Linear,
    LiPdf,
    LogLinear,
    WeightUpdate,
)
from lipdf_localization.mcl import LocalizerSettings
from lipdf_localization.mcl.filter.weighting import make_weighting
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.model import SensorModel

# The two names that are also values of the `weight_update` parameter mean the same here.
LABELS = {
    'sir': 'SIR',
    'gpf': 'GPF',
    'lipdf_xy': "Li-PDF, the paper's",
    'lipdf_xy_log': 'Li-PDF, log fit',
    'lipdf': 'Li-PDF, ours',
}

_MAX_SPREAD = (0.5, 0.5, math.inf)  # Metres; a cloud as wide as the first is weighed directly.
_CELLS = np.array([CELL, CELL, 1.0])  # The localizer's unit of each coordinate.


class Setup(NamedTuple):
    """One filter of `LABELS` and its settings; ``side`` is the paper's p."""

    name: str
    particles: int
    beams: int
    side: int = 10
    gated: bool = True
    vectorized: bool = True

    @property
    def gate(self) -> float:
        """The gate of the sweeps that this filter is given."""
        return GATE if self.gated else math.inf


class Weigher:
    """A weight update that discards particles in obstacles, and counts the rays it casts."""

    def __init__(self, robot: Robot, setup: Setup) -> None:
        self.rays = 0
        self._robot = robot
        self._direct = Direct(robot.log_likelihood, vectorized=setup.vectorized)
        self._weigh: WeightUpdate = self._cast
        if setup.name == 'lipdf':
            self._weigh = _shipped_update(robot, self._cast, setup.gate)
        elif setup.name.startswith('lipdf_xy'):
            self._weigh = planar_update(self._cast, setup)

    def __call__(self, particles: Array, sweep: Sweep) -> Array:
        """Return the (N,) log-likelihoods of (N, 3) poses."""
        return np.where(self._robot.is_free(particles), self._weigh(particles, sweep), -np.inf)

    def _cast(self, poses: Array, sweep: Sweep) -> Array:
        self.rays += len(poses) * len(sweep.angles)
        return self._direct(poses, sweep)


def build(robot: Robot, setup: Setup, weigh: WeightUpdate, seed: int) -> SIR:
    """Return a new filter. Every filter of one seed starts with the same particles."""
    kind = GPF if setup.name == 'gpf' else SIR
    return kind(robot, setup.particles, weigh, seed=np.random.default_rng([seed, 1]))


def planar_update(log_likelihood: WeightUpdate, setup: Setup) -> LiPdf:
    """Return the paper's Li-PDF: p × p fulcrums over position, all at the mean heading."""
    fulcrums = GridFulcrums(setup.side, dimensions=(0, 1), margin=CELL)
    fitter = LogLinear(Linear()) if setup.name == 'lipdf_xy_log' else Linear()
    return LiPdf(log_likelihood, fulcrums, fitter, max_spread=_MAX_SPREAD, max_cost=math.inf)


class _PaperModel(SensorModel):
    """Equation 41 as a sensor model of the localizer."""

    def __init__(self, robot: Robot, log_likelihood: WeightUpdate, gate: float) -> None:
        super().__init__(
            robot.walls, LocalizerSettings(backend=robot.backend, sigma_hit=RANGE_SIGMA)
        )
        self._log_likelihood, self._gate = log_likelihood, gate

    def weigh(self, rows: Array, beams: Beams) -> Array:
        x, y = beams.ends.T * CELL
        sweep = Sweep(np.arctan2(y, x), np.hypot(x, y), self._gate)
        return (beams.weight * self._log_likelihood(rows.T * _CELLS, sweep)).astype(np.float32)


def _shipped_update(robot: Robot, log_likelihood: WeightUpdate, gate: float) -> WeightUpdate:
    """Return the localizer's own ``lipdf`` weighting, for poses and sweeps in metres."""
    model = _PaperModel(robot, log_likelihood, gate)
    weighting = make_weighting(model, LocalizerSettings(weight_update='lipdf'))

    def weigh(poses: Array, sweep: Sweep) -> Array:
        ends = (
            np.column_stack([np.cos(sweep.angles), np.sin(sweep.angles)]) * sweep.ranges[:, None]
        )
        return weighting(poses / _CELLS, Beams((ends / CELL).astype(np.float32), 0.0, 0.0, 1.0))

    return weigh
