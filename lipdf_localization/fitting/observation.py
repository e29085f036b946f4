"""Fit the observation function in place of the likelihood (section 3.5)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.checks import as_numbers, as_states
from lipdf_localization.fitting.fitter import Fit, Fitter, check_parts
from lipdf_localization.fitting.fulcrums import GridFulcrums, Placement
from lipdf_localization.fitting.least_squares import LeastSquares
from lipdf_localization.fitting.weight_update import Direct


class ObservationFit:
    """A weight update that fits what each particle would observe (equations 34 to 36).

    An observation function is often far smoother than its likelihood, and it does not depend on
    what was observed, so one fit can serve every step.

    Parameters
    ----------
    observe : callable
        The expensive part: takes (M, D) states and returns their (M,) or (M, B) observations,
        which may be noisy. Each of the B columns is fitted by itself.
    log_likelihood : callable
        The cheap part: takes (N, B) predicted observations and the real one, and returns (N,).
    fulcrums : Placement
        By default, a grid with ten fulcrums along every dimension.
    fitter : Fitter
        By default, a second-order polynomial.
    batch : bool
        Fit at the first call only. The fit must then hold wherever particles go later.
    """

    def __init__(
        self,
        observe: Callable[[Array], Array],
        log_likelihood: Callable[[Array, Any], Array],
        fulcrums: Placement | None = None,
        fitter: Fitter | None = None,
        *,
        batch: bool = False,
    ) -> None:
        self._observe = observe
        self._compare = Direct(log_likelihood)
        self._placement = GridFulcrums() if fulcrums is None else fulcrums
        self._fitter = LeastSquares() if fitter is None else fitter
        check_parts(self._placement, self._fitter)
        self._batch = batch
        self._predict: Fit | None = None

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of (N, D) particles."""
        particles = as_states('particles', particles)
        if self._predict is None or not self._batch:
            self._predict = self._fit(particles)
        return self._compare(self._predict(particles), observation)

    def _fit(self, particles: Array) -> Fit:
        fulcrums = self._placement.place(particles)
        observed = as_numbers("the fulcrums' observations", self._observe(fulcrums.states))
        if observed.shape[:1] != (len(fulcrums),) or not np.isfinite(observed).all():
            raise InputError(
                f'observe must return one row of finite numbers for each of {len(fulcrums)} '
                f'states; it returned shape {observed.shape}'
            )
        columns = observed.reshape(len(fulcrums), -1).T
        fits = [self._fitter.fit(fulcrums, column) for column in columns]

        def predict(states: Array) -> Array:
            points = fulcrums.project(states)
            return np.array([fit(points) for fit in fits]).T

        return predict
