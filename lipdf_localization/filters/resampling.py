"""Resamplers: normalized weights and a count in, sorted indices of the survivors out."""

from collections.abc import Callable

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError

Resampler = Callable[[Array, int, np.random.Generator], Array]


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw ``count`` indices with one random offset and even steps, in O(N + count)."""
    return systematic_at(weights, count, rng.random())


def systematic_at(weights: Array, count: int, offset: float) -> Array:
    """Resample systematically with a given offset in [0, 1)."""
    cumulative = np.cumsum(weights, dtype=float)
    drawn = np.minimum((cumulative / cumulative[-1] * count + offset).astype(np.intp), count)
    # Each draw's index is the number of particles whose draws all come before it.
    return np.bincount(drawn, minlength=count + 1)[:count].cumsum()


def residual(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Keep each particle's whole number of expected copies, and draw the rest at random."""
    expected = weights / np.sum(weights, dtype=float) * count
    copies = (expected + 1e-9).astype(np.intp)  # 49 * (1 / 49) is just below one.
    missing = count - int(copies.sum())
    if missing:
        remainders = np.maximum(expected - copies, 0.0).astype(float)
        copies += rng.multinomial(missing, remainders / remainders.sum())
    return np.repeat(np.arange(len(weights)), copies)


def as_resampler(resampler: Resampler | str) -> Resampler:
    """Return a function as it is, or the one of this module that has that name."""
    named = {'systematic': systematic, 'residual': residual}
    if isinstance(resampler, str) and resampler in named:
        return named[resampler]
    if not callable(resampler):
        names = ', '.join(map(repr, named))
        raise InputError(f'resampler must be {names} or a function, not {resampler!r}')
    return resampler
