"""The weight updates of the ``weight_update`` parameter.

Each takes (N, 3) poses in cells and `Beams`, and returns (N,) float32 log-likelihoods that are
not negative and are valid until the next call.
"""

from typing import Protocol

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import GridFulcrums, Linear, LiPdf
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.mcl.constants import ROUGH_EVERY
from lipdf_localization.mcl.filter import lattice
from lipdf_localization.mcl.sensor.beam_model import BeamModel
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.field_model import FieldModel
from lipdf_localization.mcl.settings import LocalizerSettings

SensorModel = FieldModel | BeamModel

_NO_FULCRUMS = (np.empty((0, 2)), np.empty(0))


class PoseWeighting(Protocol):
    """A weight update that can show its fulcrums."""

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last call's (M, 2) positions, each with its best log-likelihood."""


def make_weighting(model: SensorModel, settings: LocalizerSettings) -> PoseWeighting:
    """Return the weight update that the settings ask for."""
    if settings.weight_update == 'direct':
        return DirectUpdate(model)
    if settings.weight_update == 'lipdf_xy':
        return PlanarUpdate(model)
    return LatticeUpdate(model)


def _from_above(grid: Grid, values: Array) -> tuple[Array, Array]:
    positions = Grid(grid.low[:2], grid.step[:2], grid.shape[:2]).points()
    return positions, values.max(axis=2).ravel()


class DirectUpdate:
    """``direct``: compute every particle's likelihood."""

    def __init__(self, model: SensorModel) -> None:
        self._model = model

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        return self._model(poses, beams)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return none."""
        return _NO_FULCRUMS


class PlanarUpdate:
    """``lipdf_xy``, the paper's form: 10 x 10 fulcrums over position, all at the mean heading.

    Nothing corrects the heading, so it holds only while odometry's heading is good.
    """

    def __init__(self, model: SensorModel) -> None:
        fulcrums = GridFulcrums(10, dimensions=(0, 1), margin=1.0)
        self._weigh = LiPdf(model, fulcrums, Linear(), angles=(2,))

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        return np.maximum(self._weigh(poses, beams), 0).astype(np.float32)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last call's positions and log-likelihoods."""
        last = self._weigh.last
        if last.fulcrums is None or last.log_likelihood is None:
            return _NO_FULCRUMS
        return last.fulcrums.states[:, :2], last.log_likelihood


class LatticeUpdate:
    """``lipdf``: fit the likelihood on a lattice over position and heading."""

    def __init__(self, model: SensorModel) -> None:
        self._model = model
        self._last: tuple[Grid, Array] | None = None

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods, directly where that is cheaper."""
        model, self._last = self._model, None
        if len(poses) * len(beams.ends) < model.fewest_for_lattice:
            return model(poses, beams)
        turn = lattice.heading_step(beams.ends, model.stride)
        grid = lattice.place_lattice(poses, model.stride, turn, model.lattice_sigmas)
        if model.lattice_cost(grid) > 0.6 * len(poses):
            return model(poses, beams)
        values = model.on_lattice(grid, beams)
        self._last = grid, values
        fitted, strays = lattice.fit_lattice(grid, values, poses)
        if strays.any():
            few = beams.subset(slice(None, None, ROUGH_EVERY))
            fitted[strays] = lattice.weigh_strays(
                poses[strays],
                fitted[~strays].max(initial=0),
                lambda p: model(p, few),
                lambda p: model(p, beams),
            )
        return fitted.astype(np.float32)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last call's positions, each with its best heading's log-likelihood."""
        return _from_above(*self._last) if self._last else _NO_FULCRUMS
