"""Li-PDF for ellipses: fulcrums over x and y, closer together where the target may be."""

import functools
import math
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import (
    Fulcrums,
    Grid,
    GridFulcrums,
    LiPdf,
    NearestNeighbours,
    Weighing,
    WeightUpdate,
)
from lipdf_localization.tracking.settings import TrackerSettings

_SPACING = 0.3  # Of the coarse fulcrums, as a share of the target's width and height.
_MAX_COARSE = 25  # Along each axis.
_REFINED = 8  # This many coarse fulcrums get eight fine ones around them.
_AROUND = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])
_SIZE_STEP = 0.06
_SIZE_PROBES = _SIZE_STEP * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def make_weight_update(log_likelihood: WeightUpdate, settings: TrackerSettings) -> WeightUpdate:
    """Return what the settings ask for in place of a log-likelihood of (N, 4) ellipses."""
    if settings.weight_update == 'direct':
        return log_likelihood
    if settings.fulcrum_fit == 'refined':
        return RefinedLiPdf(log_likelihood)
    return LiPdf(log_likelihood, GridFulcrums(10, (0, 1), margin=5.0), NearestNeighbours())


class RefinedLiPdf:
    """Fit the log-likelihood of (N, 4) ellipses as a surface over x and y plus a term for size.

    The surface rests on a coarse grid over the whole cloud, and on a three times finer one
    around the coarse fulcrums with the most weight. The term for size is a parabola along each
    half axis, through the best fulcrum.

    Attributes
    ----------
    last : Weighing
        What the last call did.
    """

    def __init__(self, log_likelihood: WeightUpdate) -> None:
        self._log_likelihood = log_likelihood
        self.last = Weighing(0)

    def __call__(self, ellipses: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods."""
        columns = np.ascontiguousarray(ellipses.T)
        axes = columns[2:].mean(axis=1)
        coarse = _cover(columns[:2], 2 * _SPACING * axes)
        fine = Grid(coarse.low - coarse.step / 3, coarse.step / 3, tuple(3 * n for n in coarse.shape))

        def weigh(nodes: Array) -> tuple[Array, Array]:
            states = np.empty((len(nodes), 4))
            states[:, :2], states[:, 2:] = fine.low + nodes * fine.step, axes
            return states, self._log_likelihood(states, observation)

        nodes = _nodes(*coarse.shape)
        states, values = weigh(nodes)
        across, down = (_enlargement(count) for count in coarse.shape)
        surface = across @ values.reshape(coarse.shape) @ down.T
        weight = values + np.log(_crowding(coarse, columns) + 0.01)
        near = (nodes[np.argsort(weight)[-_REFINED:], None] + _AROUND).reshape(-1, 2)
        fine_states, fine_values = weigh(near)
        surface[near[:, 0], near[:, 1]] = fine_values
        states, values = np.concatenate([states, fine_states]), np.concatenate([values, fine_values])

        fitted = fine.interpolate(surface, columns[:2].T)
        best = np.append(columns[:2, fitted.argmax()], axes)
        fitted += self._size_term(best, columns[2:], observation)
        self.last = Weighing(len(states) + len(_SIZE_PROBES) + 1, Fulcrums(states, (0, 1)), values)
        return fitted

    def _size_term(self, best: Array, axes: Array, observation: Any) -> Array:
        probes = np.tile(best, (5, 1))
        probes[1:, 2:] *= 1 + _SIZE_PROBES
        values = self._log_likelihood(probes, observation)
        larger, smaller = values[1::2], values[2::2]
        slope, bend = (larger - smaller) / 2, np.minimum((larger + smaller) / 2 - values[0], 0)
        change = (axes / best[2:, None] - 1) / _SIZE_STEP
        return slope @ change + bend @ change**2


def _cover(points: Array, spacing: Array) -> Grid:
    """Return a grid over (2, N) points, with about that spacing."""
    low, high = points.min(axis=1), points.max(axis=1)
    step = np.maximum(spacing, (high - low) / (_MAX_COARSE - 1))
    shape = tuple(max(2, math.ceil(gaps + 0.34)) for gaps in ((high - low) / step).tolist())
    return Grid((low + high - step * (np.array(shape) - 1)) / 2, step, shape)


def _crowding(grid: Grid, columns: Array) -> Array:
    """Return the number of particles nearest to each fulcrum."""
    across, down = ((columns[:2] - grid.low[:, None]) / grid.step[:, None] + 0.5).astype(np.intp)
    return np.bincount(across * grid.shape[1] + down, minlength=grid.shape[0] * grid.shape[1])


@functools.cache
def _nodes(columns: int, rows: int) -> Array:
    """Return the (M, 2) places of the coarse fulcrums in the fine grid."""
    return Grid(np.ones(2), np.full(2, 3), (columns, rows)).points().astype(np.intp)


@functools.cache
def _enlargement(count: int) -> Array:
    """Return the (3 count, count) matrix that interpolates a coarse row to a fine one."""
    places = (np.arange(3 * count) - 1) / 3
    return np.array([np.interp(places, np.arange(count), unit) for unit in np.eye(count)]).T
