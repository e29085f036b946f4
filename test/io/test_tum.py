"""TUM files, and the error of one trajectory against another."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.io.tum import read_reference, read_tum, write_tum
from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from lipdf_localization.mcl.pose import Pose
from support.data import shared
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


POSES = np.array([(1234.5, -2.25, 0.5), (1235.0, -2.0, -2.5), (1236.25, 0.75, 3.0)])
STAMPS = 1700000000.25 + 0.5 * np.arange(3)
TUM = '{t} {x} {y} 0 0 0 {qz} {qw}'
ROS_1 = (
    '%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.pose.position.x,'
    'field.pose.pose.position.y,field.pose.pose.orientation.z,field.pose.pose.orientation.w,'
    'field.twist.twist.linear.x,field.twist.twist.angular.z'
)
EXPORTS = {  # The lines above the rows, and a row.
    'w first': ('#timestamp,x,y,z,qw,qx,qy,qz', '{t},{x},{y},0,{qw},0,0,{qz}'),
    'y first': ('Y\tX\tTime\tQW\tQZ', '{y}\t{x}\t{t}\t{qw}\t{qz}'),
    'titles': ('# ground truth\n# file: run 7\n# timestamp tx ty tz qx qy qz qw', TUM),
    'a sentence': ('# the stamp, then x and y in metres', TUM),
    'a label': ('# columns: t y x yaw', '{t}  {y}  {x}  {yaw}'),
    'foreign names': ('Zeit;X;Y;Z;q1;q2;q3;q4', TUM.replace(' ', ';')),
    'repeated axes': ('stamp | x | y | z | x | y | z | w', TUM.replace(' ', ' | ')),
    'comma and space': ('', TUM.replace(' ', ', ')),
    'microseconds': ('', TUM.replace('{t}', '{us}')),
    'units': ('t [ms], x (cm), y_mm, heading [°]', '{ms},{cm},{mm},{deg}'),
    'a row of units': ('sep=;\nRun 7;;;\n;;;\nt;x;y;yaw\ns;cm;m;deg', '{t};{cm};{y};{deg};'),
    'pandas': (',sec,nanosec,posX,posY,theta,note', '7,{sec},{nsec},{x},{y},{yaw},"a, b"'),
    'EuRoC': (
        '#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], q_RS_w [], q_RS_z [], v_RS_R_x [m s^-1]',
        '{ns},{x},{y},{qw},{qz},9',
    ),
    'rostopic': (ROS_1, '17,3,{ns},map,{x},{y},{qz},{qw},9,9'),
    'ros2 topic echo': ('', '{sec},{nsec},map,{x},{y},0,0,0,{qz},{qw}'),
    'echoed odometry': ('', '{sec},{nsec},map,,{x},{y},0,0,0,{qz},{qw}' + ',0.1' * 78),
}


def export(head, row):
    lines = [head]
    for t, (x, y, yaw) in zip(STAMPS.tolist(), POSES.tolist(), strict=True):
        ms = round(1000 * t)
        times = {'t': t, 'ms': ms, 'us': ms * 1000, 'ns': ms * 10**6}
        times |= {'sec': ms // 1000, 'nsec': ms % 1000 * 10**6}
        turns = {'yaw': yaw, 'deg': math.degrees(yaw)}
        turns |= {'qz': math.sin(yaw / 2), 'qw': math.cos(yaw / 2)}
        lines.append(row.format(x=x, y=y, cm=100 * x, mm=1000 * y, **times, **turns))
    return '\n'.join(lines)


def check(path, text):
    path.write_text(text, encoding='utf-8')
    (stamps, poses), has_rotations = read_reference(path)
    assert stamps == pytest.approx(STAMPS, abs=1e-6)
    assert poses == pytest.approx(POSES)
    assert has_rotations


@pytest.mark.parametrize('name', EXPORTS)
def test_an_export_is_read_by_its_header(tmp_path, name):
    check(tmp_path / 'a.csv', export(*EXPORTS[name]))


@pytest.mark.parametrize(
    'row', ['{t};{x};{y};{yaw}', '{t} {x} {y} {yaw}', '"{t}","{x}","{y}","{yaw}"']
)
def test_decimal_commas_are_read(tmp_path, row):
    check(tmp_path / 'a.csv', export('time x y yaw', row).replace('.', ','))


def test_thousands_separators_are_read_where_they_leave_no_doubt(tmp_path):
    text = export('t;x;y;yaw', '{t:,};{x:,};{y};{yaw}')
    check(tmp_path / 'a.csv', text)
    check(tmp_path / 'a.csv', text.translate(str.maketrans('.,', ',.')))


def test_simulated_time_in_nanoseconds_is_told_by_its_steps(tmp_path):
    (tmp_path / 'a.csv').write_text('0 0 0\n100000000 1 0\n200000000 2 0')
    assert read_tum(tmp_path / 'a.csv').stamps.tolist() == [0.0, 0.1, 0.2]


@pytest.mark.parametrize(
    'text', [export('t x y z', '{t} {x} {y} 0.3'), export('', '{t} {x} {y} 0 0 0 0 0')]
)
def test_positions_alone_are_told_from_poses(tmp_path, text):
    (tmp_path / 'a.csv').write_text(text)
    (_, poses), has_rotations = read_reference(tmp_path / 'a.csv')
    assert poses == pytest.approx(POSES * (1, 1, 0))
    assert not has_rotations


@pytest.mark.parametrize(
    ('head', 'row', 'cause'),
    [
        ('', '{t} {x} {y} 0 {qw} 0 0 {qz}', 'seem to begin with w'),
        ('', '{t} 0 0 {qz} {qw} {y} {y} 0', 'no quaternions'),
        ('', '{t} {x} {y} {yaw}', '4 columns, where TUM has 8: name the columns'),
        ('t x y yaw', '{t} {x} {y} {deg}', 'may be degrees'),
        ('t,gt_x,gt_y,odom_x,odom_y', '{t},{x},{y},0,0', "both 'gt_x' and 'odom_x'"),
        ('x y yaw', '{x} {y} {yaw}', 'names no stamp'),
        ('t x[px] y[px]', '{t} {x} {y}', 'is not in m,'),
        ('t,x,y', '{sec},25,{x},{y}', 'header has 3 columns, and the rows 4'),
        ('t;x;y', '{t};1,234;{y}', 'decimal mark'),
        ('t;x;y;yaw', '#DIV/0!;{x};{y};{yaw}', "line 2, .*'#DIV/0!' is not a number"),
        ('', '{sec},{nsec},map,n/a,{y},0,0,0,{qz},{qw}', "'n/a' is not a number"),
        ('t x y', '1.7E+09 {x} {y}\n' * 9, 'only 1 different stamps'),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_cause(tmp_path, head, row, cause):
    (tmp_path / 'a.csv').write_text(export(head, row))
    with pytest.raises(InputError, match=cause):
        read_tum(tmp_path / 'a.csv')


def test_every_public_export_is_the_clean_path():
    clean, paths = read_tum(shared('logs/csail/reference.tum')), [*shared('references').iterdir()]
    assert paths
    for path in paths:
        (stamps, poses), has_rotations = read_reference(path)
        assert has_rotations == (path.name != 'no_rotation.tum')
        assert stamps == pytest.approx(clean.stamps, abs=1e-6)
        assert poses == pytest.approx(clean.poses * (1, 1, has_rotations))


@given(
    st.sampled_from([FILE, *(export(*e) for e in EXPORTS.values())])
    .map(str.encode)
    .flatmap(damaged)
)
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
