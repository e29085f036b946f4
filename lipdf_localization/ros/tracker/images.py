"""Convert image messages to and from arrays, without cv_bridge."""

import array
import logging

import cv2
import numpy as np
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.video import decode_image

# Bytes per pixel, and OpenCV's conversion to BGR where one is needed.
_ENCODINGS = {
    'rgb8': (3, cv2.COLOR_RGB2BGR),
    'bgr8': (3, None),
    'rgba8': (4, cv2.COLOR_RGBA2BGR),
    'bgra8': (4, cv2.COLOR_BGRA2BGR),
    'mono8': (1, cv2.COLOR_GRAY2BGR),
    'yuv422_yuy2': (2, cv2.COLOR_YUV2BGR_YUY2),
    'yuyv': (2, cv2.COLOR_YUV2BGR_YUY2),
    'yuv422': (2, cv2.COLOR_YUV2BGR_UYVY),
    'uyvy': (2, cv2.COLOR_YUV2BGR_UYVY),
}
# These name no colours. They come from OpenCV, so its order is the best guess.
_GUESSES = {'8uc1': 'mono8', '8uc3': 'bgr8', '8uc4': 'bgra8'}

_log = logging.getLogger(__name__)


def image_from_message(message: Image | CompressedImage) -> Array:
    """Return a message's picture as (H, W, 3) BGR, or raise `InputError` saying what is wrong."""
    if isinstance(message, CompressedImage):
        if 'compressedDepth' in message.format:
            raise InputError(f'the format {message.format!r} holds depth, not colour')
        return decode_image(bytes(message.data), f'the data of format {message.format!r}')
    channels, conversion = _ENCODINGS[_known_encoding(message.encoding)]
    width, height, size = message.width, message.height, len(message.data)
    step = message.step or width * channels  # Some publishers never set it.
    if not (width and height):
        raise InputError(f'it is empty: {width} x {height} pixels')
    if step < width * channels:
        raise InputError(f'its step, {step}, is too short for {width} {message.encoding} pixels')
    if size < height * step:
        raise InputError(
            f'its data is too short: {size} bytes, where {height} rows of {step} need '
            f'{height * step}'
        )
    if channels == 2 and width % 2:
        raise InputError(f'{message.encoding} needs an even width, not {width}')
    rows = np.frombuffer(message.data, np.uint8, height * step).reshape(height, step)
    pixels = np.ascontiguousarray(rows[:, : width * channels]).reshape(height, width, channels)
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def image_message(image: Array, header: Header) -> Image:
    """Return an (H, W, 3) BGR picture as a ``bgr8`` message."""
    height, width = image.shape[:2]
    message = Image(header=header, height=height, width=width, encoding='bgr8', step=3 * width)
    message.data = array.array('B', image.tobytes())  # Any other type is checked byte by byte.
    return message


def _known_encoding(encoding: str) -> str:
    name = encoding.lower()
    if name in _GUESSES:
        _log.warning('The encoding %s names no colours; read as %s.', encoding, _GUESSES[name])
        return _GUESSES[name]
    if name not in _ENCODINGS:
        raise InputError(f'its encoding, {encoding!r}, is not one of {", ".join(_ENCODINGS)}')
    return name
