"""Directions, in arrays."""

import math

import numpy as np

from lipdf_localization.arrays import Array


def wrap(angles: Array) -> Array:
    """Return the same directions within [-pi, pi]."""
    return angles - math.tau * np.rint(angles / math.tau)
