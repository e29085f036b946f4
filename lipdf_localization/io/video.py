"""Read a video file or a folder of images, and write a video file. Frames are BGR, uint8."""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import replace_file

DEFAULT_RATE = 30.0

_IMAGE_SUFFIXES = ('.jpg', '.jpeg', '.png', '.bmp', '.ppm', '.pgm', '.tif', '.tiff', '.webp')
_CODECS = {'.mp4': 'mp4v', '.mov': 'mp4v', '.mkv': 'mp4v', '.avi': 'MJPG'}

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

    The file appears, or replaces an older one, only if the block ends without an error.
    """
    codec = _CODECS.get(path.suffix.lower())
    if codec is None:
        raise InputError(f'cannot write {path}: its name must end in {", ".join(_CODECS)}')
    with replace_file(path) as scratch:
        with _quiet_opencv():
            writer = cv2.VideoWriter(str(scratch), cv2.VideoWriter.fourcc(*codec), rate, size)
        try:
            if not writer.isOpened():
                raise InputError(f'cannot write {path}: OpenCV cannot encode it as {codec}')
            yield lambda frame: writer.write(cv2.resize(frame, size))
        finally:
            writer.release()


def read_boxes(path: Path) -> Array:
    """Read a ground-truth file of one ``x,y,w,h`` line per frame as (N, 4)."""
    lines = path.read_text(encoding='utf-8-sig', errors='replace').rstrip().splitlines()
    boxes = np.empty((len(lines), 4))
    for index, line in enumerate(lines):
        try:
            x, y, width, height = map(float, re.split(r'[,;\s]+', line.strip()))
        except ValueError:
            raise InputError(f'{path}, line {index + 1}: expected x,y,w,h') from None
        boxes[index] = x, y, width, height
    return boxes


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
    return sorted(images, key=_natural_order)


def _images_in(folder: Path) -> list[Path]:
    return [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _IMAGE_SUFFIXES and not path.name.startswith('.')
    ]


def _natural_order(path: Path) -> list[str | Decimal]:
    # A fraction stays with its number, so that frames named by their time sort by it.
    pieces = re.split(r'(\d+(?:\.\d+)?)', path.name)
    return [Decimal(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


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
