"""Basis functions for least squares (equation 20)."""

import functools
import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting.checks import check_count


class Basis(Protocol):
    """A set of k functions whose weighted sum is fitted."""

    def design(self, points: Array, centre: Array, radius: Array) -> Array:
        """Return the (N, k) values of the functions at (N, K) points.

        The fulcrums lie within ``centre ± radius``, both (K,), for a basis that scales itself.
        """


@dataclass(frozen=True)
class Monomials:
    """All products of coordinates whose degree is from ``lowest`` to ``order``.

    ``Monomials(2)`` is equation 34, and ``Monomials(2, lowest=2)`` is equation 36.
    """

    order: int = 2
    lowest: int = 0

    def __post_init__(self) -> None:
        check_count('lowest', self.lowest, minimum=0)
        check_count('order', self.order, minimum=self.lowest)

    def design(self, points: Array, centre: Array, radius: Array) -> Array:
        """Return the (N, k) values of the monomials at (N, K) points."""
        if self.lowest == 0:
            scaled = (points - centre) / radius
        else:  # Without the lower degrees, a shift would change the family of functions.
            scaled = points / (np.abs(centre) + radius)
        factors = np.ones((self.order + 1, *scaled.T.shape))
        for degree in range(self.order):
            factors[degree + 1] = factors[degree] * scaled.T
        return _products(factors, tuple(range(self.order + 1)), self.lowest)


@dataclass(frozen=True)
class Trigonometric:
    """A constant, sines and cosines, and their products up to a total frequency of ``order``.

    The longest period is twice the fulcrums' extent, so the function need not be periodic.
    """

    order: int = 2

    def __post_init__(self) -> None:
        check_count('order', self.order, minimum=0)

    def design(self, points: Array, centre: Array, radius: Array) -> Array:
        """Return the (N, k) values of the waves at (N, K) points."""
        phase = ((points - centre) / radius * (np.pi / 2)).T
        factors, frequencies = [np.ones_like(phase)], [0]
        for frequency in range(1, self.order + 1):
            factors += [np.sin(frequency * phase), np.cos(frequency * phase)]
            frequencies += [frequency, frequency]
        return _products(np.array(factors), tuple(frequencies), 0)


def _products(factors: Array, degrees: tuple[int, ...], lowest: int) -> Array:
    """Multiply (F, K, N) one-dimensional factors into an (N, k) design matrix."""
    terms = _terms(degrees, factors.shape[1], lowest)
    design = factors[terms[:, 0], 0]
    for axis in range(1, factors.shape[1]):
        design *= factors[terms[:, axis], axis]
    return design.T


@functools.lru_cache(maxsize=64)
def _terms(degrees: tuple[int, ...], axes: int, lowest: int) -> Array:
    """Return (k, K): which factor each term takes along each axis."""
    terms: list[tuple[tuple[int, ...], int]] = [((), 0)]
    for _ in range(axes):
        terms = [
            ((*term, index), total + degree)
            for (term, total), (index, degree) in itertools.product(terms, enumerate(degrees))
            if total + degree <= degrees[-1]
        ]
    return np.array([term for term, total in terms if total >= lowest])
