"""Tables of numbers in text, as programs and spreadsheets of any country export them."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

_SEPARATORS = (';', '\t', '|', ',', ' ')
_NUMBER = re.compile(r'[-+]?(\.?\d[\d.,\'’ ]*(e[-+]?\d+)?|nan|inf(inity)?)', re.IGNORECASE)
_GROUPED = re.compile(r'[-+]?[1-9]\d{0,2}([.,\'’ ])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?')
_COMMENT = re.compile(r'#(?!DIV/0|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!).*')  # Not a cell's error.
_BRACKETS = re.compile(r'\s+(?=[\[(])')
_FEWEST_NUMBERS = 3  # A line with fewer is a title, unless rows of numbers came before it.


class Line(NamedTuple):
    """A line of text and its number, from 1."""

    number: int
    text: str


class Table:
    """The rows of numbers in a text, and the lines above them.

    Attributes
    ----------
    preamble : list of Line
        Titles, comments and the header.
    first : list of str
        The fields of the first row; empty if there is none.
    """

    def __init__(self, text: str) -> None:
        lines = (Line(*pair) for pair in enumerate(text.split('\n'), 1))
        self._lines = [line for line in lines if line.text.strip(' \t;,|"`')]
        self._separator, self._decimal_mark = ' ', ''
        self.preamble: list[Line] = []
        self.first: list[str] = []
        for line in self._lines:
            row = _COMMENT.sub('', line.text)
            # Whichever separator leaves fewest fields that are no numbers; the first, in a tie.
            separator = max(_SEPARATORS, key=lambda mark: _tidiness(_split(row, mark)))
            if _tidiness(fields := _split(row, separator)) > 0:
                self._separator, self.first = separator, fields
                break
            self.preamble.append(line)

    def rows(self) -> Iterator[tuple[Line, list[str]]]:
        """Yield each row's fields, without comments and repeats of the header."""
        above = {line.text for line in self.preamble}
        for line in self._lines[len(self.preamble) :]:
            row = _COMMENT.sub('', line.text)
            if row.strip(' \t"') and line.text not in above:
                yield line, _split(row, self._separator)

    def headings(self, line: Line) -> list[str]:
        """Split a line of the preamble, into as many fields as the rows have if that can be."""
        text = _BRACKETS.sub('', re.sub(r'^\s*(#|%(?!time)|//)+', '', line.text))
        splits = [
            _split(part, mark)
            for part in (text.partition(': ')[2], text)  # As in "# columns: t x y".
            for mark in (self._separator, *_SEPARATORS)
        ]
        return max(splits, key=lambda fields: (len(fields) == len(self.first), len(fields)))

    def number(self, field: str) -> float:
        """Read a field, or raise `ValueError`. A table has one decimal mark throughout."""
        if not _NUMBER.fullmatch(field):
            raise ValueError(f'{field[:40]!r} is not a number')
        digits = field
        if (grouped := _GROUPED.fullmatch(field)) and (
            grouped[2] or grouped[3] or grouped[1] not in '.,'
        ):
            digits = field.replace(grouped[1], '')
        if mark := ',' if ',' in digits else '.' if '.' in digits else '':
            self._decimal_mark = self._decimal_mark or mark
            if mark != self._decimal_mark:
                raise ValueError(
                    f'{field!r} has the decimal mark {mark!r}, and earlier numbers '
                    f'{self._decimal_mark!r}: use one, and no thousands separator'
                )
        try:
            return float(digits.replace(',', '.'))
        except ValueError:
            raise ValueError(f'{field[:40]!r} is not a number') from None


def is_number(field: str) -> bool:
    """Return whether a field looks like one number, with either decimal mark."""
    if not _NUMBER.fullmatch(field):
        return False
    return sum(map(field.count, ".,'’ ")) <= 1 or bool(_GROUPED.fullmatch(field))


def _tidiness(fields: list[str]) -> float:
    """Return the share of fields that are numbers, or 0 if they are too few for a row."""
    numbers, filled = sum(map(is_number, fields)), sum(map(bool, fields))
    return numbers / filled if numbers >= _FEWEST_NUMBERS and 2 * numbers > filled else 0.0


def _split(row: str, separator: str) -> list[str]:
    if separator == ' ':
        # A comma beside a space separates; one between digits is a decimal mark.
        return [field.strip('",') for field in row.split() if field != ',']
    fields = row.split(separator)
    if '"' in row and len(row) < csv.field_size_limit():
        fields = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields
