"""``lipdf replay`` on a drive through a made-up room: its output, and its answers to bad input."""

import csv
import dataclasses
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

from lipdf_localization.io.maps import load_map, save_map
from lipdf_localization.io.tum import read_tum, write_tum
from lipdf_localization.mcl import OccupancyMap, Pose
from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from support import bags, seeds
from support.clouds import cloud
from support.command import Outcome, lipdf
from support.data import ROOT, shared

START = ('--initial-pose', *bags.START)


class Files(NamedTuple):
    bag: object
    map: object
    reference: object

    def replay(self, *words):
        return lipdf(
            'replay', self.bag, '--map', self.map, '--seed', seeds.seed(1), '--json', *words
        )


@pytest.fixture(scope='module')
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp('replay')
    write_tum(folder / 'truth.tum', bags.truth())
    bag = bags.write_bag(folder / 'bag', bags.drive())
    return Files(bag, bags.write_room(folder), folder / 'truth.tum')


def test_the_command_writes_one_object_a_line_per_scan_and_a_plot(files, tmp_path):
    words = [files.bag, '--map', files.map, *START, '--reference', files.reference, '--json']
    words += ['--seed', seeds.seed(1), '--details', tmp_path / 'out.csv']
    words += ['--output', tmp_path / 'out.tum', '--plot', tmp_path / 'out.png']
    command = [sys.executable, '-m', 'lipdf_localization.cli', 'replay', *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, cwd=ROOT)
    summary = Outcome(done.returncode, done.stdout, done.stderr).json
    assert (summary['scans'], summary['lost_intervals']) == (60, [])
    assert 10 < summary['updates'] <= 60
    assert 0 < summary['weight_ms_median'] < summary['update_ms_median']
    path = read_tum(tmp_path / 'out.tum')
    assert path.stamps == pytest.approx(bags.stamps(), abs=1e-6)
    errors = np.hypot(*(path.poses - bags.truth().poses).T[:2])
    assert summary['rmse_m'] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=1e-5)
    assert summary['rmse_m'] < 0.05
    assert (summary['jumps'], summary['seconds_by_state']['tracking']) == ([], pytest.approx(5.9))
    assert {'lasers', 'odometry_travel_scale'} <= summary['calibration'].keys()
    header, *rows = csv.reader((tmp_path / 'out.csv').read_text().splitlines())
    assert ','.join(header) == 'stamp,x,y,yaw,state,fit,var_x,cov_xy,var_y,var_yaw'
    numbers = np.array([row[:4] for row in rows], dtype=float)
    assert numbers == pytest.approx(np.column_stack(path), abs=1e-5)
    assert {row[4] for row in rows} == {'tracking'}
    pixels = np.asarray(Image.open(tmp_path / 'out.png').convert('RGB'))
    assert (pixels == (31, 119, 180)).all(axis=2).sum() > 100  # The colour of the path.


def test_the_summary_for_people(files):
    status, out, _ = lipdf(
        'replay',
        files.bag,
        '--map',
        files.map,
        '--reference',
        files.reference,
        '--seed',
        seeds.seed(1),
    )
    assert status == 0
    assert all(word in out for word in ('60, of which', 'not tracking  100.000 to', 'RMSE'))
    assert all(
        word in out for word in ('states        tracking', 'searching', 'jumps         none')
    )


def test_a_seed_repeats_the_run_and_later_scans_change_no_earlier_pose(files, tmp_path):
    short = files._replace(bag=bags.write_bag(tmp_path / 'short', bags.drive(30), 'sqlite3'))
    texts = []
    for run, seed in ((files, 5), (short, 5), (short, 6)):
        assert (
            run.replay(*START, '--seed', seeds.seed(seed), '--output', tmp_path / 'out.tum').status
            == 0
        )
        texts.append((tmp_path / 'out.tum').read_text())
    assert texts[0].startswith(texts[1])
    assert texts[1] != texts[2]


def test_without_a_pose_no_line_is_written_until_the_search_has_one(files, tmp_path):
    summary = files.replay('--output', tmp_path / 'out.tum').json
    path = read_tum(tmp_path / 'out.tum')
    assert 40 < len(path.stamps) == summary['poses'] < summary['scans'] == 60
    assert summary['lost_intervals'][0][0] == bags.FIRST_STAMP
    assert compare(path, bags.truth()).position.max() < 0.15
    assert 'rmse_m' not in summary


def test_the_initial_pose_of_the_parameters_is_used_unless_one_is_given(files):
    words = ['-p', 'max_beams:=0', '-p', 'set_initial_pose:=true', '-p', 'initial_pose.x:=4']
    words += ['-p', 'initial_pose.y:=2.5', '--reference', files.reference]
    assert files.replay(*words).json['rmse_m'] == pytest.approx(1.0, abs=0.2)
    assert files.replay(*words, '--initial-pose', 4, 1.5, '-1e-9').json['rmse_m'] < 0.2


def test_scans_without_returns_follow_odometry_and_dropped_ones_keep_their_line(files, tmp_path):
    def spoil(entry):
        if entry.topic == '/scan' and 102 < entry.time < 103:
            return entry._replace(message=dataclasses.replace(entry.message, ranges=blind))
        return entry

    blind = np.full(120, np.nan, dtype=np.float32)
    entries = [spoil(e) for e in bags.drive() if e.topic == '/scan' or e.time < 105]
    run = files._replace(bag=bags.write_bag(tmp_path / 'bag', entries))
    outcome = run.replay(*START, '--output', tmp_path / 'out.tum')
    path = read_tum(tmp_path / 'out.tum')
    assert path.stamps == pytest.approx(bags.stamps(), abs=1e-6)
    assert compare(path, bags.truth(50)).position.max() < 0.1
    assert outcome.json['dropped_scans'] == 7
    assert outcome.err.count('no usable beam') == outcome.err.count('dropped a scan') == 1


def test_a_bag_of_clouds_and_no_odometry_says_so(files, tmp_path):
    entries = [
        bags.Entry('/points', t, cloud(t, bags.room_points(t), 'laser')) for t in bags.stamps()
    ]
    bag = bags.write_bag(tmp_path / 'bag', entries + bags.drive()[:1])
    words = '--map', files.map, *START, '--seed', seeds.seed(1), '--output', tmp_path / 'out.tum'
    status, out, err = lipdf('replay', bag, *words)
    assert status == 0
    assert 'point clouds  /points' in out
    assert 'with the laser alone' in out
    assert 'has no odometry' in err


def test_the_bags_last_map_is_used_and_described_like_its_file(files, tmp_path):
    cells = bags.room_cells()
    maps = [('/floor', 99, 0 * cells), ('/floor', 103, cells), ('/local_costmap', 104, 0 * cells)]
    entries = [bags.Entry(topic, time, bags.grid(grid)) for topic, time, grid in maps]
    bag = bags.write_bag(tmp_path / 'bag', bags.drive() + entries)
    words = 'replay', bag, *START, '--seed', seeds.seed(1), '--json'
    assert lipdf(*words).json['final_pose'] == files.replay(*START).json['final_pose']
    assert 'no occupied cell' in lipdf(*words, '-p', 'first_map_only:=true').refusal
    assert 'only grids on /floor' in lipdf(*words, '-p', 'map_topic:=roof').refusal
    of_bag, of_file = (lipdf('map', source, '--json').json for source in (bag, files.map))
    assert of_bag == of_file | {'mode': None}
    assert 'holds no map' in lipdf('map', files.bag).refusal
    assert 'give a map with --map' in lipdf('replay', files.bag).refusal


def test_describing_a_map_file_needs_no_bag_library(files):
    script = 'import sys; sys.modules["rosbags"] = None\n'
    script += 'from lipdf_localization.cli.main import main; sys.exit(main())'
    subprocess.run(
        [sys.executable, '-c', script, 'map', files.map], check=True, timeout=600, cwd=ROOT
    )


def test_a_replay_with_no_usable_scan_says_so_first(files, tmp_path):
    bag = bags.write_bag(tmp_path / 'bag', bags.drive(base='chassis'))
    words = *START, '-p', 'laser_max_range:=0.1', '--output', tmp_path / 'out.tum'
    outcome = files._replace(bag=bag).replay(*words)
    assert outcome.err.startswith(outcome.refusal)
    assert all(word in outcome.refusal for word in ('no scan of', 'laser_max_range'))
    assert 'using chassis' in outcome.err
    assert not (tmp_path / 'out.tum').exists()


@pytest.mark.parametrize('rotation', ['', ' 0 0 0 0 0', ' 0 0 0 0 1'])
def test_a_reference_without_rotations_gives_no_heading_error(files, tmp_path, rotation):
    rows = (f'{stamp} {x} {y}{rotation}' for stamp, x, y, _ in np.column_stack(bags.truth()))
    (tmp_path / 'positions.txt').write_text('\n'.join(rows))
    whole, bare = (
        files.replay(*START, '--reference', path).json
        for path in (files.reference, tmp_path / 'positions.txt')
    )
    assert bare['rmse_m'] == pytest.approx(whole['rmse_m'], abs=1e-5)
    assert bare['heading_rmse_rad'] is None is not whole['heading_rmse_rad']


def test_swapped_axes_and_degrees_get_a_hint(files, tmp_path):
    stamps, poses = bags.truth()
    write_tum(tmp_path / 'swapped.tum', Trajectory(stamps, poses[:, [1, 0, 2]]))
    assert 'x and y swapped' in files.replay(*START, '--reference', tmp_path / 'swapped.tum').err
    assert 'warning' not in files.replay(*START, '--reference', files.reference).err
    for words in (('--initial-pose', 4, 1.5, 90), ('-p', 'initial_pose.yaw:=90')):
        assert 'for 90 degrees, write 1.5708' in files.replay(*words).err


def test_a_tilde_is_expanded_in_every_path(files, tmp_path, monkeypatch):
    monkeypatch.setenv('HOME', str(tmp_path))
    (tmp_path / 'in').symlink_to(files.map.parent)
    (tmp_path / 'amcl.yaml').write_text('amcl: {ros__parameters: {max_beams: 60}}')
    words = ['--map=~/in/room.yaml', '--reference=~/in/truth.tum', '--params=~/amcl.yaml']
    words += ['--output=~/a.tum', '--details=~/a.csv', '--plot=~/a.svg', '--save-map=~/a.yaml']
    assert lipdf('replay', '~/in/bag', *START, *words).status == 0
    assert len(list(tmp_path.glob('a.*'))) == 5


@pytest.mark.skipif(not os.path.exists('/dev/full'), reason='this system has no /dev/full')
@pytest.mark.parametrize(
    ('option', 'name', 'full'),
    [
        ('--output', 'a.tum', 'a.tum'),
        ('--details', 'a.csv', 'a.csv'),
        ('--plot', 'a.pdf', 'a.pdf'),
        ('--save-map', 'a.yaml', 'a.pgm'),
    ],
)
def test_a_full_disk_is_reported_with_its_file(files, tmp_path, option, name, full):
    (tmp_path / full).symlink_to('/dev/full')
    refusal = files.replay(*START, option, tmp_path / name).refusal
    assert f'cannot write {tmp_path / full}: No space left' in refusal
    assert [file.name for file in tmp_path.iterdir()] == [full]


def test_the_refreshed_map_is_saved_in_the_old_frame_and_its_changes_are_reported(files, tmp_path):
    cells = bags.room_cells()
    cells[100, 100:112] = 100  # A board that has gone.
    save_map(tmp_path / 'old.yaml', OccupancyMap(cells, 0.05, bags.ROOM_ORIGIN))
    save_map(tmp_path / 'mask.yaml', OccupancyMap(np.full((9, 9), 100), 1.0, Pose()))
    stale, words = files._replace(map=tmp_path / 'old.yaml'), ('--save-map', tmp_path / 'new.yaml')
    changes = stale.replay(*START, *words, '--plot', tmp_path / 'a.png').json['map_changes']
    assert load_map(tmp_path / 'new.yaml').fingerprint == load_map(files.map).fingerprint
    assert lipdf('map', tmp_path / 'new.yaml', '--json').json['warnings'] == []
    board = {'kind': 'gone', 'x': 5.275, 'y': 5.0, 'length_m': 0.6, 'area_m2': 0.03}
    assert changes['largest'] == [pytest.approx(board)]
    pixels = np.asarray(Image.open(tmp_path / 'a.png').convert('RGB'))[200:]  # Below the legend.
    assert (pixels == (0, 179, 126)).all(axis=2).sum() > 100
    assert (
        'gone: 0.6 m at (5.3, 5.0)'
        in lipdf('replay', files.bag, '--map', stale.map, *START, *words).out
    )
    assert stale.replay(*START, *words, '--protect', tmp_path / 'mask.yaml').status == 0
    assert (load_map(tmp_path / 'new.yaml').cells == cells).all()


def test_the_map_is_never_overwritten(files, tmp_path):
    os.link(files.map, tmp_path / 'alias.yaml')
    for path in (files.map, files.map.with_suffix('.yml'), tmp_path / 'alias.yaml'):
        assert 'reads or writes it already' in files.replay('--save-map', path).refusal


def test_every_public_parameter_file_loads_unchanged(files):
    paths = sorted(shared('params').glob('*.yaml'))
    assert paths
    for path in paths:
        outcome = files.replay(*START, '--params', path, '--reference', files.reference)
        assert outcome.json['rmse_m'] < 0.2, path.name
        assert 'unknown parameter' not in outcome.err


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        (['--map', 'absent.yaml'], 'absent.yaml: it does not exist'),
        (['--params', 'absent.yaml'], 'parameter file absent.yaml'),
        (['--reference', 'absent.tum'], 'trajectory absent.tum'),
        (['--reference', 'later.tum'], 'stamped 900.000 to 900.000 s'),
        (['--initial-pose', 'nan', 0, 0], 'initial pose must be finite'),
        (['--initial-pose', 1, 2], 'expected 3 arguments'),
        (['-p', 'max_beam:=5'], 'did you mean max_beams'),
        (['-p', 'max_beams=5'], 'NAME:=VALUE'),
        (['-p', 'weight_update:=magic'], 'weight_update must be one of'),
        (['-p', 'scan_topic:=lidar'], 'it has /scan'),
        (['--seed', -1], '--seed'),
        (['--plot', 'absent/out.png'], 'does not exist'),
        (['--plot', 'out.doc'], 'name it .png'),
        (['--save-map', 'new.pgm'], 'name it .yaml'),
        (['--protect', 'mask.yaml'], 'without --save-map'),
        (['--details', 'out.tum'], 'reads or writes it already'),
        (['--reference', 'out.tum'], 'reads or writes it already'),
    ],
    ids=str,
)
def test_bad_input_gives_one_message_and_damages_nothing(
    files, tmp_path, monkeypatch, words, cause
):
    monkeypatch.chdir(tmp_path)
    for name in ('out.tum', 'later.tum'):
        (tmp_path / name).write_text('900 0 0 0 0 0 0 1\n')
    outcome = files.replay(*START, '--output', 'out.tum', *words)
    assert cause in outcome.refusal
    assert outcome.err.count('\n') == 1
    assert [file.read_text() for file in tmp_path.iterdir()] == ['900 0 0 0 0 0 0 1\n'] * 2


def test_a_missing_bag_and_a_map_without_walls_are_refused(files, tmp_path):
    assert 'absent: it does not exist' in files._replace(bag=tmp_path / 'absent').replay().refusal
    blank = bags.write_room(tmp_path)
    Image.new('L', (9, 9), 254).save(tmp_path / 'room.pgm')
    assert 'no occupied cell' in files._replace(map=blank).replay().refusal


def test_the_bag_is_never_overwritten(files):
    for name in ('bag.mcap', 'metadata.yaml'):
        assert 'reads or writes it already' in files.replay('--output', files.bag / name).refusal
