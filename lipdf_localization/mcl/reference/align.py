"""Align points with lines by robust Gauss-Newton steps. Vectors are complex numbers."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    ALIGN_STEPS,
    COARSE_SCALE,
    FINE_SCALE,
    LEVER,
    POINT_SIGMA,
    PRIOR_TAIL,
    REPAIR_AFTER,
    SETTLED,
    SUPPORT,
)


class Pairs(NamedTuple):
    """Each point's partner, the line ``normal . p = offset`` in the frame of the first guess.

    ``tilts`` is the squared sine between the two normals. A point without a partner has a zero
    normal and an offset of 1.
    """

    normals: Array
    offsets: Array
    tilts: Array
    weights: Array


class Alignment(NamedTuple):
    """The correction to the guess, and what the points say of it, without and with the prior."""

    step: Array
    information: Array
    covariance: Array
    pairs: Pairs
    residuals: Array


def moved(places: Array, pose: Array | tuple[float, ...]) -> Array:
    """Return places that are given in a pose's frame in its parent's."""
    return complex(pose[0], pose[1]) + cmath.exp(1j * pose[2]) * places


def align(places: Array, pair: Callable[[Array], Pairs], prior: Array, fine: float) -> Alignment:
    """Find the step from the guess that lays the places on their partners.

    ``pair`` gives the partners after a step, ``prior`` is the guess's information, and ``fine``
    the residual at which a point's weight has fallen to a quarter.
    """
    step, scale, drift = np.zeros(3), COARSE_SCALE / FINE_SCALE * fine, math.inf
    for _ in range(ALIGN_STEPS):
        if drift > REPAIR_AFTER:
            pairs, drift = pair(step), 0.0
        normals = pairs.normals
        lever = cmath.exp(1j * step[2]) * places * normals.conj()
        residuals = lever.real + normals.real * step[0] + normals.imag * step[1] - pairs.offsets
        weights = pairs.weights / (1 + (residuals / scale) ** 2) ** 2
        slopes = np.array([normals.real, normals.imag, -lever.imag])
        slides = np.array([-normals.imag, normals.real, lever.real])
        hessian, gradient = slopes * weights @ slopes.T, slopes @ (weights * residuals)
        _discount(hessian, gradient, slides * (weights * pairs.tilts) @ slides.T)
        information = hessian / POINT_SIGMA**2
        trust = 1 / (1 + step @ prior @ step / PRIOR_TAIL)
        covariance = np.linalg.inv(information + trust * prior)
        change = covariance @ (-trust * prior @ step - gradient / POINT_SIGMA**2)
        length = math.hypot(change[0], change[1], LEVER * change[2])
        if not length < 1e3:
            break
        step, drift = step + change, drift + length
        if scale <= fine and length < SETTLED:
            break
        scale = max(scale / 2, fine)
    return Alignment(step, information, covariance, pairs, residuals)


def _discount(hessian: Array, gradient: Array, noise: Array) -> None:
    """Forget, along each main direction, the share of what is known that noise could have given.

    The normals of a bare corridor scatter, and so seem to pin down the way along it. ``noise`` is
    that part of the Hessian, measured by how the two normals of each pair differ.
    """
    angle = math.atan2(2 * hessian[0, 1], hessian[0, 0] - hessian[1, 1]) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    for direction in np.array([[-sin, cos, 0], [cos, sin, 0], [0, 0, 1]]):
        pull = hessian @ direction
        if (known := direction @ pull) > 1e-6:
            lost = min(((direction @ noise @ direction + SUPPORT) / known) ** 2, 1) / known
            gradient -= lost * pull * (direction @ gradient)
            hessian -= lost * np.outer(pull, pull)
