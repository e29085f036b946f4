"""The weight updates of the ``weight_update`` parameter.

Each takes (N, 3) poses in cells and `Beams`, and returns (N,) float32 log-likelihoods.
"""

from typing import Protocol

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import GridFulcrums, Linear, LiPdf
from lipdf_localization.mcl.filter.lattice import NO_FULCRUMS, LatticeUpdate
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.model import SensorModel
from lipdf_localization.mcl.settings import LocalizerSettings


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


class DirectUpdate:
    """``direct``: compute every particle's likelihood."""

    def __init__(self, model: SensorModel) -> None:
        self._model = model

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        return self._model(poses, beams)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return none."""
        return NO_FULCRUMS


class PlanarUpdate:
    """``lipdf_xy``, the paper's form: 10 x 10 fulcrums over position, all at the mean heading.

    Nothing corrects the heading, so it holds only while odometry's heading is good.
    """

    def __init__(self, model: SensorModel) -> None:
        fulcrums = GridFulcrums(10, dimensions=(0, 1), margin=1.0)
        self._weigh = LiPdf(model, fulcrums, Linear(), angles=(2,))

    def __call__(self, poses: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        return self._weigh(poses, beams).astype(np.float32)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last call's positions and log-likelihoods."""
        last = self._weigh.last
        if last.fulcrums is None or last.log_likelihood is None:
            return NO_FULCRUMS
        return last.fulcrums.states[:, :2], last.log_likelihood
