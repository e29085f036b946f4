"""Li-PDF that picks its fulcrum count and its order: the future work of section 4.4."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.angles import as_angles, unwrap
from lipdf_localization.fitting.bases import Monomials
from lipdf_localization.fitting.checks import as_generator, as_states, check_count, check_range
from lipdf_localization.fitting.fitter import Fitter, LogLinear, fit_log_likelihood
from lipdf_localization.fitting.fulcrums import Fulcrums, GridFulcrums, TooManyFulcrumsError
from lipdf_localization.fitting.interpolation import Linear
from lipdf_localization.fitting.least_squares import LeastSquares, Piecewise
from lipdf_localization.fitting.weight_update import Direct, Weighing, WeightUpdate

_FIRST_COUNT = 3
_STANDARD_ERRORS = 2.0  # The best of several noisy estimates is too hopeful without a margin.
_EVEN_SHARE = 0.3  # Of the probes: they look where the fits expect nothing.


class Choice(NamedTuple):
    """The fulcrums per dimension and the fitter that met the tolerance, and the error found."""

    fulcrum_count: int
    fitter: Fitter
    error: float


class AdaptiveLiPdf:
    """Refine the fit until a few directly weighed probe particles show that it is good enough.

    The error is the sum of |fitted - true| likelihood over the particles, as a share of the sum
    of the true one. It bounds the share of the weight that goes to the wrong particles. It is an
    estimate: a peak that no fulcrum and no probe touches goes unseen.

    Grids have 3, 5, 9, 17... fulcrums a side, so each reuses the one before. Polynomials of
    every order, a piecewise one and linear interpolation compete on each. Once the next grid
    would cost more than it can save, the particles are weighed directly.

    Parameters
    ----------
    log_likelihood : callable
        Takes (N, D) states and an observation, and returns (N,) log-likelihoods.
    tolerance : float
        The error to meet.
    dimensions : sequence of int, optional
        The columns to partition; by default, all.
    max_order : int
        The highest degree of polynomial to try.
    probes : int
        Particles weighed directly for each grid.
    angles : sequence of int
        Columns that hold radians.
    seed : int or numpy.random.Generator, optional
        Makes the choice of probes repeatable.

    Attributes
    ----------
    last : Weighing
        What the last call did.
    choice : Choice or None
        What it chose; None if it weighed directly.
    """

    def __init__(
        self,
        log_likelihood: WeightUpdate,
        tolerance: float = 0.05,
        *,
        dimensions: Sequence[int] | None = None,
        max_order: int = 4,
        probes: int = 24,
        angles: Sequence[int] = (),
        seed: int | np.random.Generator | None = None,
    ) -> None:
        check_range('tolerance', tolerance, 0.0, 1.0)
        check_count('max_order', max_order)
        check_count('probes', probes, minimum=2)
        self._direct = Direct(log_likelihood)
        self._tolerance = tolerance
        self._placement = GridFulcrums(_FIRST_COUNT, dimensions)
        self._max_order = max_order
        self._probe_count = probes
        self.angles = as_angles('angles', angles)
        self._rng = as_generator(seed)
        self.last = Weighing(0)
        self.choice: Choice | None = None

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of (N, D) particles."""
        cloud = unwrap(as_states('particles', particles), self.angles)
        known = _Known(lambda states: self._direct(states, observation), cloud)
        count = _FIRST_COUNT
        while (fulcrums := self._affordable_grid(cloud, count)) is not None:
            values = known.on_grid(fulcrums)
            if np.isfinite(values.max()):
                fitters = self._candidates(count)
                points = fulcrums.project(cloud)
                fits = np.array([fit_log_likelihood(f, fulcrums, values)(points) for f in fitters])
                errors = known.probe(fits, self._probe_count, self._rng)
                best = int(np.argmin(errors))
                if errors[best] <= self._tolerance:
                    self.choice = Choice(count, fitters[best], float(errors[best]))
                    self.last = Weighing(known.evaluations, fulcrums, values)
                    return np.where(np.isnan(known.exact), fits[best], known.exact)
            count = 2 * count - 1
        exact = known.at(np.arange(len(cloud)))
        self.choice = None
        self.last = Weighing(known.evaluations, fallback='no cheaper fit meets the tolerance')
        return exact

    def _affordable_grid(self, cloud: Array, count: int) -> Fulcrums | None:
        """Return the grid if it has at most half as many fulcrums as there are particles."""
        axes = len(self._placement.dimensions or cloud[0])
        if 2 * count**axes + self._probe_count > len(cloud):
            return None
        try:
            return dataclasses.replace(self._placement, count=count).place(cloud)
        except TooManyFulcrumsError:
            return None

    def _candidates(self, count: int) -> list[Fitter]:
        orders = range(1, min(self._max_order, count - 1) + 1)
        fitters: list[Fitter] = [LeastSquares(Monomials(order)) for order in orders]
        pieces = min(self._max_order, 3)
        if count >= 2 * pieces + 3:
            fitters.append(Piecewise(pieces))
        return [LogLinear(fitter) for fitter in (*fitters, Linear())]


class _Known:
    """The log-likelihoods computed during one update, so that none is computed twice."""

    def __init__(self, weigh: Callable[[Array], Array], cloud: Array) -> None:
        self._weigh = weigh
        self._cloud = cloud
        self._coarser: Array | None = None
        self._probes = np.zeros(0, dtype=np.intp)
        self._draws = np.zeros(len(cloud))  # How often each particle is expected as a probe.
        self.exact = np.full(len(cloud), np.nan)
        self.evaluations = 0

    def on_grid(self, fulcrums: Fulcrums) -> Array:
        """Return the (M,) values on a grid twice as fine as the last."""
        assert fulcrums.grid is not None
        values = np.full(fulcrums.grid.shape, np.nan)
        if self._coarser is not None:
            values[(slice(None, None, 2),) * values.ndim] = self._coarser
        self._fill(values.reshape(-1), fulcrums.states, np.arange(values.size))
        self._coarser = values
        return values.reshape(-1)

    def at(self, indices: Array) -> Array:
        """Return the values of some particles."""
        self._fill(self.exact, self._cloud, np.unique(indices))
        return self.exact[indices]

    def probe(self, fits: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw more probes, and return an upper estimate of the error of each of (F, N) fits."""
        weights = np.exp(fits - fits.max(axis=1, keepdims=True))
        believed = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0)
        chances = (1 - _EVEN_SHARE) * believed + _EVEN_SHARE / len(believed)
        self._probes = np.append(self._probes, rng.choice(len(chances), count, p=chances))
        self._draws += count * chances
        exact, scale = self.at(self._probes), 1.0 / self._draws[self._probes]
        best = exact.max()
        if not np.isfinite(best):
            return np.full(len(fits), np.inf)
        true = np.exp(exact - best) * scale
        fitted = np.exp(np.minimum(fits[:, self._probes] - best, 100.0)) * scale
        misses = np.abs(fitted - true)
        errors = misses.sum(axis=1) / true.sum()
        scatter = (misses - errors[:, None] * true).std(axis=1, ddof=1) * math.sqrt(len(true))
        return errors + _STANDARD_ERRORS * scatter / true.sum()

    def _fill(self, values: Array, states: Array, wanted: Array) -> None:
        missing = wanted[np.isnan(values[wanted])]
        if len(missing):
            values[missing] = self._weigh(states[missing])
            self.evaluations += len(missing)
