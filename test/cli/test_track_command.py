import cv2
import numpy as np
import pytest

from lipdf_localization.io.video import Video, read_boxes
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
    words = '--seed', 1, '--output', table, '--annotated', film, '--json'
    summary = lipdf('track', folder, *BOX, *words).json
    assert (summary['frames'], summary['lost_intervals']) == (20, [[10, 14]])
    boxes, shown = read_boxes(table), np.r_[:8, 15:20]
    assert boxes[0].tolist() == TRUTH[0].tolist()
    assert boxes[shown] == pytest.approx(TRUTH[shown], abs=4)
    frames = list(Video(film))
    assert len(frames) == 20
    blue, green, red = frames[0][78, 34:46].mean(axis=0)
    assert green > max(blue, red) + 60
    assert lipdf('track', folder, *BOX, '--seed', 1).out == table.read_text()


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


def test_bench_on_the_synthetic_scene(tmp_path):
    data = lipdf('bench', 'tracker', '--quick', '--json', '--output', tmp_path).json
    video = data['videos']['synthetic']
    assert list(video['update_ms']['lipdf']) == ['100', '250', '500', '1000', '2000']
    ours, theirs = video['trackers']['lipdf'], video['trackers']['meanshift']
    assert (ours['lost_after'], theirs['lost_after']) == (2, None)
    assert ours['found_after'] < 10
    assert ours['inside'] > 0.9 > theirs['inside']
    assert [path.name[:8] for path in sorted(tmp_path.glob('*.png'))] == [
        f'figure{number}' for number in range(13, 18)
    ]
    assert 'Table IV' in (tmp_path / 'tracker.md').read_text()


def test_bench_on_a_folder(folder):
    words = 'bench', 'tracker', '--quick', '--video', folder, '-p', 'samples:=100', '--json'
    assert 'groundtruth.txt' in lipdf(*words).refusal
    np.savetxt(folder / 'groundtruth.txt', TRUTH[:5], delimiter=',')
    assert '20 frames but 5 true boxes' in lipdf(*words).refusal
    for index in range(5, 20):
        (folder / f'{index}.png').unlink()
    scores = lipdf(*words).json['videos']['frames']['trackers']
    assert scores['lipdf']['inside'] == scores['direct']['inside'] == 1
    assert scores['lipdf']['error_px'] < 3
