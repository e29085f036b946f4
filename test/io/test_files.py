"""Output files are whole or untouched, and a failure names them."""

import errno
from pathlib import Path

import pytest

from lipdf_localization.io.files import natural_key, replace_file


def test_names_sort_by_their_numbers():
    names = ['1.25.png', '1.3.png', '2.png', '10.png', 'a1_9.png', 'a1_10.png', 'a2.png', 'b1.png']
    ordered = [path.name for path in sorted(map(Path, reversed(names)), key=natural_key)]
    assert ordered == names


@pytest.mark.parametrize('number', [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_keeps_the_old_file_and_names_it(tmp_path, number):
    (path := tmp_path / 'out.txt').write_text('old')
    with pytest.raises(OSError, match=f'cannot write {path}: full'), replace_file(path) as scratch:
        scratch.write_text('half')
        raise OSError(number, 'full')
    assert [file.read_text() for file in tmp_path.iterdir()] == ['old']


def test_trouble_with_another_file_is_not_blamed_on_the_output(tmp_path):
    with pytest.raises(FileNotFoundError, match='absent'), replace_file(tmp_path / 'out.txt'):
        (tmp_path / 'absent').read_text()
