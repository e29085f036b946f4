"""The filters of the paper's localization experiment, and ours beside them."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.localization.model import Robot, Sweep
from lipdf_localization.experiments.localization.world import CELL
from lipdf_localization.filters import GPF, SIR
from lipdf_localization.fitting import (
    Direct,
    Grid,
    GridFulcrums,
    Linear,
    LiPdf,
    LogLinear,
    WeightUpdate,
)
from lipdf_localization.mcl.filter import lattice
from lipdf_localization.mcl.world.walls import FULCRUM_SPACING

# The two names that are also values of the `weight_update` parameter mean the same here.
LABELS = {
    'sir': 'SIR',
    'gpf': 'GPF',
    'lipdf_xy': "Li-PDF, the paper's",
    'lipdf_xy_log': 'Li-PDF, log fit',
    'lipdf': 'Li-PDF, ours',
}

_MAX_SPREAD = (0.5, 0.5, math.inf)  # Metres; a cloud as wide as the first is weighed directly.
_LATTICE_SIGMAS = 2.5
_LATTICE_SHARE = 0.6  # With more fulcrums than this share of the particles, a fit does not pay.


class Setup(NamedTuple):
    """One filter of `LABELS` and its settings; ``side`` is the paper's p."""

    name: str
    particles: int
    beams: int
    side: int = 10
    gated: bool = True
    vectorized: bool = True


class Weigher:
    """A weight update that discards particles in obstacles, and counts the rays it casts."""

    def __init__(self, robot: Robot, setup: Setup) -> None:
        self.rays = 0
        self._robot = robot
        self._direct = Direct(robot.log_likelihood, vectorized=setup.vectorized)
        self._weigh: WeightUpdate = self._cast
        if setup.name == 'lipdf':
            self._weigh = functools.partial(_weigh_on_lattice, self._cast)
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


def _weigh_on_lattice(weigh: WeightUpdate, poses: Array, sweep: Sweep) -> Array:
    angles, ranges, gate = sweep
    ends = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles)])
    turn = lattice.heading_step(ends, FULCRUM_SPACING)
    grid = lattice.place_lattice(poses, FULCRUM_SPACING, turn, _LATTICE_SIGMAS)
    whole_turns = np.rint((poses[0, 2] - grid.low[2]) / math.tau)
    wanted = grid.around(poses - (0.0, 0.0, whole_turns * math.tau))
    if wanted.sum() > _LATTICE_SHARE * len(poses):
        return weigh(poses, sweep)
    values = _weigh_fulcrums(lambda states: weigh(states, sweep), grid, wanted)
    fitted, strays = lattice.fit_lattice(grid, values, poses)
    if strays.any():
        every = lattice.ROUGH_EVERY
        few = Sweep(angles[::every], ranges[::every], gate)
        # Not the best fulcrum, which may beat every particle and let a rough guess win.
        best = fitted[~strays].max(initial=-np.inf)
        fitted[strays] = lattice.weigh_strays(
            poses[strays], best, lambda p: every * weigh(p, few), lambda p: weigh(p, sweep)
        )
    return fitted


def _weigh_fulcrums(weigh: Callable[[Array], Array], grid: Grid, wanted: Array) -> Array:
    """Weigh the fulcrums that the fit reads: those wanted, and the neighbours of the best.

    Casting rays is dear, and most of a box around a slanting cloud is empty.
    """
    values = np.full(grid.shape, -np.inf)
    while wanted.any():
        values[wanted] = weigh(grid.low + np.argwhere(wanted) * grid.step)
        offsets = np.indices(grid.shape).T - np.unravel_index(values.argmax(), grid.shape)
        wanted = (np.abs(offsets).sum(axis=-1).T == 1) & np.isinf(values)
    return np.maximum(values, values[np.isfinite(values)].min())
