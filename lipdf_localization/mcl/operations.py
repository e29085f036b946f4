"""The inner loops of the localizer, in two versions with the same names and signatures.

`reference` is plain NumPy, and its docstrings define each operation. `kernels` is C, and is
tested against it. Both work in the cells of `Walls`, and take poses as (3, N) float32: one
contiguous row each for x, y and yaw.
"""

from types import ModuleType

from lipdf_localization.backend import import_loops


def operations(backend: str) -> ModuleType:
    """Return `kernels` or `reference` for a value of the ``backend`` parameter."""
    return import_loops('lipdf_localization.mcl', backend)
