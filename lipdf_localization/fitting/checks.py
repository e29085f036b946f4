"""Argument checks that the fitters and the filters share."""

import math
import numbers
import reprlib
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    """Raise `InputError` unless the value is a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f'{name} must be a whole number of at least {minimum}, not {value!r}')


def check_range(name: str, value: Any, low: float, high: float = math.inf) -> None:
    """Raise `InputError` unless the value is a number from ``low`` to ``high``."""
    if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
        wanted = f'at least {low:g}' if high == math.inf else f'from {low:g} to {high:g}'
        raise InputError(f'{name} must be a number {wanted}, not {value!r}')


def check_methods(name: str, value: Any, methods: str, example: str) -> None:
    """Raise `InputError` unless the value is an instance with these space-separated methods."""
    present = all(callable(getattr(value, method, None)) for method in methods.split())
    if isinstance(value, type) or not present:
        raise InputError(f'{name} must be {example}, not {reprlib.repr(value)}')


def as_numbers(name: str, value: Any) -> Array:
    """Return the value as an array of floats."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f'{name} must be numbers, not {reprlib.repr(value)}') from None


def as_states(name: str, value: Any) -> Array:
    """Return the value as an (N, D) array of floats with at least one row and column."""
    states = as_numbers(name, value)
    if states.ndim != 2 or states.size == 0:
        raise InputError(f'{name} must have shape (N, D), one state a row, not {states.shape}')
    return states


def as_values(name: str, value: Any, count: int) -> Array:
    """Return the value as a (count,) array of floats; a single column is accepted too."""
    values = as_numbers(name, value)
    if values.shape not in ((count,), (count, 1)):
        raise InputError(f'{name} must have shape ({count},), one per state, not {values.shape}')
    return values.reshape(count)


def per_axis(name: str, value: Any, axes: int) -> Array:
    """Return one number, or one for each axis, as an (axes,) array."""
    values = as_numbers(name, value)
    if values.ndim > 1 or values.size not in (1, axes):
        raise InputError(f'{name} must be one number or {axes}, one per dimension, not {value!r}')
    return values + np.zeros(axes)


def as_generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    """Return the generator itself, one with this seed, or for None an unseeded one."""
    if seed is not None and not isinstance(seed, np.random.Generator):
        check_count('seed', seed, minimum=0)
    return np.random.default_rng(seed)
