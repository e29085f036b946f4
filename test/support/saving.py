"""Files as editors save them, and as accidents leave them."""

from hypothesis import strategies as st

SAVERS = {
    'byte-order mark': lambda text: text.encode('utf-8-sig'),
    'CRLF': lambda text: text.replace('\n', '\r\n').encode(),
    'CR': lambda text: text.replace('\n', '\r').encode(),
    'UTF-16': lambda text: text.replace('\n', '\r\n').encode('utf-16'),
    'UTF-16 without a mark': lambda text: text.encode('utf-16-be'),
    'a comment in a code page': lambda text: f'# Küche\n{text}'.encode('cp1252'),
    'pasted from the web': lambda text: text.replace(' ', '\xa0').replace('-', '\u2212').encode(),
    'tabs and blank lines': lambda text: (
        text.replace(': ', ':\t').replace('\n', '\t\n\n').encode()
    ),
}
_SYNTAX = [
    *(b'\n', b': ', b'- ', b'[', b'{', b'"', b'&a ', b'*a', b'<<: ', b'? ', b'---\n', b'\0'),
    *(b'!!int ', b'!!float ', b'!!bool ', b'!!map ', b'!!set ', b'!!binary ', b'!!omap '),
    *(b'.nan', b'1e999', b'9' * 400, b'0x', b'~', b'=', b'\xff\xfe'),
]


@st.composite
def damaged(draw, content):
    """Draw the content with a few stretches replaced."""
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 4, len(content)]))
        content[start:end] = draw(st.sampled_from(_SYNTAX) | st.binary(max_size=4))
    return bytes(content)
