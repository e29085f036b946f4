"""A saved pose comes back on its own map only, and old files stay readable."""

import contextlib
import math
import re

import numpy as np
import pytest
from hypothesis import given

from lipdf_localization.errors import InputError
from lipdf_localization.io.saved_pose import load_pose, save_pose
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from support.saving import damaged

MAP = OccupancyMap(np.array([[0, 100, -1], [0, 0, 100]]), 0.05, Pose(-1.0, 2.0, 0.5))
POSE, COVARIANCE = Pose(1.5, -2.25, 0.75), np.diag([0.01, 0.02, 1e-5])
# Robots have this on their disks. Never edit it; a new version gets a sample of its own.
VERSION_1 = """format_version: 1
map_fingerprint: 88843d12e8fd74f85cf6a4a6c7239d511cbb8e658fc5471e61fe8b670bc30886
timestamp: 12.5
frame_id: map
x: 1.5
y: -2.25
z: 0.0
yaw: 0.75
covariance: [0.01, 0.0, 0.0, 0.0, 0.02, 0.0, 0.0, 0.0, 1.0e-05]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / 'pose.yaml').write_text(VERSION_1)
    return tmp_path / 'pose.yaml'


def test_version_1_is_read(path):
    pose, covariance = load_pose(path, MAP)
    assert pose == POSE
    assert (covariance == COVARIANCE).all()


def test_version_1_is_written_into_a_new_folder(tmp_path):
    save_pose(tmp_path / 'new' / 'pose', MAP, POSE, COVARIANCE, stamp=12.5)
    assert [file.read_text() for file in (tmp_path / 'new').iterdir()] == [VERSION_1]


def test_quoted_numbers_are_read(path):
    path.write_text(re.sub(r'(?<=[ \[])(-?\d[\d.e-]*)(?=[,\]\n])', r'"\1"', VERSION_1))
    assert 'format_version: "1"' in path.read_text()
    test_version_1_is_read(path)


def test_a_file_of_nav2_amcl_is_read(path):
    path.write_text('timestamp: 12.5\nframe_id: map\nx: 1.5\ny: -2.25\nz: 0\nyaw: 0.75\n')
    assert load_pose(path, MAP) == (POSE, None)


def test_the_same_map_from_a_message_is_the_same_map(path):
    from_message = OccupancyMap(MAP.cells, np.float32(0.05), Pose(-1.0, 2.0, 0.5 + 1e-12))
    assert load_pose(path, from_message).pose == POSE


@pytest.mark.parametrize(
    'other', [OccupancyMap(MAP.cells[::-1], 0.05, MAP.origin), OccupancyMap(MAP.cells, 0.05)]
)
def test_another_map_is_refused(path, other):
    with pytest.raises(InputError, match='another map'):
        load_pose(path, other)


def test_a_later_version_is_refused(path):
    path.write_text(VERSION_1.replace('version: 1', 'version: 2'))
    with pytest.raises(InputError, match='version 2'):
        load_pose(path, MAP)


def test_a_file_cut_anywhere_is_refused(path):
    for length in range(len(VERSION_1) - 1):
        path.write_text(VERSION_1[:length])
        with pytest.raises(InputError):
            load_pose(path, MAP)


def test_a_failed_save_keeps_the_old_file(path):
    with pytest.raises(InputError, match='not finite'):
        save_pose(path, MAP, Pose(math.nan), COVARIANCE)
    with pytest.raises(InputError, match='cannot save'):
        save_pose(path / 'below a file', MAP, POSE, COVARIANCE)
    assert path.read_text() == VERSION_1


@given(damaged(VERSION_1.encode()))
def test_any_damage_gives_a_finite_pose_or_an_input_error(path, content):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert np.isfinite(load_pose(path, MAP).pose).all()
