"""``lipdf replay`` on a drive through a made-up room: its output, and its answers to bad input."""

import dataclasses
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.io.tum import read_tum, write_tum
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.geometry.trajectory import compare
from support import bags
from support.command import Outcome, lipdf
from support.data import ROOT, shared

START = ('--initial-pose', *bags.START)


class Files(NamedTuple):
    bag: object
    map: object
    reference: object

    def replay(self, *words):
        return lipdf('replay', self.bag, '--map', self.map, '--seed', 1, '--json', *words)


@pytest.fixture(scope='module')
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp('replay')
    write_tum(folder / 'truth.tum', bags.truth())
    bag = bags.write_bag(folder / 'bag', bags.drive())
    return Files(bag, bags.write_room(folder), folder / 'truth.tum')


def test_the_command_writes_one_object_a_line_per_scan_and_a_plot(files, tmp_path):
    words = [files.bag, '--map', files.map, *START, '--reference', files.reference, '--json']
    words += ['--output', tmp_path / 'out.tum', '--plot', tmp_path / 'out.png']
    command = [sys.executable, '-m', 'lipdf_localization.cli', 'replay', *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, cwd=ROOT)
    summary = Outcome(done.returncode, done.stdout, done.stderr).json
    assert (summary['scans'], summary['lost_intervals']) == (60, [])
    assert 30 < summary['updates'] <= 60
    assert 0 < summary['weight_ms_median'] < summary['update_ms_median']
    path = read_tum(tmp_path / 'out.tum')
    assert path.stamps == pytest.approx(bags.stamps(), abs=1e-6)
    errors = np.hypot(*(path.poses - bags.truth().poses).T[:2])
    assert summary['rmse_m'] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=1e-5)
    assert summary['rmse_m'] < 0.05
    pixels = np.asarray(Image.open(tmp_path / 'out.png').convert('RGB'))
    assert (pixels == (31, 119, 180)).all(axis=2).sum() > 100  # The colour of the path.


def test_the_summary_for_people(files):
    status, out, _ = lipdf('replay', files.bag, '--map', files.map, '--reference', files.reference)
    assert status == 0
    assert all(word in out for word in ('60, of which', 'not tracking  100.000 to', 'RMSE'))


def test_a_seed_repeats_the_run_and_later_scans_change_no_earlier_pose(files, tmp_path):
    short = files._replace(bag=bags.write_bag(tmp_path / 'short', bags.drive(30), 'sqlite3'))
    texts = []
    for run, seed in ((files, 5), (short, 5), (short, 6)):
        assert run.replay(*START, '--seed', seed, '--output', tmp_path / 'out.tum').status == 0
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


def test_every_spell_outside_tracking_is_listed():
    log = ReplayLog(None)
    states = ['searching', 'ambiguous', 'tracking', 'lost', 'tracking', 'lost', 'lost']
    for stamp, state in enumerate(states):
        log.add(Estimate(stamp, bags.START, np.eye(3), State(state), 1.0, True, 1, 0.0, 0.0))
    assert log.lost_intervals == [[0, 1], [3, 3], [5, 6]]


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
