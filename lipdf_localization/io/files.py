"""Order files, and write them so that a failure or a power cut never leaves half of one."""

import contextlib
import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from lipdf_localization.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(OSError):
    """A failed write, whose message names the file."""

    def __str__(self) -> str:
        return f'cannot write {self.filename}: {self.strerror}'


def natural_key(path: Path) -> list[Decimal | str]:
    """Sort file names by the values of their numbers: 1.25, 1.3, 2, 10."""
    parts = re.split(r'(\d+(?:\.\d+)?)', path.name)
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]


def check_output_file(path: Path) -> None:
    """Raise `InputError` now for a file that could not be written after a long run."""
    if path.is_dir():
        raise InputError(f'cannot write {path}: it is a folder')
    if not path.parent.is_dir():
        raise InputError(f'cannot write {path}: the folder {path.parent} does not exist')
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f'cannot write {path}: permission denied')


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Check a command's output files, none of which may be an input or another output."""
    taken = {_identity(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_output_file(path)
        if _identity(path) in taken:
            raise InputError(f'cannot write {path}: this command reads or writes it already')
        taken.add(_identity(path))


def _identity(path: Path) -> object:
    """Return what all names of a file share, even on a disk that ignores their case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def check_output_folder(path: Path) -> None:
    """Make a folder for results, or raise `InputError`."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f'cannot make the folder {path}: {error.strerror}') from None
    if not os.access(path, os.W_OK):
        raise InputError(f'cannot write in {path}: permission denied')


@contextlib.contextmanager
def writing(name: Path | str, scratch: Path | None = None) -> Iterator[None]:
    """Turn a full disk, or trouble with the ``scratch`` file, into a `WriteError` on ``name``."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        is_scratch = scratch is not None and str(error.filename) == str(scratch)
        if not (is_scratch or error.errno in _NO_ROOM):
            raise
        file = name if is_scratch else error.filename or name
        raise WriteError(error.errno, error.strerror, str(file)) from None


@contextlib.contextmanager
def replace_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces ``path`` if all goes well."""
    check_output_file(path)
    if path.exists() and not path.is_file():  # A device or a pipe is written, not replaced.
        with writing(path):
            yield path
        return
    target = path.resolve()
    scratch = target.with_name(f'.{uuid.uuid4().hex}{path.suffix}')
    try:
        with writing(path, scratch):
            yield scratch
            with scratch.open('rb') as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
