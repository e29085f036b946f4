"""Unpack a zipped bag, or a file that is compressed whole, into the temporary folder."""

import contextlib
import shutil
import tempfile
import zipfile
from pathlib import Path, PureWindowsPath

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.salvage import zstd
from lipdf_localization.io.files import WriteError, writing

METADATA = 'metadata.yaml'

_SUFFIXES = ('.mcap', '.db3', '.bag', '.bag.active', '.mcap.zstd', '.db3.zstd')
_ARCHIVES = ('.zip', '.tar', '.gz', '.tgz', '.xz', '.bz2', '.7z', '.rar', '.tar.zst')
_ZSTD_BLOCK = 1 << 17  # Bytes that rosbag2 compresses at a time.


def is_storage_name(name: str) -> bool:
    """Return whether a file of this name holds a bag's messages."""
    return name.endswith(_SUFFIXES) and not name.startswith('.')


def is_archive(path: Path) -> bool:
    """Return whether a path is a file with the name of an archive."""
    return path.name.lower().endswith(_ARCHIVES) and path.is_file()


def unzipped(path: Path, stack: contextlib.ExitStack) -> Path:
    """Return the path, or for a ZIP archive a folder with its bag until ``stack`` closes."""
    if not is_archive(path):
        return path
    if path.suffix.lower() != '.zip':
        raise InputError(f'{path} is an archive: unpack it, and give the bag that it holds')
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
    try:
        with zipfile.ZipFile(path) as archive, writing(f'{folder}, to unzip the bag'):
            folder.mkdir()
            for base_name, member in _members(archive, path).items():
                with archive.open(member) as source, (folder / base_name).open('wb') as target:
                    shutil.copyfileobj(source, target)
    except (InputError, WriteError):
        raise
    except Exception as error:  # Damage, a password and rare methods each have their own kind.
        raise InputError(f'cannot read the zipped bag {path} ({error}): unzip it first') from None
    return folder


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    """Return the files of the archive's one bag, by names that hold no folder."""
    files = {PureWindowsPath(m.filename): m for m in archive.infolist() if not m.is_dir()}
    folders = {name.parent for name in files if is_storage_name(name.name)}
    if not folders:
        raise InputError(f'{path} is not a bag: it holds no .mcap, .db3 or .bag file')
    if len(folders) > 1:
        names = ', '.join(sorted(folder.as_posix() for folder in folders)[:8])
        raise InputError(f'{path} holds several bags ({names}): unzip it, and give one of them')
    members = {
        name.name: member
        for name, member in files.items()
        if name.parent in folders
        and (name.name == METADATA or is_storage_name(name.name.removesuffix('-wal')))
    }
    size, temporary = sum(m.file_size for m in members.values()), tempfile.gettempdir()
    if size > shutil.disk_usage(temporary).free:
        raise InputError(
            f'{path} unpacks to {size:,} bytes, for which {temporary} has no room: unzip it '
            'elsewhere, or set TMPDIR'
        )
    return members


def expand_zstd(path: Path, stack: contextlib.ExitStack) -> tuple[Path, bool]:
    """Return a zstd file's content until ``stack`` closes, and whether it proved damaged."""
    plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
    with (
        writing(f'{plain}, to unpack {path}'),
        zstd.open(path) as source,
        plain.open('wb') as target,
    ):
        try:
            while block := source.read1(1 << 20):
                target.write(block)
        except zstd.ZstdError:
            return plain, True
        except EOFError:
            # After a last block that is full, rosbag2 writes no end mark. If content is
            # missing as well, reading it will show that.
            return plain, target.tell() % _ZSTD_BLOCK != 0
    return plain, False
