"""The files from which each package's loops are built.

setup.py runs this before anything is installed, so it imports only the standard library.
"""

import zlib
from pathlib import Path

# Each package with kernels, and the modules whose numbers become macros of its C files.
CONSTANTS = {'mcl': ('constants.py',), 'tracking': ('constants.py', 'state.py')}


def sources(root: Path, package: str) -> list[Path]:
    """Return a package's C files, headers and constants; ``root`` is the top package's folder."""
    folders = root / 'binding', root / package / 'kernels'
    code = [path for folder in folders for path in sorted(folder.rglob('[!.]*.[ch]'))]
    return code + [root / package / name for name in CONSTANTS[package]]


def fingerprint(root: Path, package: str) -> int:
    """Return a number that changes with the sources."""
    return zlib.crc32(b''.join(path.read_bytes() for path in sources(root, package)))
