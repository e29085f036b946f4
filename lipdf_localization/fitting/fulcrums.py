"""Fulcrums, the few states whose likelihood is computed, and where to put them (section 3.2)."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.checks import as_numbers, as_states, check_count, per_axis
from lipdf_localization.fitting.grid import Grid

MAX_FULCRUMS = 10_000_000


class TooManyFulcrumsError(InputError):
    """The cloud is too wide, or has too many dimensions, for the grid that was asked for."""


@dataclass(frozen=True, eq=False)
class Fulcrums:
    """States that a fit rests on.

    Attributes
    ----------
    states : (M, D) array
        Whole states, as the likelihood takes them.
    dimensions : sequence of int, optional
        The K columns that the fit depends on; by default, all.
    grid : Grid, optional
        The grid that those columns form, if they form one.
    """

    states: Array
    dimensions: Sequence[int] | None = None
    grid: Grid | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, 'states', as_states('fulcrums', self.states))

    def __len__(self) -> int:
        return len(self.states)

    @functools.cached_property
    def points(self) -> Array:
        """The fulcrums' (M, K) coordinates in the fitted dimensions."""
        return self.project(self.states)

    def project(self, states: Array) -> Array:
        """Return the fitted columns, (N, K), of (N, D) states."""
        return _columns(states, self.dimensions)


class Placement(Protocol):
    """A rule that puts fulcrums among a cloud of particles."""

    def place(self, particles: Array) -> Fulcrums:
        """Return fulcrums for (N, D) particles."""


@dataclass(frozen=True)
class GridFulcrums:
    """A regular grid over the particles' bounding box (equations 10 and 14 to 17).

    ``count``, ``margin`` and ``spacing`` take one value, or one per partitioned dimension.

    Attributes
    ----------
    count : int
        Fulcrums along each partitioned dimension; with ``spacing``, the fewest.
    dimensions : sequence of int, optional
        The columns to partition; by default, all. The others are held at the particles' mean,
        so the likelihood cannot correct them.
    margin : float
        How far the grid reaches beyond the outermost particles.
    spacing : float, optional
        The widest gap between fulcrums: a wider cloud gets more of them.
    """

    count: int | Sequence[int] = 10
    dimensions: Sequence[int] | None = None
    margin: float | Sequence[float] = 0.0
    spacing: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        for count in np.ravel(np.array(self.count, dtype=object)):
            check_count('count', count)
        _check_dimensions(self.dimensions)
        margin = as_numbers('margin', self.margin)
        if not np.all(np.isfinite(margin) & (margin >= 0)):
            raise InputError(f'margin must be finite and not negative, not {self.margin!r}')
        if self.spacing is not None and not np.all(as_numbers('spacing', self.spacing) > 0):
            raise InputError(f'spacing must be positive, not {self.spacing!r}')

    @classmethod
    def from_noise(
        cls,
        variance: float | Sequence[float],
        dimensions: Sequence[int] | None = None,
        *,
        reach: float = 1.0,
        coarseness: float = 0.5,
    ) -> 'GridFulcrums':
        """Set the margin and the count from the observation noise (equations 11 and 13).

        With σ the root of ``variance``, in the state's units, the margin is ``reach`` σ and
        fulcrums lie at most 2 ``coarseness`` σ apart. These are the paper's a and λ.
        """
        variances = as_numbers('variance', variance)
        if not np.all(np.isfinite(variances) & (variances > 0)):
            raise InputError(f'variance must be positive and finite, not {variance!r}')
        sigma = np.sqrt(variances)
        return cls(2, dimensions, (reach * sigma).tolist(), (2 * coarseness * sigma).tolist())

    def place(self, particles: Array, most: float = MAX_FULCRUMS) -> Fulcrums:
        """Return the grid for (N, D) particles, unless it has more than ``most`` fulcrums."""
        particles = as_states('particles', particles)
        grid = self._cover(_columns(particles, self.dimensions), min(most, MAX_FULCRUMS))
        if self.dimensions is None:
            return Fulcrums(grid.points(), None, grid)
        states = np.tile(particles.mean(axis=0), (math.prod(grid.shape), 1))
        states[:, list(self.dimensions)] = grid.points()
        return Fulcrums(states, self.dimensions, grid)

    def _cover(self, points: Array, most: float) -> Grid:
        axes = points.shape[1]
        margin = per_axis('margin', self.margin, axes)
        low, high = _bounds(points)
        low, width = low - margin, high - low + 2 * margin
        counts = per_axis('count', self.count, axes)
        if self.spacing is not None:
            gaps = np.ceil(width / per_axis('spacing', self.spacing, axes))
            counts = np.maximum(counts, gaps + 1)
        counts[width == 0] = 1
        total = math.prod(counts.tolist())
        if total > most:
            raise TooManyFulcrumsError(
                f'the grid would have {total:.3g} fulcrums; partition fewer dimensions'
            )
        single = counts == 1
        step = np.where(single, 1.0, width / np.maximum(counts - 1, 1))
        return Grid(low + single * width / 2, step, tuple(map(int, counts)))


@dataclass(frozen=True)
class ParticleFulcrums:
    """Fulcrums picked from the particles, each as far as possible from those before it.

    The picks reach the cloud's edges and never coincide. Unlike a grid's, their number does
    not grow with the dimension. Picking costs O(N count).

    Attributes
    ----------
    count : int
        The most fulcrums in all.
    dimensions : sequence of int, optional
        The columns that the fit depends on; by default, all.
    """

    count: int = 50
    dimensions: Sequence[int] | None = None

    def __post_init__(self) -> None:
        check_count('count', self.count)
        _check_dimensions(self.dimensions)

    def place(self, particles: Array) -> Fulcrums:
        """Return some of the (N, D) particles."""
        particles = as_states('particles', particles)
        points = _columns(particles, self.dimensions)
        low, high = _bounds(points)
        scaled = (points - points.mean(axis=0)) / np.where(high > low, high - low, 1.0)
        columns = np.ascontiguousarray(scaled.T)
        picks = [int(np.argmin((columns**2).sum(axis=0)))]
        gaps = np.full(len(points), np.inf)
        while len(picks) < self.count:
            gaps = np.minimum(gaps, ((columns - columns[:, picks[-1], None]) ** 2).sum(axis=0))
            if not gaps.any():
                break
            picks.append(int(np.argmax(gaps)))
        return Fulcrums(particles[picks], self.dimensions)


def place_fewer(placement: Placement, particles: Array, limit: float) -> Fulcrums | None:
    """Return fulcrums for (N, D) particles, or None unless there are fewer than ``limit``."""
    try:
        if type(placement) is GridFulcrums:  # A grid is counted before it takes any memory.
            fulcrums = placement.place(particles, limit)
        else:
            fulcrums = placement.place(particles)
    except TooManyFulcrumsError:
        return None
    return fulcrums if len(fulcrums) < limit else None


def _bounds(points: Array) -> tuple[Array, Array]:
    # NumPy reduces a few long rows many times faster than many short ones.
    columns = np.ascontiguousarray(points.T)
    low, high = columns.min(axis=1), columns.max(axis=1)
    if not math.isfinite(sum(high.tolist()) - sum(low.tolist())):
        raise InputError('particles must be finite, but some are NaN or infinite')
    return low, high


def _check_dimensions(dimensions: Sequence[int] | None) -> None:
    if dimensions is None:
        return
    if np.ndim(dimensions) != 1 or not 0 < len(dimensions) == len(set(dimensions)):
        raise InputError(f'dimensions must list columns, each once, not {dimensions!r}')
    for dimension in dimensions:
        check_count('each of dimensions', dimension, minimum=0)


def _columns(states: Array, dimensions: Sequence[int] | None) -> Array:
    if dimensions is None:
        return states
    if max(dimensions) >= states.shape[1]:
        raise InputError(
            f'dimensions names column {max(dimensions)}, but states have {states.shape[1]}'
        )
    return states[:, list(dimensions)]
