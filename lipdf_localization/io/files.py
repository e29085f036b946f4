"""Write files so that a failure or a power cut never leaves half of one."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from lipdf_localization.errors import InputError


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
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        check_output_file(path)
        if path.resolve() in taken:
            raise InputError(f'cannot write {path}: this command reads or writes it already')
        taken.add(path.resolve())


def check_output_folder(path: Path) -> None:
    """Make a folder for results, or raise `InputError`."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f'cannot make the folder {path}: {error.strerror}') from None
    if not os.access(path, os.W_OK):
        raise InputError(f'cannot write in {path}: permission denied')


@contextlib.contextmanager
def replace_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces ``path`` if all goes well."""
    check_output_file(path)
    if path.exists() and not path.is_file():  # A device or a pipe is written, not replaced.
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f'.{uuid.uuid4().hex}{path.suffix}')
    try:
        yield scratch
        with scratch.open('rb') as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
