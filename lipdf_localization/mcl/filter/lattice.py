"""Li-PDF for poses: the likelihood on a lattice over x, y and heading, fitted for the cloud.

The lattice has a fixed spacing and as many fulcrums as the cloud needs. A fixed count
stretched over the cloud diverges: a wider cloud gives a coarser fit, and that a wider cloud.

This is `fitting.LiPdf` with a `LogLinear` interpolation, specialised: headings wrap, the
peak's curvature is added, and the sensor model may weigh the whole lattice at once. A compact
cloud needs only 27 fulcrums, and one quadric fitted to them by least squares.
"""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.constants import UNWEIGHED, Lattice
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
        model, loops, self._last = self._model, self._loops, None
        rows = np.ascontiguousarray(poses.T, np.float32)
        if _WORTH_FITTING * len(poses) * len(beams.ends) <= model.overhead:
            return model.weigh(rows, beams)
        reach = model.quadric_reach
        compact = reach and loops.lattice_on_mean(rows, beams.ends, model.stride, reach)
        lattice = compact or self._place(rows, beams)
        if lattice is None:
            return model.weigh(rows, beams)
        values = model.on_lattice(lattice, rows, beams)
        self._last = lattice, values
        fitted = np.empty(len(poses), np.float32)
        if compact:
            loops.fit_quadric(lattice, values, rows, fitted)
        elif loops.fit_lattice(lattice, values, rows, fitted):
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
        overhead = model.overhead / len(ends)
        budget, strays = _WORTH_FITTING * count - overhead, _STRAY_SHARE * count + overhead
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
