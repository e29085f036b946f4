"""The protocol of all fitters, and the log-linearised fit that wraps any of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.checks import as_values, check_methods
from lipdf_localization.fitting.fulcrums import Fulcrums, Placement

Fit = Callable[[Array], Array]

# A likelihood of zero has no logarithm. This far below the best it weighs nothing either.
_ZERO_DEPTH = 30.0


class Fitter(Protocol):
    """A way to carry values from the fulcrums to any point."""

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values; return a function from (N, K) points to (N,) values."""


@dataclass(frozen=True)
class LogLinear:
    """Fit the logarithm of the values with another fitter (equation 33).

    A Gaussian's logarithm is a parabola, so few fulcrums describe even a narrow peak, and the
    fit is never negative.
    """

    fitter: Fitter

    def fit(self, fulcrums: Fulcrums, values: Array) -> Fit:
        """Fit (M,) values, of which none is negative and one at least is positive."""
        values = as_values('values', values, len(fulcrums))
        if not (np.all(values >= 0) and values.any()):
            raise InputError('a log-linearised fit needs values that are positive or zero')
        with np.errstate(divide='ignore'):
            logarithm = _fit_logarithm(self.fitter, fulcrums, np.log(values))
        return lambda points: np.exp(logarithm(points))


def check_parts(placement: Placement, fitter: Fitter) -> None:
    """Raise `InputError` for a count, a name or a class given in place of either part."""
    check_methods('fulcrums', placement, 'place', 'a placement such as GridFulcrums(10)')
    check_methods('fitter', fitter, 'fit', 'a fitter such as Linear()')


def fit_log_likelihood(fitter: Fitter, fulcrums: Fulcrums, log_likelihood: Array) -> Fit:
    """Fit a likelihood that is given, and returned, as logarithms; one at least is finite.

    Where the fitted likelihood is negative it is clipped to zero (section 4.4).
    """
    if isinstance(fitter, LogLinear):  # Skipping exp and log keeps tails from underflowing.
        return _fit_logarithm(fitter.fitter, fulcrums, log_likelihood)
    best = log_likelihood.max()
    likelihood = fitter.fit(fulcrums, np.exp(log_likelihood - best))

    def evaluate(points: Array) -> Array:
        with np.errstate(divide='ignore'):
            return np.log(np.maximum(likelihood(points), 0.0)) + best

    return evaluate


def _fit_logarithm(fitter: Fitter, fulcrums: Fulcrums, logarithms: Array) -> Fit:
    finite = np.isfinite(logarithms)
    if not finite.all():
        floor = min(logarithms[finite].min(), logarithms[finite].max() - _ZERO_DEPTH)
        logarithms = np.where(finite, logarithms, floor)
    return fitter.fit(fulcrums, logarithms)
