"""The choice between the compiled kernels and the NumPy reference."""

import functools
import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

from lipdf_localization.errors import InputError

BACKENDS = ('auto', 'compiled', 'numba', 'numpy')

# Sums may be reordered, which lets loops vectorize; tests for NaN and infinity still hold.
_FAST_MATH = {'reassoc', 'contract', 'arcp', 'nsz', 'afn'}

_Function = TypeVar('_Function', bound=Callable[..., Any])


@functools.cache
def _load_failure() -> str | None:
    try:
        importlib.import_module('lipdf_localization.mcl.kernels')
    except ImportError as error:
        return str(error)
    return None


def resolve_backend(name: str) -> str:
    """Return ``'compiled'`` or ``'numpy'`` for a value of the ``backend`` parameter."""
    if name not in BACKENDS:
        raise InputError(f'backend must be one of {", ".join(BACKENDS)}, not {name!r}')
    if name == 'numpy':
        return name
    failure = _load_failure()
    if failure and name != 'auto':
        raise InputError(f'backend is {name}, but the kernels do not load: {failure}')
    return 'numpy' if failure else 'compiled'


def import_loops(package: str, backend: str) -> ModuleType:
    """Return a package's `kernels` or `reference`, for a value of the ``backend`` parameter."""
    name = 'kernels' if resolve_backend(backend) == 'compiled' else 'reference'
    return importlib.import_module(f'{package}.{name}')


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, cached on disk and free of the interpreter lock.

    Import a module of kernels only once `resolve_backend` has returned ``'numba'``.
    """
    import numba

    options: dict[str, Any] = {'nogil': True, 'fastmath': _FAST_MATH, 'error_model': 'numpy'}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No writable folder for the cache: compile in every process.
        return cast(_Function, numba.njit(**options)(function))
