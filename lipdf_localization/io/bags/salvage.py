"""Read a bag's file from front to back, without its index.

A recorder writes the index last, so a power cut or a broken copy leaves a file that the usual
readers refuse, although nearly all of its messages are there.
"""

import bz2
import contextlib
import mmap
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import lz4.frame

from lipdf_localization.io.files import writing

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP, ROS1, SQLITE = b'\x89MCAP0\r\n', b'#ROSBAG V2.0\n', b'SQLite format 3\0'
ZSTD = b'\x28\xb5\x2f\xfd'
MAX_CHUNK_BYTES = 1 << 30

_DECOMPRESSORS: dict[bytes, Any] = {
    b'zstd': zstd.ZstdDecompressor,
    b'lz4': lz4.frame.LZ4FrameDecompressor,
    b'bz2': bz2.BZ2Decompressor,
}
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = range(2, 7)
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b'\x02', b'\x05', b'\x07'
_Buffer = bytes | mmap.mmap


class Record(NamedTuple):
    """One serialized message, with the time of its recording in nanoseconds."""

    topic: str
    type: str
    time: int
    data: bytes


class Salvage:
    """The messages of one file in the order of writing.

    Attributes
    ----------
    damaged, is_ros1 : bool
        Known at the messages' end. An MCAP file may hold the messages of either ROS.
    """

    def __init__(self, path: Path, magic: bytes) -> None:
        self.damaged, self.is_ros1 = False, magic == ROS1
        self._path, self._magic = path, magic
        self._types: dict[int, str] = {}
        self._channels: dict[object, tuple[str, str]] = {}

    def __iter__(self) -> Iterator[Record]:
        try:
            if self._magic == SQLITE:
                yield from self._sqlite()
                return
            with (
                self._path.open('rb') as file,
                mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
            ):
                read = self._mcap if self._magic == MCAP else self._ros1
                yield from read(content, len(self._magic), outer=True)
        except (struct.error, sqlite3.Error, ValueError, LookupError, OverflowError):
            self.damaged = True

    def _mcap(self, content: _Buffer, offset: int, *, outer: bool) -> Iterator[Record]:
        while offset + 9 <= len(content):
            kind, size = struct.unpack_from('<BQ', content, offset)
            start, offset = offset + 9, offset + 9 + size
            if kind == _MCAP_FOOTER and outer:
                return
            if kind == _MCAP_CHUNK and outer:
                yield from self._mcap(self._mcap_chunk(content[start:offset]), 0, outer=False)
            elif not kind or offset > len(content):
                break
            elif kind == _MCAP_SCHEMA:
                (schema,) = struct.unpack_from('<H', content, start)
                self._types[schema] = _type_name(_sized(content, start + 2)[0])
            elif kind == _MCAP_CHANNEL:
                channel, schema = struct.unpack_from('<HH', content, start)
                topic, end = _sized(content, start + 4)
                self._channels[channel] = topic.decode(), self._types.get(schema, '')
                self.is_ros1 |= _sized(content, end)[0] == b'ros1'
            elif kind == _MCAP_MESSAGE:
                channel, _, time = struct.unpack_from('<HIQ', content, start)
                if channel in self._channels:
                    yield Record(*self._channels[channel], time, content[start + 22 : offset])
        self.damaged |= outer or offset != len(content)

    def _mcap_chunk(self, record: bytes) -> bytes:
        size, checksum = struct.unpack_from('<QI', record, 16)
        compression, offset = _sized(record, 28)
        (stored,) = struct.unpack_from('<Q', record, offset)
        content = self._unpack(record[offset + 8 : offset + 8 + stored], compression, size)
        if checksum and len(content) == size and zlib.crc32(content) != checksum:
            self.damaged = True
            return b''
        return content

    def _ros1(self, content: _Buffer, offset: int, *, outer: bool) -> Iterator[Record]:
        while offset < len(content):
            header, offset = _sized(content, offset)
            data, offset = _sized(content, offset)
            fields = _fields(header)
            self.damaged |= offset > len(content)
            if b'index_pos' in fields:
                self.damaged |= not 0 < struct.unpack('<Q', fields[b'index_pos'])[0] < len(content)
            elif fields[b'op'] == _ROS1_CHUNK and outer:
                (size,) = struct.unpack('<I', fields[b'size'])
                chunk = self._unpack(data, fields[b'compression'], size)
                yield from self._ros1(chunk, 0, outer=False)
            elif offset > len(content):
                return
            elif fields[b'op'] == _ROS1_CONNECTION:
                kind = _type_name(_fields(data)[b'type'])
                self._channels[fields[b'conn']] = fields[b'topic'].decode(), kind
            elif fields[b'op'] == _ROS1_MESSAGE and fields[b'conn'] in self._channels:
                seconds, nanoseconds = struct.unpack('<II', fields[b'time'])
                yield Record(*self._channels[fields[b'conn']], seconds * 10**9 + nanoseconds, data)

    def _unpack(self, data: bytes, compression: bytes, size: int) -> bytes:
        """Return as much of a chunk as there is."""
        if compression not in (b'', b'none'):
            try:
                data = _DECOMPRESSORS[compression]().decompress(data, min(size, MAX_CHUNK_BYTES))
            except (KeyError, OSError, RuntimeError, zstd.ZstdError):
                data = b''
        self.damaged |= len(data) != size
        return data

    def _sqlite(self) -> Iterator[Record]:
        self.damaged |= not pending_journal(self._path) and is_cut_short(self._path)
        with contextlib.ExitStack() as stack:
            address = f'{self._path.resolve().as_uri()}?immutable=1'
            if journal := pending_journal(self._path):  # Reading it rewrites both files.
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), 'bag.db3')
                with writing(copy):
                    shutil.copyfile(self._path, copy)
                    shutil.copyfile(journal, f'{copy}-wal')
                address = copy.as_uri()
            database = stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
            database.execute('PRAGMA writable_schema = ON')  # Accepts a file that is cut short.
            for channel, topic, kind in database.execute('SELECT id, name, type FROM topics'):
                self._channels[channel] = str(topic), str(kind)
            rows = database.execute('SELECT topic_id, timestamp, data FROM messages NOT INDEXED')
            for channel, time, data in rows:
                if channel in self._channels and isinstance(time, int) and isinstance(data, bytes):
                    yield Record(*self._channels[channel], time, data)


def is_cut_short(path: Path) -> bool:
    """Return whether an SQLite or MCAP file lacks its end."""
    size = path.stat().st_size
    with path.open('rb') as file:
        header = file.read(100)
        file.seek(max(0, size - len(MCAP)))
        if not header.startswith(SQLITE):
            return file.read() != MCAP
    if ends_mid_page(path):
        return True
    page, pages = struct.unpack_from('>H10xI', header, 16)
    return bool(size < pages * (1 << 16 if page == 1 else page))


def ends_mid_page(path: Path) -> bool:
    """Return whether an SQLite file is cut within a page, which SQLite fills up with zeros."""
    return path.stat().st_size % 512 != 0


def pending_journal(path: Path) -> Path | None:
    """Return the SQLite journal that holds the last messages of a recorder that was killed."""
    journal = Path(f'{path}-wal')
    return journal if journal.is_file() and journal.stat().st_size else None


def _type_name(stored: bytes) -> str:
    """Return a message type's name as ROS 2 writes it."""
    name = stored.decode()
    return name.replace('/', '/msg/') if name.count('/') == 1 else name


def _sized(content: _Buffer, offset: int) -> tuple[bytes, int]:
    """Return the bytes that follow a 32-bit length, and the offset after them."""
    end = offset + 4 + struct.unpack_from('<I', content, offset)[0]
    return content[offset + 4 : end], end


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(header):
        field, offset = _sized(header, offset)
        name, value = field.split(b'=', 1)
        fields[name] = value
    return fields
