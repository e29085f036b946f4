"""Single-precision functions without branches or library calls, so that their loops vectorize."""

import math
from typing import Any

import numpy as np
from numba import float32

from lipdf_localization.backend import kernel

_TAU = np.float32(math.tau)
_PER_TURN = np.float32(1 / math.tau)
_HALF, _ONE = np.float32(0.5), np.float32(1.0)
_SINE = tuple(np.float32((-1) ** k / math.factorial(2 * k + 1)) for k in range(6))
_COSINE = tuple(np.float32((-1) ** k / math.factorial(2 * k)) for k in range(6))
_EXPONENTIAL = tuple(np.float32(1 / math.factorial(k)) for k in range(6))


@kernel
def wrap(angle: Any) -> Any:
    """Return the same direction within [-pi, pi]."""
    return angle - _TAU * np.floor(angle * _PER_TURN + _HALF)


@kernel
def clamp(value: Any, high: Any) -> Any:
    """Return the nearest value in [0, high]; NaN becomes 0, so it is always safe as an index."""
    value = value if value > 0 else float32(0)
    return value if value < high else high


@kernel
def _series(x: Any, terms: tuple[Any, ...]) -> Any:
    return terms[0] + x * (
        terms[1] + x * (terms[2] + x * (terms[3] + x * (terms[4] + x * terms[5])))
    )


@kernel
def cos_sin(angle: Any) -> tuple[Any, Any]:
    """Return the cosine and sine to 2e-6, from the series for half the angle."""
    half = wrap(angle) * _HALF
    sin, cos = half * _series(half * half, _SINE), _series(half * half, _COSINE)
    return _ONE - (sin + sin) * sin, (sin + sin) * cos


@kernel
def exp(x: Any) -> Any:
    """Return exp(x) for x in [-40, 0], as exp(x / 64) squared six times."""
    value = _series(x * float32(1 / 64), _EXPONENTIAL)
    for _ in range(6):
        value *= value
    return value
