"""Read a video file or a folder of images, and write a video file. Frames are BGR, uint8."""

import contextlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import natural_key, replace_file
from lipdf_localization.io.tables import Table
from lipdf_localization.io.text import read_text

DEFAULT_RATE = 30.0

_IMAGE_SUFFIXES = ('.jpg', '.jpeg', '.png', '.bmp', '.ppm', '.pgm', '.tif', '.tiff', '.webp')
_CODECS = {'.mp4': 'mp4v', '.mov': 'mp4v', '.mkv': 'mp4v', '.avi': 'MJPG'}
_PROBE_BYTES = 65_536  # More than a disk's last block can take.
_MAX_BOX_BYTES = 100_000_000
_BOX_COLUMNS = {'left': 'x', 'top': 'y', 'width': 'w', 'height': 'h'} | {n: n for n in 'xywh'}

_log = logging.getLogger(__name__)


class Video:
    """A video file, or a folder of images in the natural order of their names.

    Iterating yields (H, W, 3) frames from the start, and raises `InputError` if there are none.

    Attributes
    ----------
    images : list of Path
        A folder's images; none for a video file.
    length : int or None
        The number of frames. A video file's is only its header's claim.
    rate : float
        Frames per second; 30 where the source does not say.
    """

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f'cannot read the video {path}: no such file or folder')
        self.path = path
        self.images = _list_images(path) if path.is_dir() else []
        self.length: int | None = len(self.images)
        self.rate = DEFAULT_RATE
        if not self.images:
            with _capture(path) as capture:
                length, rate = capture.get(cv2.CAP_PROP_FRAME_COUNT), capture.get(cv2.CAP_PROP_FPS)
            self.length = int(length) if 0 < length < 1e9 else None
            self.rate = rate if 0 < rate <= 1000 else DEFAULT_RATE

    def __iter__(self) -> Iterator[Array]:
        if self.images:
            return (decode_image(path.read_bytes(), str(path)) for path in self.images)
        return self._decode_file()

    def _decode_file(self) -> Iterator[Array]:
        count = 0
        with _capture(self.path) as capture:
            while (frame := capture.read()[1]) is not None:
                count += 1
                yield frame
        if not count:
            raise InputError(f'cannot read the video {self.path}: no frame of it decodes')
        if self.length and count < 0.95 * self.length:  # Some containers only estimate it.
            _log.warning('%s ends after %d of its %d frames', self.path, count, self.length)


def decode_image(data: bytes, name: str) -> Array:
    """Decode a JPEG, PNG or similar image to (H, W, 3); ``name`` is for the error's text."""
    image = None
    with contextlib.suppress(cv2.error), _quiet_opencv():
        image = cv2.imdecode(np.frombuffer(data, dtype=np.uint8), cv2.IMREAD_COLOR)
    if image is None:
        raise InputError(f'cannot decode {name}: it is damaged, or not an image')
    return image


@contextlib.contextmanager
def write_video(
    path: Path, rate: float, size: tuple[int, int]
) -> Iterator[Callable[[Array], object]]:
    """Yield a function that appends a frame, scaled to ``size`` (width, height).

    The file appears, or replaces an older one, only if the block ends without an error and
    every frame was saved.
    """
    codec = _CODECS.get(path.suffix.lower())
    if codec is None:
        raise InputError(f'cannot write {path}: its name must end in {", ".join(_CODECS)}')
    written = 0

    def write(frame: Array) -> None:
        nonlocal written
        with _quiet_opencv():
            writer.write(cv2.resize(frame, size))
        written += 1

    with replace_file(path) as scratch, _seekable(scratch) as file:
        file.touch()  # Its error names the cause, which OpenCV's would not.
        with _quiet_opencv():
            writer = cv2.VideoWriter(str(file), cv2.VideoWriter.fourcc(*codec), rate, size)
        try:
            if not writer.isOpened():
                _check_room(file)
                raise InputError(f'cannot write {path}: OpenCV cannot encode it as {codec}')
            yield write
        finally:
            with _quiet_opencv():
                writer.release()
        # OpenCV reports no failed write, so the file is tried and read back.
        _check_room(file)
        if (whole := _count_frames(file)) < written:
            raise InputError(f'cannot write {path}: only {whole} of {written} frames were saved')


@contextlib.contextmanager
def _seekable(path: Path) -> Iterator[Path]:
    """Yield a regular file to encode into; for a device or a pipe, one that is copied there."""
    if not path.exists():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield (file := Path(folder, path.name))
        with file.open('rb') as source, path.open('wb') as sink:
            shutil.copyfileobj(source, sink)


def _check_room(path: Path) -> None:
    """Raise the system's own error if a file cannot grow."""
    with path.open('ab') as file:
        length = file.tell()
        file.write(bytes(_PROBE_BYTES))
        file.flush()
        file.truncate(length)


def _count_frames(path: Path) -> int:
    with contextlib.suppress(InputError), _capture(path) as capture, _quiet_opencv():
        return sum(iter(capture.grab, False))
    return 0


def read_boxes(path: Path) -> Array:
    """Read a ground-truth file with one line per frame as (N, 4) boxes.

    A line is ``x,y,w,h``, or as in VOT the four corners of a shape that the box encloses.
    """
    table = Table(read_text(path, 'file of boxes', _MAX_BOX_BYTES))
    order, boxes = _column_order(path, table), []
    for line, fields in table.rows():
        if len(fields) == 1:  # Some data sets change their separator from line to line.
            fields = re.split(r'[,;\s]+', fields[0])
        try:
            numbers = np.array([table.number(field) for field in fields])
            if len(numbers) not in (4, 8) or len(numbers) != len(table.first):
                raise ValueError('expected x,y,w,h in every line, or four corners in every line')
        except ValueError as error:
            raise InputError(f'{path}, line {line.number}: {error}') from None
        if len(numbers) == 8:
            corners = numbers.reshape(4, 2)
            numbers = np.append(corners.min(axis=0), np.ptp(corners, axis=0))
        boxes.append(numbers[order])
    if table.preamble and not boxes:
        raise InputError(f'{path}, line {table.preamble[0].number}: expected x,y,w,h')
    return np.reshape(boxes, (-1, 4))


def _column_order(path: Path, table: Table) -> list[int]:
    """Return where x, y, w and h stand, by the header if there is one."""
    headings = table.headings(table.preamble[-1]) if table.preamble else []
    names = [_BOX_COLUMNS.get(re.sub(r'[^a-z].*', '', name.lower())) for name in headings]
    if not (len(names) == len(table.first) == 4 and any(names)):
        return [0, 1, 2, 3]
    if set(names) != set('xywh'):
        raise InputError(f'{path} has the columns {", ".join(headings)}; expected x, y, w and h')
    return [names.index(name) for name in 'xywh']


def _list_images(folder: Path) -> list[Path]:
    """List a folder's images; or those of its only subfolder that has any, as data sets do."""
    images = _images_in(folder)
    if not images:
        inner = [
            found for path in folder.iterdir() if path.is_dir() if (found := _images_in(path))
        ]
        if len(inner) != 1:
            raise InputError(f'the folder {folder} holds no images ({", ".join(_IMAGE_SUFFIXES)})')
        images = inner[0]
    return sorted(images, key=natural_key)


def _images_in(folder: Path) -> list[Path]:
    return [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _IMAGE_SUFFIXES and not path.name.startswith('.')
    ]


@contextlib.contextmanager
def _capture(path: Path) -> Iterator[cv2.VideoCapture]:
    with path.open('rb'):  # Its error names the cause, which OpenCV's would not.
        pass
    with _quiet_opencv():
        # An absolute path, or FFmpeg would take the start of "12:30.mp4" for a protocol.
        capture = cv2.VideoCapture(str(path.absolute()))
    try:
        # FFmpeg renders text files as a film of a terminal.
        if not capture.isOpened() or path.suffix.lower() == '.txt':
            raise InputError(f'cannot read the video {path}: it is damaged, or not a video')
        yield capture
    finally:
        capture.release()


@contextlib.contextmanager
def _quiet_opencv() -> Iterator[None]:
    """Keep the decoders' chatter off standard error, where one clear message belongs."""
    os.environ.setdefault('OPENCV_FFMPEG_LOGLEVEL', '-8')
    log = getattr(cv2.utils, 'logging', cv2)  # OpenCV 4 has these functions at its top level.
    if not hasattr(log, 'getLogLevel'):
        yield
        return
    level = log.getLogLevel()
    log.setLogLevel(0)
    try:
        yield
    finally:
        log.setLogLevel(level)
