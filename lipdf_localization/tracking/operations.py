"""The choice between the two versions of the inner loops, which have the same signatures."""

import importlib
from types import ModuleType

from lipdf_localization.backend import resolve_backend


def operations(backend: str) -> ModuleType:
    """Return `kernels` or `reference` for a value of the ``backend`` parameter."""
    name = 'kernels' if resolve_backend(backend) == 'numba' else 'reference'
    return importlib.import_module(f'lipdf_localization.tracking.{name}')
