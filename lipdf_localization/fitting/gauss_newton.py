"""Nonlinear least squares by the Gauss-Newton method (section 3.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.checks import as_numbers, as_values, check_count
from lipdf_localization.fitting.fitter import Fit
from lipdf_localization.fitting.fulcrums import Fulcrums

_DIFFERENCE = 1e-7  # Near the root of the machine precision, where forward differences are best.
_HALVINGS = 20
_CONVERGED = 1e-10


@dataclass(frozen=True)
class GaussNewton:
    """Fit a function that depends nonlinearly on its parameters (equation 18).

    The Jacobian comes from differences, and a step is halved until it lowers the residual.
    Like any local method, it needs a start near the answer.

    Attributes
    ----------
    function : callable
        Takes (N, K) points and (k,) parameters, and returns (N,) values.
    start : (k,) numbers or callable
        The first parameters, or a function of the fulcrums' points and values that gives them.
    iterations : int
        The most steps.
    """

    function: Callable[[Array, Array], Array]
    start: Sequence[float] | Callable[[Array, Array], Sequence[float]]
    iterations: int = 30

    def __post_init__(self) -> None:
        check_count('iterations', self.iterations)

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""
        points, values = fulcrums.points, as_values('values', values, len(fulcrums))

        def residuals(parameters: Array) -> Array:
            predicted = self.function(points, parameters)
            return as_values("the function's values", predicted, len(values)) - values

        start = self.start(points, values) if callable(self.start) else self.start
        with np.errstate(all='ignore'):  # A trial step may overflow; it is then refused.
            best = _minimize(residuals, as_numbers('start', start).ravel(), self.iterations)
        return lambda queries: np.ravel(self.function(queries, best))


def _minimize(residuals: Callable[[Array], Array], parameters: Array, iterations: int) -> Array:
    current = residuals(parameters)
    if not np.isfinite(current).all():
        raise InputError(f'the function is not finite at the start, {parameters.tolist()}')
    for _ in range(iterations):
        step, cost = _step(residuals, parameters, current), current @ current
        for _ in range(_HALVINGS):
            trial = residuals(parameters + step)
            if trial @ trial < cost:
                break
            step = step / 2
        else:
            break
        parameters, current = parameters + step, trial
        if cost - current @ current <= _CONVERGED * cost:
            break
    return parameters


def _step(residuals: Callable[[Array], Array], parameters: Array, current: Array) -> Array:
    nudges = _DIFFERENCE * np.maximum(np.abs(parameters), 1.0)
    changes = [residuals(parameters + nudge) - current for nudge in np.diag(nudges)]
    jacobian = np.nan_to_num(np.column_stack(changes) / nudges, posinf=0.0, neginf=0.0)
    return np.linalg.lstsq(jacobian, -current, rcond=None)[0]
