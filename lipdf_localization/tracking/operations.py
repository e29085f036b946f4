"""The choice between the two versions of the inner loops, which have the same signatures."""

from types import ModuleType

from lipdf_localization.backend import import_loops


def operations(backend: str) -> ModuleType:
    """Return `kernels` or `reference` for a value of the ``backend`` parameter."""
    return import_loops('lipdf_localization.tracking', backend)
