"""Turn a map's image into cells, a band of rows at a time so that memory stays small."""

import re
import struct
from pathlib import Path

import numpy as np
from PIL import Image

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import UNKNOWN, check_size

_FORMATS = ('PNG', 'PPM', 'BMP', 'JPEG', 'GIF', 'TIFF', 'WEBP')
_BAND_PIXELS = 1 << 20
_HEADER_BYTES = 1 << 16


def read_cells(path: Path, values: Array, *, use_alpha: bool) -> tuple[Array, Array]:
    """Read an image as map cells.

    Parameters
    ----------
    values : (256,) int8 array
        The cell value for each shade of grey.
    use_alpha : bool
        Whether a pixel that is not fully opaque is unknown.

    Returns
    -------
    cells : (height, width) int8 array
        The image's top row comes last.
    histogram : (256,) array
        The number of pixels of each shade.
    """
    try:
        with _open(path) as image:
            check_size(*image.size)
            return _convert(image, values, use_alpha)
    except Exception as error:  # Decoders answer damaged files with many kinds of error.
        cause = getattr(error, 'strerror', None) or str(error) or type(error).__name__
        raise InputError(f'cannot read the map image {path}: {cause}') from None


def _open(path: Path) -> Image.Image:
    """Read an image's header, without the process-wide size limit of `Image.open`."""
    with path.open('rb') as file:
        prefix = file.read(16)
    if prefix.startswith(b'P2'):
        return _read_plain_pgm(path)
    for name in _FORMATS:
        if name not in Image.OPEN:
            Image.preinit() if name in _FORMATS[:5] else Image.init()
        factory, accepts = Image.OPEN.get(name, (None, None))
        if factory and accepts and accepts(prefix) is True:
            try:
                return factory(str(path), None)  # type: ignore[arg-type]
            except (SyntaxError, IndexError, struct.error):
                raise InputError(f'its {name} header is damaged') from None
    raise InputError('it is not a PGM, PNG, BMP, JPEG, GIF, TIFF or WebP image')


def _read_plain_pgm(path: Path) -> Image.Image:
    """Read a PGM written as text, which Pillow does slowly, and before 9.2 not at all."""
    with path.open('rb') as file:
        header = re.match(rb'P2\s+(\d+)\s+(\d+)\s+(\d+)', _uncommented(file.read(_HEADER_BYTES)))
        if not header or not 0 < int(header[3]) < 65536:
            raise InputError('its PGM header is damaged')
        width, height, white = map(int, header.groups())
        check_size(width, height)
        file.seek(0)
        text = _uncommented(file.read(_HEADER_BYTES + 8 * width * height))[header.end() :]
    digits = text.partition(b'P')[0].strip()  # Further images may follow.
    if digits.translate(None, b'0123456789 \t\r\n'):
        raise InputError('it is damaged: not all of its pixels are numbers')
    shades = np.fromstring(digits, np.uint16, sep=' ')[: width * height]
    if len(shades) < width * height:
        raise InputError('it is cut short')
    table = np.rint(np.minimum(np.arange(65536) / white, 1) * 255).astype(np.uint8)
    return Image.fromarray(table[shades].reshape(height, width))


def _uncommented(text: bytes) -> bytes:
    return re.sub(rb'#[^\r\n]*', b'', text)


def _convert(image: Image.Image, values: Array, use_alpha: bool) -> tuple[Array, Array]:
    width, height = image.size
    _load(image)
    cells = np.empty((height, width), np.int8)
    histogram = np.zeros(256, np.int64)
    table = values.view(np.uint8).tolist()
    rows = max(1, _BAND_PIXELS // width)
    for top in range(0, height, rows):
        grey, opaque = _shades(image.crop((0, top, width, min(height, top + rows))))
        band = cells[::-1][top : top + rows]
        band[:] = np.asarray(grey.point(table)).view(np.int8)
        if use_alpha and opaque is not None:
            band[~opaque] = UNKNOWN
        histogram += grey.histogram()
    return cells, histogram


def _load(image: Image.Image) -> None:
    try:
        image.load()
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f'it is cut short or damaged ({error})') from None


def _shades(image: Image.Image) -> tuple[Image.Image, Array | None]:
    """Return the 8-bit luma, and which pixels are opaque if some may not be."""
    if image.mode.startswith('I'):  # Pillow would clip 16-bit grey instead of scaling it.
        deep = np.asarray(image).astype(np.int32)
        grey = Image.fromarray((np.clip(deep, 0, 65535) // 257).astype(np.uint8))
        return grey, deep != image.info['transparency'] if 'transparency' in image.info else None
    if image.mode == 'F':
        raise InputError('its pixels are floating-point numbers; save it with 8 bits a pixel')
    if image.mode.endswith('A') or 'transparency' in image.info:
        image = image.convert('RGBA')
        return image.convert('L'), np.asarray(image.getchannel('A')) == 255
    return image.convert('L'), None
