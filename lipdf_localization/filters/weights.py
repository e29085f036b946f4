"""Particle weights, which filters keep as logarithms."""

import numpy as np

from lipdf_localization.arrays import Array


def normalize(log_weights: Array) -> Array:
    """Return (N,) weights that sum to one. NaN weighs nothing; if all do, all are equal."""
    best = log_weights.max()
    if np.isnan(best):
        log_weights = np.fmax(log_weights, -np.inf)
        best = log_weights.max()
    if not np.isfinite(best):
        weights = (log_weights == best).astype(float)
    else:
        weights = np.exp(log_weights - best)
    return weights / weights.sum()


def effective_count(weights: Array) -> float:
    """Return the effective sample size, 1 / sum(w^2), of normalized weights."""
    return float(1.0 / np.dot(weights, weights))
