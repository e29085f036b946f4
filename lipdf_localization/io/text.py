"""Read text files as editors on any system save them."""

import codecs
from pathlib import Path

from lipdf_localization.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
)
# What pasting from a web page or a word processor, or a DOS editor, leaves in a file.
_LOOK_ALIKES = str.maketrans(
    {'\xa0': ' ', '\u202f': ' ', '\u2212': '-', '\ufeff': '', '\u200b': '', '\x1a': ''}
)


def check_input_file(path: Path, kind: str) -> None:
    """Raise `InputError` unless ``path`` is a regular file; a pipe could block for ever."""
    try:
        if path.is_file():
            return
        cause = 'it is not a file' if path.exists() else 'it does not exist'
    except OSError as error:
        cause = error.strerror or str(error)
    raise InputError(f'cannot read the {kind} {path}: {cause}')


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    """Return a file's text with plain line ends; ``kind`` names the file in errors."""
    check_input_file(path, kind)
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(f'{path} is larger than {max_bytes:,} bytes, the limit for a {kind}')
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f'cannot read the {kind} {path}: {error.strerror}') from None
    # A comment in a legacy code page must not spoil the numbers beside it.
    text = data.decode(_encoding(data), errors='replace')
    if '\0' in text:
        raise InputError(f'cannot read the {kind} {path}: it is not text')
    return text.replace('\r\n', '\n').replace('\r', '\n').translate(_LOOK_ALIKES)


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return 'utf-16-le' if data[0] else 'utf-16-be'
    return 'utf-8'
