"""The choice between the compiled kernels and the NumPy reference."""

import functools
import importlib.machinery
import importlib.util
import logging
import shutil
import sysconfig
from pathlib import Path
from types import ModuleType

from lipdf_localization.binding.sources import CONSTANTS, fingerprint
from lipdf_localization.errors import InputError

BACKENDS = ('auto', 'compiled', 'numba', 'numpy')  # `numba` is an older name of `compiled`.

_ROOT = Path(__file__).parent
_REBUILD = 'build the package again: `colcon build`, `pip install --no-cache-dir` or `make`'
_INSTALL = 'Run `sudo apt install build-essential python3-dev`, and'

_log = logging.getLogger(__name__)


def resolve_backend(name: str) -> str:
    """Return ``'compiled'`` or ``'numpy'`` for a value of the ``backend`` parameter."""
    if name not in BACKENDS:
        raise InputError(f'backend must be one of {", ".join(BACKENDS)}, not {name!r}')
    if name == 'numpy':
        return name
    fault = _fault()
    if not fault:
        return 'compiled'
    if name != 'auto':
        raise InputError(f'backend is {name}, but the compiled kernels {fault}')
    _warn_once(fault)
    return 'numpy'


def fastest_backend() -> str:
    """Return what ``'auto'`` means, with no warning: for loops whose twins agree to the bit."""
    return 'numpy' if _fault() else 'compiled'


def import_loops(package: str, backend: str) -> ModuleType:
    """Return a package's `kernels` or `reference`, for a value of the ``backend`` parameter."""
    name = 'kernels' if resolve_backend(backend) == 'compiled' else 'reference'
    return importlib.import_module(f'{package}.{name}')


@functools.cache
def _warn_once(fault: str) -> None:
    _log.warning('The slower NumPy back end is in use, because the compiled kernels %s.', fault)


@functools.cache
def _fault() -> str | None:
    """Return what is wrong with the kernels and how to mend it, or None."""
    for package in CONSTANTS:
        # Found by hand, because importing the packages above them would load SciPy and OpenCV.
        name, folder = f'{__package__}.{package}.kernels._loops', _ROOT / package / 'kernels'
        spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
        if spec is None:
            return _why_not_built()
        try:
            built_from = getattr(importlib.util.module_from_spec(spec), '_fingerprint', None)
        except ImportError as error:
            return f'do not load ({error}). Please {_REBUILD}'
        # Only a clone has the sources, and there a pull can change them.
        if (_ROOT / 'binding/module.c').exists() and built_from != fingerprint(_ROOT, package):
            return f'are older than their sources. Please {_REBUILD}'
    return None


def _why_not_built() -> str:
    if not any(map(shutil.which, ('cc', 'gcc', 'clang'))):
        return f'were not built: there is no C compiler. {_INSTALL} {_REBUILD}'
    if not Path(sysconfig.get_path('include'), 'Python.h').exists():
        return f"were not built: Python's headers are missing. {_INSTALL} {_REBUILD}"
    return f'were not built for this Python. Please {_REBUILD}, and read what the build says'
