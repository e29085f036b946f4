"""Resamplers: normalized weights and a count in, sorted indices of the survivors out."""

import numpy as np

from lipdf_localization.arrays import Array


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw ``count`` indices with one random offset and even steps, in O(N + count)."""
    return systematic_at(weights, count, rng.random())


def systematic_at(weights: Array, count: int, offset: float) -> Array:
    """Resample systematically with a given offset in [0, 1)."""
    cumulative = np.cumsum(weights, dtype=float)
    drawn = np.minimum((cumulative / cumulative[-1] * count + offset).astype(np.intp), count)
    return np.repeat(np.arange(len(weights)), np.diff(drawn, prepend=0))
