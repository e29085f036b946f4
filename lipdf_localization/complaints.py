"""Tell which warnings are the same complaint, so that each is made once."""

import re

_NUMBER = re.compile(r'[-+]?(\d[\d.e+-]*|\b(nan|inf)\b)')


def kind_of(text: str) -> str:
    """Return what a line has in common with those that differ from it only in their numbers."""
    return _NUMBER.sub('', text)
