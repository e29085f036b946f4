"""Fit the observation function in place of the likelihood (section 3.5)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.angles import as_angles, unwrap, wrap
from lipdf_localization.fitting.checks import as_numbers, as_states, check_range
from lipdf_localization.fitting.fitter import Fit, Fitter, check_parts
from lipdf_localization.fitting.fulcrums import Fulcrums, GridFulcrums, Placement, place_fewer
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
    angles : sequence of int
        Columns of the states that hold radians.
    max_cost : float
        Without ``batch``, fit only from fewer than this many fulcrums per particle, and else
        observe the particles themselves. ``math.inf`` lifts the limit, as noisy samples need.
    """

    def __init__(
        self,
        observe: Callable[[Array], Array],
        log_likelihood: Callable[[Array, Any], Array],
        fulcrums: Placement | None = None,
        fitter: Fitter | None = None,
        *,
        batch: bool = False,
        angles: Sequence[int] = (),
        max_cost: float = 1.0,
    ) -> None:
        self._observe = observe
        self._compare = Direct(log_likelihood)
        self._placement = GridFulcrums() if fulcrums is None else fulcrums
        self._fitter = LeastSquares() if fitter is None else fitter
        check_parts(self._placement, self._fitter)
        check_range('max_cost', max_cost, 0.0)
        self._batch = batch
        self._max_cost = max_cost
        self._predict: Fit | None = None
        self.angles = as_angles('angles', angles)

    def __call__(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of (N, D) particles."""
        particles = as_states('particles', particles)
        if self._predict is None or not self._batch:
            self._predict = self._fit(unwrap(particles, self.angles))
        return self._compare(self._predict(particles), observation)

    def _fit(self, cloud: Array) -> Fit:
        if self._batch:
            fulcrums: Fulcrums | None = self._placement.place(cloud)
        else:
            fulcrums = place_fewer(self._placement, cloud, self._max_cost * len(cloud))
        if fulcrums is None:
            return self._observations
        fits = [self._fitter.fit(fulcrums, row) for row in self._observations(fulcrums.states).T]
        turns = cloud[:, self.angles]
        centre = (turns.min(axis=0) + turns.max(axis=0)) / 2

        def predict(states: Array) -> Array:
            points = fulcrums.project(wrap(states, self.angles, centre))
            return np.array([fit(points) for fit in fits]).T

        return predict

    def _observations(self, states: Array) -> Array:
        observed = as_numbers('what observe returns', self._observe(states))
        if observed.shape[:1] != (len(states),) or not np.isfinite(observed).all():
            raise InputError(
                f'observe must return one row of finite numbers for each of {len(states)} '
                f'states; it returned shape {observed.shape}'
            )
        return observed.reshape(len(states), -1)
