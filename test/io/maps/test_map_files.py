"""Maps are read as nav2_map_server reads them, however they were saved."""

import contextlib
import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from support.command import lipdf
from support.data import shared
from support.saving import SAVERS, damaged

SHADES = np.array([[0, 254, 254], [205, 128, 254]], dtype=np.uint8)
CELLS = [[-1, -1, 0], [100, 0, 0]]
VALUES = {
    'image': 'map.png',
    'resolution': '0.05',
    'origin': '[-1.0, 2.0, 0.0]',
    'negate': '0',
    'occupied_thresh': '0.65',
    'free_thresh': '0.196',
}


def write_map(folder, picture=None, **changes):
    values = VALUES | changes
    if values['image'].startswith('map.'):
        (picture or Image.fromarray(SHADES)).save(folder / values['image'])
    path = folder / 'map.yaml'
    path.write_text(''.join(f'{key}: {value}\n' for key, value in values.items() if value))
    return path


def test_every_public_map_gives_the_expected_values():
    for name, expected in json.loads(shared('maps/expected.json').read_text()).items():
        found = lipdf('map', shared(f'maps/{expected["yaml"]}'), '--json').json
        del found['warnings']
        assert found == {key: expected[key] for key in found}, name


@pytest.mark.parametrize('suffix', ['pgm', 'png', 'bmp', 'gif', 'tiff'])
def test_the_top_row_of_any_image_comes_last(tmp_path, suffix):
    occupancy = load_map(write_map(tmp_path, image=f'map.{suffix}'))
    assert occupancy.cells.tolist() == CELLS
    assert (occupancy.resolution, occupancy.origin) == (0.05, (-1.0, 2.0, 0.0))


@pytest.mark.parametrize(
    ('name', 'content'),
    [
        ('deep.pgm', b'P5 3 2 65535\n' + (SHADES.astype(int) * 257).astype('>u2').tobytes()),
        ('few.pgm', b'P2\r\n# comment\r\n3 2\r\n10\r\n0 10 10\r\n7 5 10\r\n'),
    ],
)
def test_shades_are_scaled_to_the_depth_of_the_image(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert load_map(write_map(tmp_path, image=name)).cells.tolist() == CELLS


@pytest.mark.parametrize(
    ('changes', 'cells'),
    [
        ({'negate': 'true'}, [[100, -1, 100], [0, 100, 100]]),
        ({'negate': '1'}, [[100, -1, 100], [0, 100, 100]]),
        ({'mode': 'Scale'}, [[0, 67, 0], [100, 0, 0]]),
        ({'mode': 'raw'}, [[-1, -1, -1], [0, -1, -1]]),
        ({'resolution': '5e-2', 'origin': '[-1, +2, -nan]', 'free_thresh': '"0.196"'}, CELLS),
    ],
)
def test_modes_and_spellings(tmp_path, changes, cells):
    occupancy = load_map(write_map(tmp_path, **changes))
    assert occupancy.cells.tolist() == cells
    assert (occupancy.resolution, occupancy.origin) == (0.05, (-1.0, 2.0, 0.0))


def test_the_yaw_of_the_origin_turns_the_grid(tmp_path):
    occupancy = load_map(write_map(tmp_path, origin=f'[1, 2, {math.pi / 2}]'))
    assert occupancy.to_world(np.array([[20.0, 0.0]]))[0] == pytest.approx((1.0, 3.0))


@pytest.mark.parametrize('saver', SAVERS)
def test_the_editor_does_not_matter(tmp_path, saver):
    path = write_map(tmp_path)
    clean = load_map(path).fingerprint
    path.write_bytes(SAVERS[saver](path.read_text()))
    assert load_map(path).fingerprint == clean


@pytest.mark.parametrize('image', ['/home/someone/maps/map.png', r'C:\maps\map.png'])
def test_a_path_of_another_computer_falls_back_with_a_warning(tmp_path, image, caplog):
    write_map(tmp_path)
    assert load_map(write_map(tmp_path, image=image)).cells.tolist() == CELLS
    assert 'which is not there' in caplog.text


@pytest.mark.parametrize(
    ('changes', 'cause'),
    [
        ({'resolution': None}, 'gives no resolution'),
        ({'resolution': '0'}, 'resolution must be'),
        ({'resolution': '0,05'}, 'decimal point'),
        ({'resolution': '.nan'}, 'resolution must be a finite'),
        ({'origin': '[1, 2]'}, 'origin must be three'),
        ({'origin': '[1e30, 2, 0]'}, 'origin must be finite'),
        ({'origin': '[1, 2, 0'}, 'line 4'),
        ({'mode': 'binary'}, 'mode must be one of'),
        ({'image': 'absent.pgm'}, 'absent.pgm: it does not exist'),
        ({'image': './map.yaml'}, 'not a PGM'),
        ({'extra': '[' * 5000}, 'nested more than'),
        ({'extra': '#' * 2_000_000}, 'larger than'),
        ({'extra': '&a [*a]'}, 'contains itself'),
        ({'extra': '!!python/object/apply:os.getcwd []'}, 'constructor'),
        (
            {'a0': '&a0 [1]'} | {f'a{n + 1}': f'&a{n + 1} [{f"*a{n}," * 9}]' for n in range(12)},
            'more than 50,000 values',
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else '',
)
def test_a_bad_map_is_refused_with_the_cause(tmp_path, changes, cause):
    assert cause in lipdf('map', write_map(tmp_path, **changes), '--json').refusal


@pytest.mark.parametrize(
    ('content', 'cause'),
    [
        (b'P5 60000 60000 255\n', 'the limits are'),
        (b'P5 100 100 255\n123', 'cut short'),
        (b'P2 60000 60000 255\n', 'the limits are'),
        (b'P2 2 2 255\n1 2 3', 'cut short'),
        (b'P2 2 2 255\n1 2 x 4', 'not all of its pixels'),
        (b'P2 2 2 0\n0 0 0 0', 'header is damaged'),
        (b'\x89PNG\r\n\x1a\n' + struct.pack('>I', 13) + b'IHDR', 'map image'),
    ],
)
def test_a_bad_image_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / 'bad.img').write_bytes(content)
    assert cause in lipdf('map', write_map(tmp_path, image='bad.img')).refusal


@pytest.mark.parametrize(
    ('changes', 'trap'),
    [
        ({'free_thresh': '0.25'}, 'set free_thresh to 0.196'),
        ({'negate': '1'}, 'set negate to 0'),
        ({'occupied_thresh': '65'}, 'no cell is occupied'),
        ({'free_thresh': '0'}, 'no cell is free'),
        ({'free_thresh': '0.7'}, 'free_thresh lower'),
        ({'mode': 'scale'}, 'use mode trinary'),
        ({'origin': '[0, 0, 90]'}, 'not degrees'),
        ({'resolution': '5'}, 'check its unit'),
        ({'image': 'map.jpg'}, 'JPEG'),
        ({'picture': Image.new('LA', (2, 2))}, '4 pixels are unknown for being transparent'),
    ],
)
def test_traps_are_named(tmp_path, changes, trap):
    outcome = lipdf('map', write_map(tmp_path, **changes), '--json')
    assert trap in outcome.err
    assert any(trap in warning for warning in outcome.json['warnings'])


def test_a_sound_map_is_described_without_a_warning(tmp_path):
    status, out, err = lipdf('map', write_map(tmp_path))
    assert (status, err) == (0, '')
    assert '3 x 2 of 0.05 m' in out
    assert 'free        3 (50.0%)' in out


@given(data=st.data(), suffix=st.sampled_from(['pgm', 'png', 'bmp']), in_image=st.booleans())
def test_any_damage_gives_a_map_or_an_input_error(tmp_path, data, suffix, in_image):
    path = write_map(tmp_path, image=f'map.{suffix}')
    victim = tmp_path / f'map.{suffix}' if in_image else path
    victim.write_bytes(data.draw(damaged(victim.read_bytes())))
    with contextlib.suppress(InputError):
        occupancy = load_map(path)
        assert np.isin(occupancy.cells, (-1, 0, 100)).all()
        assert np.isfinite([occupancy.resolution, *occupancy.origin]).all()
