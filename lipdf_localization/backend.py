"""The choice between the compiled kernels and the NumPy reference."""

import functools
import importlib
from types import ModuleType

from lipdf_localization.errors import InputError

BACKENDS = ('auto', 'compiled', 'numba', 'numpy')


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
