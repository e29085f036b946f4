"""Li-PDF for poses: the likelihood on a lattice over x, y and heading, fitted for the cloud.

The lattice has a fixed spacing and as many fulcrums as the cloud needs. A fixed count
stretched over the cloud diverges: a wider cloud gives a coarser fit, and that a wider cloud.

This is `fitting.LiPdf` with a `LogLinear` interpolation, specialised: headings wrap, the
peak's curvature is added, and the sensor model may weigh the whole lattice at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.constants import (
    COARSEST_TURN,
    FINEST_TURN,
    MAX_HEADINGS,
    MAX_LATTICE_SIDE,
    QUARTILE_RANGE,
    SAMPLE,
    UNWEIGHED,
    Lattice,
)
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.model import SensorModel

NO_FULCRUMS = (np.empty((0, 2)), np.empty(0))

_WORTH_FITTING = 0.8  # The share of direct weighing's cost below which a fit pays.
_STRAY_SHARE = 0.03  # Of that cost, what the particles outside a cloud's core usually take.
_ROUGH_EVERY = 6  # Many particles off the lattice are first weighed on every sixth beam,
_CONTENDER_NATS = 8.0  # and on all of them only if that brings them this close to the best.


class LatticeUpdate:
    """``lipdf``: fit the likelihood on a lattice over position and heading."""

    def __init__(self, model: SensorModel) -> None:
        self._model, self._loops = model, model.loops
        self._last: tuple[Lattice, Array] | None = None

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods, directly where that is cheaper."""
        rows = np.ascontiguousarray(poses.T, dtype=np.float32)
        lattice = self._place(rows, beams)
        if lattice is None:
            self._last = None
            return self._model.weigh(rows, beams)
        values = self._model.on_lattice(lattice, rows, beams)
        self._last = lattice, values
        fitted = np.empty(len(poses), dtype=np.float32)
        if self._loops.fit_lattice(lattice, values, rows, fitted):
            self._weigh_strays(rows, beams, fitted)
        return fitted

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last call's positions, each with its best heading's log-likelihood."""
        if self._last is None:
            return NO_FULCRUMS
        (low, step, shape), values = self._last
        best = values.max(axis=2).ravel()
        points = Grid(np.array(low[:2]), np.array(step[:2]), shape[:2]).points()
        return points[best > UNWEIGHED], best[best > UNWEIGHED]

    def _place(self, rows: Array, beams: Beams) -> Lattice | None:
        """Return the cheaper of a lattice on all poses and one on their core, if either pays."""
        model, ends, count = self._model, beams.ends, rows.shape[1]
        overhead = model.overhead / (len(ends) or 1)
        budget, strays = _WORTH_FITTING * count - overhead, _STRAY_SHARE * count + overhead
        if budget <= 0:
            return None
        lattice = self._loops.lattice_on_all(rows, ends, model.stride)
        cost = model.lattice_cost(lattice, rows) if lattice else math.inf
        if cost > strays:
            core = self._loops.lattice_on_core(rows, ends, model.stride, model.lattice_sigmas)
            if core and (with_strays := model.lattice_cost(core, rows) + strays) < cost:
                lattice, cost = core, with_strays
        return lattice if cost < budget else None

    def _weigh_strays(self, rows: Array, beams: Beams, fitted: Array) -> None:
        strays = (fitted <= UNWEIGHED).nonzero()[0]
        if len(strays) * len(beams.ends) > self._model.overhead:
            cut = fitted.max() - _CONTENDER_NATS
            few = beams.subset(slice(None, None, _ROUGH_EVERY))
            fitted[strays] = rough = self._model.weigh(rows.take(strays, axis=1), few)
            strays = strays[rough > cut]
        if len(strays):
            fitted[strays] = self._model.weigh(rows.take(strays, axis=1), beams)


# The paper's experiment still uses these.
ROUGH_EVERY, CONTENDER_NATS = _ROUGH_EVERY, _CONTENDER_NATS


def heading_step(ends: Array, spacing: float) -> float:
    """Return the turn that moves a typical one of (B, 2) beam ends by ``spacing``."""
    typical = float(np.hypot(*ends.T).mean())
    return min(max(spacing / max(typical, spacing), FINEST_TURN), COARSEST_TURN)


def place_lattice(poses: Array, spacing: float, turn: float, sigmas: float) -> Grid:
    """Centre a lattice on (N, 3) poses, to ``sigmas`` standard deviations either side."""
    sample = poses[np.arange(SAMPLE) * len(poses) // SAMPLE].astype(float)
    facing = math.atan2(np.sin(sample[:, 2]).sum(), np.cos(sample[:, 2]).sum())
    sample[:, 2] = facing + wrap(sample[:, 2] - facing)
    lower, centre, upper = np.sort(sample, axis=0)[[SAMPLE // 4, SAMPLE // 2, 3 * SAMPLE // 4]]
    step = np.array([spacing, spacing, turn])
    wanted = np.ceil(2 * sigmas / QUARTILE_RANGE * (upper - lower) / step) + 1
    shape = np.clip(wanted, 3, (MAX_LATTICE_SIDE, MAX_LATTICE_SIDE, MAX_HEADINGS)).astype(int)
    return Grid(centre - (shape - 1) / 2 * step, step, tuple(shape.tolist()))


def fit_lattice(grid: Grid, values: Array, poses: Array) -> tuple[Array, Array]:
    """Return the log-likelihoods of (N, 3) poses, and which of them lie off the lattice.

    Trilinear interpolation cuts the corner off a peak, and so pulls the cloud onto the best
    fulcrum. Adding back the curvature at that fulcrum makes the fit exact for a Gaussian.
    """
    middle = grid.low[2] + grid.step[2] * (grid.shape[2] - 1) / 2
    points = np.array(poses, dtype=float, order='F')
    points[:, 2] = middle + wrap(points[:, 2] - middle)
    fitted = grid.interpolate(values, points)
    peak = np.unravel_index(values.argmax(), grid.shape)
    for axis, index in enumerate(peak):
        if 0 < index < grid.shape[axis] - 1:
            around: list[Any] = list(peak)
            around[axis] = slice(index - 1, index + 2)
            before, top, after = values[tuple(around)]
            position = (points[:, axis] - grid.low[axis]) / grid.step[axis]
            fraction = position - np.floor(position)
            fitted += (top - (before + after) / 2) * fraction * (1 - fraction)
    return fitted, ~grid.contains(points)


def weigh_strays(
    poses: Array, best: float, rough: Callable[[Array], Array], exact: Callable[[Array], Array]
) -> Array:
    """Return the log-likelihoods of (N, 3) poses off a lattice; ``best`` is the top one on it."""
    values = rough(poses)
    contenders = values > best - CONTENDER_NATS
    if contenders.any():
        values[contenders] = exact(poses[contenders])
    return values
