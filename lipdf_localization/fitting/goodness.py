"""Goodness-of-fit tests between two weightings of the same points (section 3.3).

Each test takes (N,) ``points``, such as one coordinate of the particles, and their ``observed``
and ``expected`` weights, such as the fitted and the direct ones. It asks whether
``sample_size`` draws from the expected weights could have come out as the observed ones. With
counts as observed weights these are the textbook tests. For a fit, the default sample size, the
effective number of particles, asks whether its error stands out of the filter's own noise.
"""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.checks import as_numbers, as_values, check_count, check_range

_FEWEST_PER_BIN = 5  # Below this expected count, the chi-square distribution does not hold.


class Goodness(NamedTuple):
    """A test's statistic, and its large-sample p-value; a small one rejects the fit."""

    statistic: float
    p_value: float


def kolmogorov_smirnov(
    points: Array, observed: Array, expected: Array, sample_size: float | None = None
) -> Goodness:
    """Test the widest gap between the two cumulative distributions."""
    from scipy.special import kolmogorov

    observed, expected, size = _distributions(points, observed, expected, sample_size)
    gap = float(np.abs(np.cumsum(observed - expected)).max())
    return Goodness(gap, float(kolmogorov(math.sqrt(size) * gap)))


def anderson_darling(
    points: Array, observed: Array, expected: Array, sample_size: float | None = None
) -> Goodness:
    """Test the squared gap between the cumulative distributions, with stress on the tails."""
    observed, expected, size = _distributions(points, observed, expected, sample_size)
    # Taken halfway up each step, the cumulative weight never reaches 0 or 1.
    below = np.cumsum(expected) - expected / 2
    above = np.cumsum(expected[::-1])[::-1] - expected / 2
    gaps = np.cumsum(observed) - observed / 2 - below
    held = expected > 1e-300
    statistic = size * float(np.sum((gaps**2 * expected)[held] / (below * above)[held]))
    return Goodness(statistic, _anderson_darling_tail(statistic))


def chi_square(
    points: Array,
    observed: Array,
    expected: Array,
    sample_size: float | None = None,
    bins: int = 10,
) -> Goodness:
    """Test the weight in up to ``bins`` intervals of about equal expected weight."""
    from scipy.special import chdtrc

    check_count('bins', bins, minimum=2)
    observed, expected, size = _distributions(points, observed, expected, sample_size)
    bins = max(2, min(bins, int(size / _FEWEST_PER_BIN)))
    held = np.flatnonzero(expected > 1e-12)
    labels = ((np.cumsum(expected) - expected / 2)[held] * bins).astype(np.intp)
    starts = np.concatenate([[0], held[1:][np.diff(labels) > 0]])
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    statistic = size * float(np.sum((observed - expected) ** 2 / expected))
    if len(starts) == 1:
        raise InputError('a chi-square test needs expected weight at two points at least')
    return Goodness(statistic, float(chdtrc(len(starts) - 1, statistic)))


def _distributions(
    points: Array, observed: Array, expected: Array, sample_size: float | None
) -> tuple[Array, Array, float]:
    """Return both weights, normalized, for each distinct point in order; and the sample size."""
    points = as_numbers('points', points)
    if points.size == 0 or points.size != len(np.atleast_1d(points)):
        raise InputError(f'points must have shape (N,), one coordinate, not {points.shape}')
    ranks = np.unique(points.ravel(), return_inverse=True)[1]
    shares = []
    for name, weights in (('observed', observed), ('expected', expected)):
        weights = as_values(name, weights, points.size)
        if not (np.all(weights >= 0) and 0 < weights.sum() < math.inf):
            raise InputError(f'{name} must be weights: finite, not negative and not all zero')
        shares.append(weights / weights.sum())
    if sample_size is None:
        sample_size = max(1.0, 1.0 / float(shares[1] @ shares[1]))
    check_range('sample_size', sample_size, 1.0, 1e18)
    return np.bincount(ranks, shares[0]), np.bincount(ranks, shares[1]), sample_size


def _anderson_darling_tail(statistic: float) -> float:
    """Return P(A² > statistic) from the series for the limiting distribution."""
    if statistic < 0.02:  # The distribution is 0 or 1 to twelve digits outside these limits.
        return 1.0
    if statistic > 28.0:
        return 0.0
    total, coefficient = 0.0, 1.0
    spread = np.linspace(-8.0, 8.0, 801)
    for term in range(12):
        rate = ((4 * term + 1) * math.pi) ** 2 / (8 * statistic)
        integrand = np.exp(statistic / (8 * (spread**2 / rate + 1)) - spread**2 - rate)
        integral = float(integrand.sum() * (spread[1] - spread[0])) / (2 * math.sqrt(rate))
        total += coefficient * (4 * term + 1) * integral
        coefficient *= -(term + 0.5) / (term + 1)
    return min(1.0, max(0.0, 1.0 - math.sqrt(2 * math.pi) / statistic * total))
