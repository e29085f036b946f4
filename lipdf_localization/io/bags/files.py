"""The files that make up a bag, and the serialized messages in each."""

import contextlib
import logging
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from rosbags import rosbag1, rosbag2

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.archives import METADATA, expand_zstd, is_archive, is_storage_name
from lipdf_localization.io.bags.salvage import (
    MCAP,
    ROS1,
    SQLITE,
    ZSTD,
    Record,
    Salvage,
    is_cut_short,
    pending_journal,
)
from lipdf_localization.io.files import natural_key
from lipdf_localization.io.text import check_input_file
from lipdf_localization.io.yaml_files import read_yaml

_logger = logging.getLogger(__name__)


def is_bag(path: Path) -> bool:
    """Return whether a path is meant as a bag, by its name or its first bytes."""
    if path.name == METADATA or is_storage_name(path.name) or is_archive(path) or path.is_dir():
        return True
    with contextlib.suppress(InputError):
        return path.is_file() and any(_starts_with(path, magic) for magic in (MCAP, SQLITE, ROS1))
    return False


def find_files(path: Path) -> list[Path]:
    """Return a bag's files in order, given its folder, its ``metadata.yaml`` or one file."""
    if path.name == METADATA and path.is_file():
        path = path.parent
    if not path.is_dir():
        check_input_file(path, 'bag')
        return [path]
    listed = _listed_files(path)
    present = [file for file in listed if file.is_file()]
    if present and len(present) < len(listed):
        missing = ', '.join(file.name for file in listed if file not in present)
        _logger.warning('the bag %s lacks %s: replaying the rest', path, missing)
    files = _without_copies(
        present or sorted(filter(_is_storage, path.iterdir()), key=natural_key)
    )
    if not files:
        inner = sorted(str(file.parent) for file in path.glob(f'*/{METADATA}'))
        inner += sorted(map(str, path.glob('*.zip')))
        hint = f'; did you mean {inner[0]}?' if inner else ''
        raise InputError(f'{path} is not a bag: it holds no .mcap, .db3 or .bag file{hint}')
    return files


def bag_parts(path: Path) -> list[Path]:
    """Return the files in a bag's folder that a command must not overwrite."""
    folder = path.parent if path.name == METADATA else path
    return [folder / METADATA, *filter(_is_storage, folder.glob('*'))]


def _listed_files(folder: Path) -> list[Path]:
    """Return the files that the metadata names; a recorder that was killed wrote none."""
    try:
        content = read_yaml(folder / METADATA, 'bag metadata')
        names = content['rosbag2_bagfile_information']['relative_file_paths']
        return [folder / PureWindowsPath(name).name for name in names]
    except (InputError, LookupError, TypeError):
        return []


def _is_storage(file: Path) -> bool:
    return is_storage_name(file.name) and file.is_file()


def _without_copies(files: list[Path]) -> list[Path]:
    """Of a file and its compressed copy keep the first, unless unpacking it was interrupted."""
    twins = [(f.with_suffix(''), f) for f in files if f.suffix == '.zstd']
    copies = [
        plain if is_cut_short(plain) else packed for plain, packed in twins if plain in files
    ]
    return [file for file in files if file not in copies]


class BagFile:
    """One MCAP, SQLite or ROS 1 file, open until ``stack`` closes.

    Attributes
    ----------
    counts : Counter
        The number of messages, by topic and type.
    """

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._name, self._warned = path, False
        self._path = path
        if _starts_with(path, ZSTD):
            self._path, damaged = expand_zstd(path, stack)
            self._warn_if(damaged)
        self._magic = next((m for m in (MCAP, SQLITE, ROS1) if _starts_with(self._path, m)), b'')
        self.is_ros1 = self._magic == ROS1
        self.counts: Counter[tuple[str, str]] = Counter()
        if not self._magic:
            empty = not self._path.stat().st_size
            cause = 'it is empty' if empty else 'it is not an MCAP, SQLite or ROS 1 (2.0) file'
            raise InputError(f'cannot read the bag {path}: {cause}')
        self._reader = self._open_index(stack)
        if self._reader:
            for connection in self._reader.connections:
                self.counts[connection.topic, connection.msgtype] += connection.msgcount
            return
        salvage = Salvage(self._path, self._magic)
        self.counts.update(record[:2] for record in salvage)
        self.is_ros1 = salvage.is_ros1
        if salvage.damaged and not self.counts:
            raise InputError(
                f'cannot read the bag {path}: it is cut short or damaged before its first message'
            )
        self._warn_if(salvage.damaged)

    def records(self, channels: Collection[tuple[str, str]]) -> Iterator[Record]:
        """Yield the messages of some (topic, type) pairs in the order of their recording."""
        given, last = 0, -1
        if self._reader:
            chosen = [c for c in self._reader.connections if (c.topic, c.msgtype) in channels]
            with contextlib.suppress(Exception):  # Damage shows as many kinds of error.
                for connection, time, data in self._reader.messages(chosen) if chosen else ():
                    if (connection.topic, connection.msgtype) not in channels:
                        break  # The index is wrong.
                    yield Record(connection.topic, connection.msgtype, time, data)
                    given, last = given + 1, time
                else:
                    return
        salvage = Salvage(self._path, self._magic)
        for record in (record for record in salvage if record[:2] in channels):
            if given and record.time <= last:
                given -= 1
            else:
                yield record
        self._warn_if(salvage.damaged)

    def _open_index(self, stack: contextlib.ExitStack) -> Any:
        if self._magic == SQLITE and (pending_journal(self._path) or is_cut_short(self._path)):
            return None
        try:
            reader = (rosbag1.Reader if self.is_ros1 else rosbag2.Reader)(self._path)
            reader.open()
        except Exception:  # As above; `Salvage` then tells whether the file is at fault.
            return None
        stack.callback(reader.close)
        return reader if any(connection.msgcount for connection in reader.connections) else None

    def _warn_if(self, damaged: bool) -> None:
        if damaged and not self._warned:
            self._warned = True
            _logger.warning(
                'the bag %s is truncated or damaged: replaying as far as it goes',
                self._name,
            )


def _starts_with(path: Path, magic: bytes) -> bool:
    try:
        with path.open('rb') as file:
            return file.read(len(magic)) == magic
    except OSError as error:
        raise InputError(f'cannot read the bag {path}: {error.strerror}') from None
