import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from lipdf_localization.io.video import Video, read_boxes
from support import seeds
from support.command import lipdf
from support.data import ROOT
from support.scenes import box_at, scene

BOX = ('--box', *box_at(40, 90))
TRUTH = np.array([box_at(40 + 5 * index, 90) for index in range(20)], dtype=float)


@pytest.fixture
def folder(tmp_path):
    """Twenty frames, of which 8 to 14 hide the target."""
    (tmp_path / 'frames').mkdir()
    for index in range(20):
        frame = scene() if 8 <= index < 15 else scene((40 + 5 * index, 90))
        cv2.imwrite(str(tmp_path / 'frames' / f'{index}.png'), frame)
    return tmp_path / 'frames'


def test_boxes_summary_and_annotated_video(folder, tmp_path):
    table, film = tmp_path / 'out.csv', tmp_path / 'out.mp4'
    words = '--seed', seeds.seed(1), '--output', table, '--annotated', film, '--json'
    summary = lipdf('track', folder, *BOX, *words).json
    assert (summary['frames'], summary['lost_intervals']) == (20, [[10, 14]])
    boxes, shown = read_boxes(table), np.r_[:8, 15:20]
    assert boxes[0].tolist() == TRUTH[0].tolist()
    assert boxes[shown] == pytest.approx(TRUTH[shown], abs=4)
    frames = list(Video(film))
    assert len(frames) == 20
    blue, green, red = frames[0][78, 34:46].mean(axis=0)
    assert green > max(blue, red) + 60
    assert lipdf('track', folder, *BOX, '--seed', seeds.seed(1)).out == table.read_text()


def test_start_parameter_file_and_overrides(folder):
    words = '--params', ROOT / 'config' / 'tracker_paper.yaml', '-p', 'weight_update:=direct'
    summary = lipdf('track', folder, *BOX, '--start', 17, *words, '--json').json
    assert (summary['frames'], summary['particles']) == (3, 500)
    assert summary['weight_update'] == 'direct'


def test_the_nodes_own_file_is_accepted(folder):
    words = '--params', ROOT / 'config' / 'tracker.yaml', '--start', 19, '--json'
    assert lipdf('track', folder, *BOX, *words).json['frames'] == 1


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        (['--box', 5, 5, 0, 9], 'is empty'),
        (['--box', 500, 5, 9, 9], 'outside the 240 x 180 image'),
        (['--box', 'nan', 5, 9, 9], 'not finite'),
        ([*BOX, '-p', 'particle:=5'], 'did you mean particles'),
        ([*BOX, '-p', 'weight_update:=lipdf_xy'], 'one of lipdf, direct'),
        ([*BOX, '--start', 20], 'past the end'),
        ([*BOX, '--annotated', 'out.gif'], 'must end in'),
        ([], '--box'),
    ],
)
def test_bad_input_gets_one_message_and_damages_nothing(folder, tmp_path, words, cause):
    table = tmp_path / 'out.csv'
    table.write_text('old')
    assert cause in lipdf('track', folder, *words, '--output', table).refusal
    assert table.read_text() == 'old'


def test_bad_sources(folder, tmp_path):
    assert 'no such file' in lipdf('track', tmp_path / 'absent.mp4', *BOX).refusal
    (tmp_path / 'empty').mkdir()
    assert 'holds no images' in lipdf('track', tmp_path / 'empty', *BOX).refusal
    (folder / '5.png').write_text('damaged')
    assert '5.png' in lipdf('track', folder, *BOX, '--output', tmp_path / 'out.csv').refusal
    assert not (tmp_path / 'out.csv').exists()


def test_an_input_is_not_overwritten(folder):
    frame = folder / '0.png'
    for source in (frame, folder):
        assert 'reads or writes it' in lipdf('track', source, *BOX, '--output', frame).refusal


def test_a_tilde_is_the_home_folder_in_every_path(folder, tmp_path, monkeypatch):
    monkeypatch.setenv('HOME', str(tmp_path))
    (tmp_path / 'p.yaml').write_text('lipdf_tracker: {ros__parameters: {particles: 321}}')
    words = '--params=~/p.yaml', '--output=~/o.csv', '--annotated=~/o.mp4', '--start', 17, '--json'
    assert lipdf('track', '~/frames', *BOX, *words).json['particles'] == 321
    assert len(read_boxes(tmp_path / 'o.csv')) == len(list(Video(tmp_path / 'o.mp4'))) == 3


@pytest.mark.parametrize(
    ('option', 'name', 'room'),
    [
        ('--annotated', 'old.mp4', 3000),
        ('--annotated', 'old.mkv', 3000),
        ('--annotated', 'old.avi', 20_000),
        ('--annotated', 'old.mp4', 0),
        ('--output', 'old.csv', 100),
    ],
)
def test_without_room_the_old_file_stays_and_is_named(folder, tmp_path, option, name, room):
    old = tmp_path / name
    old.write_text('old')
    script = (
        'import resource, sys; from lipdf_localization.cli.main import main;'
        f'resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); sys.exit(main())'
    )
    words = map(str, ('track', folder, *BOX, option, old, '-p', 'particles:=200'))
    command = [sys.executable, '-B', '-c', script, *words]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT)
    assert (run.returncode, old.read_text()) == (2, 'old')
    assert run.stderr == f'lipdf: error: cannot write {old}: File too large\n'
    assert sorted(tmp_path.iterdir()) == [folder, old]


@pytest.mark.skipif(not Path('/dev/full').exists(), reason='needs /dev/full')
def test_a_video_that_cannot_be_saved_does_not_cost_the_boxes(folder, tmp_path):
    film, table = tmp_path / 'full.mp4', tmp_path / 'out.csv'
    film.symlink_to('/dev/full')
    refusal = lipdf('track', folder, *BOX, '--annotated', film, '--output', table).refusal
    assert f'cannot write {film}: No space left' in refusal
    assert len(read_boxes(table)) == 20


def test_bench_on_the_synthetic_scene(tmp_path):
    data = lipdf(
        'bench', 'tracker', '--quick', '--seed', seeds.seed(), '--json', '--output', tmp_path
    ).json
    video = data['videos']['synthetic']
    assert list(video['update_ms']['lipdf']) == ['100', '250', '500', '1000', '2000']
    ours, theirs = video['trackers']['lipdf'], video['trackers']['meanshift']
    assert (ours['lost_after'], theirs['lost_after']) == (2, None)
    assert ours['found_after'] < 10
    assert ours['inside'] > 0.9 > theirs['inside']
    assert ours['false_share'] < 0.1 < 0.3 < theirs['false_share']  # A third has no target.
    assert ours['reported_share'] > 0.9
    assert video['overlap']['lipdf']['2000'] > 0.8
    assert [path.name[:8] for path in sorted(tmp_path.glob('*.png'))] == [
        f'figure{number}' for number in range(13, 18)
    ]
    assert 'Table IV' in (tmp_path / 'tracker.md').read_text()


def test_bench_on_a_folder(folder):
    words = 'bench', 'tracker', '--quick', '--video', folder, '-p', 'samples:=100', '--json'
    words += '--seed', seeds.seed()
    assert 'groundtruth.txt' in lipdf(*words).refusal
    np.savetxt(folder / 'groundtruth.txt', TRUTH[:5], delimiter=',')
    assert '20 frames but 5 true boxes' in lipdf(*words).refusal
    for index in range(5, 20):
        (folder / f'{index}.png').unlink()
    scores = lipdf(*words).json['videos']['frames']['trackers']
    assert scores['lipdf']['inside'] == scores['direct']['inside'] == 1
    assert scores['lipdf']['error_px'] < 3
