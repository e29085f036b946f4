"""Public logs, maps and videos, which are read in place and are not part of the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get('LIPDF_TEST_DATA', ROOT.parent / 'shared' / 'data'))


def shared(name):
    """Return the path of a public data file, or skip the test if it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f'the public test data is absent (set LIPDF_TEST_DATA): {name.split("/")[0]}')
    return path
