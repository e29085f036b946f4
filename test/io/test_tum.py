"""TUM files, and the error of one trajectory against another."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given

from lipdf_localization.errors import InputError
from lipdf_localization.io.tum import read_tum, write_tum
from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from lipdf_localization.mcl.pose import Pose
from support.saving import SAVERS, damaged

FILE = '# stamp x y z qx qy qz qw\n1.5 1 -2 0.3 0 0 1 1\n2.5 3e0 4 0 0 0 0 1\n'


def line(stamps, offset=0.0):
    """A robot that drives along x at 1 m/s while it spins."""
    poses = (Pose(stamp, offset, math.remainder(2 * stamp, math.tau)) for stamp in stamps)
    return Trajectory.from_poses(zip(stamps, poses, strict=True))


def test_what_is_written_is_read_with_the_very_stamps(tmp_path):
    written = Trajectory(np.array([0.0, 1663967420.6556332]), np.array([[1, 2, 3], [-4, 5, -3.0]]))
    write_tum(tmp_path / 'a.tum', written)
    stamps, poses = read_tum(tmp_path / 'a.tum')
    assert (stamps == written.stamps).all()
    assert poses == pytest.approx(written.poses)


@pytest.mark.parametrize('saver', SAVERS)
@pytest.mark.parametrize('text', [FILE, FILE[2:].replace(' ', ',')], ids=['TUM', 'CSV'])
def test_the_editor_does_not_matter(tmp_path, saver, text):
    (tmp_path / 'a.tum').write_bytes(SAVERS[saver](text))
    stamps, poses = read_tum(tmp_path / 'a.tum')
    assert stamps.tolist() == [1.5, 2.5]
    assert poses == pytest.approx(np.array([[1, -2, math.pi / 2], [3, 4, 0]]))


@pytest.mark.parametrize('bad', ['3 1 2', '3 nan 0 0 0 0 0 1', '3,5 1,0 2 0 0 0 0 1', 'text'])
def test_a_bad_line_is_named(tmp_path, bad):
    (tmp_path / 'a.tum').write_text(FILE + bad)
    with pytest.raises(InputError, match='line 4'):
        read_tum(tmp_path / 'a.tum')


@given(damaged(FILE.encode()))
def test_any_damage_gives_finite_poses_or_an_input_error(tmp_path, content):
    (tmp_path / 'a.tum').write_bytes(content)
    with contextlib.suppress(InputError):
        assert np.isfinite(np.column_stack(read_tum(tmp_path / 'a.tum'))).all()


@pytest.mark.parametrize(
    ('stamps', 'compared'),
    [([-1.0, 2.0, 5.0, 11.0], 2), ([5.05, 1.57], 2), (np.arange(-1, 11, 0.013), 101)],
    ids=['same stamps', 'between and unsorted', 'denser'],
)
def test_errors_are_taken_at_the_sparser_stamps(stamps, compared):
    errors = compare(line(np.linspace(0, 10, 101)), line(stamps, offset=0.3))
    assert len(errors.stamps) == compared
    assert (errors.rmse, errors.heading_rmse) == pytest.approx((0.3, 0.0), abs=1e-9)


def test_nothing_is_made_up_in_a_gap_or_of_nothing():
    assert compare(line([0, 0.1, 5, 5.1]), line([0.05, 3])).stamps.tolist() == [0.05]
    assert math.isnan(compare(line([]), line([1.0])).rmse)
