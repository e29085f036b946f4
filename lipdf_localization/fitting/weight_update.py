"""Weight updates: particles and an observation in, log-likelihoods out."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.angles import as_angles, unwrap
from lipdf_localization.fitting.checks import (
    as_numbers,
    as_states,
    as_values,
    check_range,
    per_axis,
)
from lipdf_localization.fitting.fitter import Fitter, LogLinear, check_parts, fit_log_likelihood
from lipdf_localization.fitting.fulcrums import Fulcrums, GridFulcrums, Placement, place_fewer
from lipdf_localization.fitting.interpolation import Linear

# (N, D) particles and any observation in, (N,) log-likelihoods out. A likelihood that takes
# arrays is one already, so updates wrap one another.
WeightUpdate = Callable[[Array, Any], Array]


class Weighing(NamedTuple):
    """How the last particles were weighed.

    Attributes
    ----------
    evaluations : int
        The number of states whose likelihood was computed.
    fulcrums : Fulcrums or None
        Those that the weights rest on; None if the particles were weighed directly.
    log_likelihood : (M,) array or None
        Of the fulcrums.
    fallback : str
        Why the particles were weighed directly; empty if they were not.
    """

    evaluations: int
    fulcrums: Fulcrums | None = None
    log_likelihood: Array | None = None
    fallback: str = ''


class Direct:
    """Compute every particle's likelihood. NaN counts as a likelihood of zero.

    Parameters
    ----------
    log_likelihood : callable
        Takes (N, D) states and an observation, and returns (N,) log-likelihoods.
    vectorized : bool
        If false, ``log_likelihood`` takes one (D,) state and returns one number.
    """

    def __init__(
        self, log_likelihood: Callable[[Array, Any], Any], *, vectorized: bool = True
    ) -> None:
        if not callable(log_likelihood):
            raise InputError(f'log_likelihood must be a function, not {log_likelihood!r}')
        self._log_likelihood = log_likelihood
        self._vectorized = vectorized

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of (N, D) particles."""
        particles = as_states('particles', particles)
        if self._vectorized:
            values = self._log_likelihood(particles, observation)
        else:
            values = [self._log_likelihood(particle, observation) for particle in particles]
        return np.fmax(as_values('log-likelihoods', values, len(particles)), -np.inf)


class LiPdf:
    """Compute the likelihood at a few fulcrums, and fit the particles' from it (Algorithm 1).

    The particles are weighed directly when the fulcrums would save nothing, when the cloud is
    too wide, or when the fit leaves none of them any weight.

    Parameters
    ----------
    log_likelihood : callable
        Takes (N, D) states and an observation, and returns (N,) log-likelihoods.
    fulcrums : Placement
        By default, a grid with ten fulcrums along every dimension.
    fitter : Fitter
        By default, ``LogLinear(Linear())``.
    max_spread : float or one per dimension of the state, optional
        The cloud is too wide when a standard deviation is above this.
    angles : sequence of int
        Columns that hold radians, so that a cloud across ±π counts as one.
    max_cost : float
        Fit only from fewer than this many fulcrums per particle; ``math.inf`` lifts the limit.

    Attributes
    ----------
    last : Weighing
        What the last call did.
    """

    def __init__(
        self,
        log_likelihood: WeightUpdate,
        fulcrums: Placement | None = None,
        fitter: Fitter | None = None,
        *,
        max_spread: float | Sequence[float] | None = None,
        angles: Sequence[int] = (),
        max_cost: float = 1.0,
    ) -> None:
        check_range('max_cost', max_cost, 0.0)
        if max_spread is not None and not np.all(as_numbers('max_spread', max_spread) >= 0):
            raise InputError(f'max_spread must not be negative or NaN, not {max_spread!r}')
        self._direct = Direct(log_likelihood)
        self._placement = GridFulcrums() if fulcrums is None else fulcrums
        self._fitter = LogLinear(Linear()) if fitter is None else fitter
        check_parts(self._placement, self._fitter)
        self._max_spread = max_spread
        self._max_cost = max_cost
        self.angles = as_angles('angles', angles)
        self.last = Weighing(0)

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of (N, D) particles."""
        particles = as_states('particles', particles)
        cloud = unwrap(particles, self.angles)
        too_wide, limit = self._too_wide(cloud), self._max_cost * len(cloud)
        fulcrums = None if too_wide else place_fewer(self._placement, cloud, limit)
        if fulcrums is None:
            too_wide |= getattr(self._placement, 'spacing', None) is not None
            reason = 'the cloud is too wide' if too_wide else 'there are too many fulcrums'
            self.last = Weighing(len(particles), fallback=reason)
            return self._direct(particles, observation)
        values = self._direct(fulcrums.states, observation)
        if np.isfinite(values.max()):
            fitted = fit_log_likelihood(self._fitter, fulcrums, values)(fulcrums.project(cloud))
            if np.isfinite(fitted.max()):
                self.last = Weighing(len(fulcrums), fulcrums, values)
                return fitted
        self.last = Weighing(len(fulcrums) + len(particles), fallback='the fit is all zero')
        return self._direct(particles, observation)

    def _too_wide(self, cloud: Array) -> bool:
        if self._max_spread is None:
            return False
        limit = per_axis('max_spread', self._max_spread, cloud.shape[1])
        return bool(np.any(cloud.std(axis=0) > limit))
