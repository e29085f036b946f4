"""Li-PDF for ellipses: fulcrums over x and y, closer together where the target may be."""

import functools
import math
from typing import Any

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import (
    Direct,
    Fulcrums,
    Grid,
    GridFulcrums,
    LiPdf,
    NearestNeighbours,
    Weighing,
    WeightUpdate,
)
from lipdf_localization.tracking.operations import operations
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import AXES, ELLIPSE, POSITION

_SPACING = 0.3  # Of the coarse fulcrums, as a share of the target's width and height.
_MAX_COARSE = 25  # Along each axis.
_REFINED = 6  # This many coarse fulcrums get eight fine ones around them.
_AROUND = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])
_RESIZE = 0.06
_RESIZED = 1 + _RESIZE * np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, -1, 0], [0, 0, 0, -1]])


def make_weight_update(log_likelihood: WeightUpdate, settings: TrackerSettings) -> WeightUpdate:
    """Return the weight update that the settings ask for."""
    if settings.weight_update == 'direct':
        return Direct(log_likelihood)
    if settings.fulcrum_fit == 'nearest':
        grid = GridFulcrums(10, (0, 1), margin=5.0)
        return LiPdf(log_likelihood, grid, NearestNeighbours(), max_cost=math.inf)
    return RefinedLiPdf(log_likelihood, settings.backend)


class RefinedLiPdf:
    """Fit the log-likelihood of (N, 7) states as a surface over x and y plus a term for size.

    The surface rests on a coarse grid over the whole cloud, and on a three times finer one
    around the coarse fulcrums with the most weight. The term for size is a parabola along each
    half axis, through the best fulcrum. ``log_likelihood`` is given (M, 4) ellipses. Particles
    that are fewer than their fulcrums are weighed directly.

    Attributes
    ----------
    last : Weighing
        What the last call did.
    """

    def __init__(self, log_likelihood: WeightUpdate, backend: str) -> None:
        self._log_likelihood = log_likelihood
        self._loops = operations(backend)
        self.last = Weighing(0)

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods."""
        columns = np.ascontiguousarray(particles[:, ELLIPSE].T)
        axes = columns[AXES].sum(axis=1) / len(particles)
        grid = _cover(columns[POSITION], 2 * _SPACING * axes)
        if math.prod(grid.shape) + _REFINED * len(_AROUND) + len(_RESIZED) >= len(particles):
            self.last = Weighing(len(particles), fallback='there are too many fulcrums')
            return self._log_likelihood(particles[:, ELLIPSE], observation)
        fine_step = grid.step / 3
        fine_low = grid.low - fine_step

        def weigh(nodes: Array) -> tuple[Array, Array]:
            ellipses = np.empty((len(nodes), 4))
            ellipses[:, POSITION], ellipses[:, AXES] = fine_low + nodes * fine_step, axes
            return ellipses, self._log_likelihood(ellipses, observation)

        nodes = _coarse_nodes(*grid.shape)
        coarse, coarse_values = weigh(nodes)
        crowds = self._loops.crowding(particles, grid.low, grid.step, *grid.shape)
        heaviest = (coarse_values + np.log(crowds + 0.01)).argsort()[-_REFINED:]
        near = (nodes[heaviest, None] + _AROUND).reshape(-1, 2)
        fine, fine_values = weigh(near)

        across, down = (_enlargement(count) for count in grid.shape)
        surface = across @ coarse_values.reshape(grid.shape) @ down.T
        surface[near[:, 0], near[:, 1]] = fine_values
        ellipses = np.concatenate([coarse, fine])
        values = np.concatenate([coarse_values, fine_values])
        self.last = Weighing(len(values) + len(_RESIZED), Fulcrums(ellipses, (0, 1)), values)
        best = values.argmax()
        parabolas = self._parabolas(ellipses[best], values[best], observation)
        # Straight lines would put every peak on a fulcrum; cubics let it lie between them.
        smooth = cv2.resize(
            surface.astype(np.float32), None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC
        )
        step = fine_step / 3
        return self._loops.fit(particles, smooth, fine_low - step, step, parabolas)

    def _parabolas(self, ellipse: Array, value: float, observation: Any) -> Array:
        larger, smaller = self._log_likelihood(ellipse * _RESIZED, observation).reshape(2, 2)
        step = _RESIZE * ellipse[AXES]
        bend = np.minimum((larger + smaller) / 2 - value, 0)  # Upward, it would reward outliers.
        return np.array([ellipse[AXES], (larger - smaller) / (2 * step), bend / step**2])


def _cover(points: Array, spacing: Array) -> Grid:
    """Return a grid with about that spacing, whose fine fulcrums enclose (2, N) points."""
    low, high = points.min(axis=1), points.max(axis=1)
    step = np.maximum(spacing, (high - low) / (_MAX_COARSE - 1))
    shape = tuple(math.ceil(gaps + 1 / 3) for gaps in ((high - low) / step).tolist())
    return Grid((low + high - step * (np.array(shape) - 1)) / 2, step, shape)


@functools.cache
def _coarse_nodes(columns: int, rows: int) -> Array:
    """Return the (M, 2) indices of the coarse fulcrums in the fine grid."""
    return Grid(np.ones(2), np.full(2, 3), (columns, rows)).points().astype(np.intp)


@functools.cache
def _enlargement(count: int) -> Array:
    """Return the (3 count, count) matrix that interpolates a coarse row to a fine one."""
    places = (np.arange(3 * count) - 1) / 3
    return np.array([np.interp(places, np.arange(count), unit) for unit in np.eye(count)]).T
