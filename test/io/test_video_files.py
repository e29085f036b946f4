import cv2
import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.io.video import Video, read_boxes, write_video


def flat(level):
    return np.full((32, 48, 3), level, np.uint8)


@pytest.mark.parametrize('name', ['12:30.mp4', 'clip.avi'])
def test_a_written_video_reads_back(tmp_path, name):
    with write_video(tmp_path / name, 15.0, (48, 32)) as write:
        for level in (40, 120, 200):
            write(flat(level))
    video = Video(tmp_path / name)
    assert (video.length, video.rate) == (3, 15)
    assert [frame.mean() for frame in video] == pytest.approx([40, 120, 200], abs=6)


def test_a_failure_leaves_the_old_video(tmp_path):
    path = tmp_path / 'old.mp4'
    path.write_text('old')
    with pytest.raises(KeyError), write_video(path, 30.0, (48, 32)) as write:
        write(flat(0))
        raise KeyError
    assert [file.read_text() for file in tmp_path.iterdir()] == ['old']


@pytest.mark.parametrize('names', [['f2', 'f9', 'f10'], ['1.05', '1.1', '1.25']])
def test_images_come_in_the_order_of_their_numbers(tmp_path, names):
    (tmp_path / 'img').mkdir()
    (tmp_path / 'img' / '._f1.png').write_text('not an image')
    for level, name in enumerate(names):
        cv2.imwrite(str(tmp_path / 'img' / f'{name}.PNG'), flat(level)[..., 0])
    for folder in (tmp_path, tmp_path / 'img'):
        assert [frame[0, 0].tolist() for frame in Video(folder)] == [[n] * 3 for n in range(3)]


@pytest.mark.parametrize('content', [b'', b'not a video' * 100])
@pytest.mark.parametrize('name', ['a.mp4', 'a.txt', 'a.png'])
def test_a_damaged_file_is_named_and_the_decoder_is_quiet(tmp_path, capfd, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        list(Video(tmp_path / name))
    assert capfd.readouterr().err == ''


def test_boxes_are_read_with_any_separator(tmp_path):
    path = tmp_path / 'truth.txt'
    path.write_bytes(b'\xef\xbb\xbf1,2,3,4\r\n5\t6\t7\t8.5\r\n\r\n')
    assert read_boxes(path).tolist() == [[1, 2, 3, 4], [5, 6, 7, 8.5]]
    path.write_text('1,2,3,4\n1,2,3\n')
    with pytest.raises(InputError, match='line 2'):
        read_boxes(path)


@pytest.mark.parametrize(
    'data',
    [
        '1.5,2,3,4\n'.encode('utf-16'),
        b'The ball\nx;y;w;h\n1,5;2;3;4\n',
        b'height,width,left,top\r4,3,1.5,2\r',
        b'2,2,4.5,3,4,6,1.5,5\n',
    ],
    ids=['utf-16', 'spreadsheet', 'another order', 'corners'],
)
def test_boxes_are_read_as_people_export_them(tmp_path, data):
    (tmp_path / 'truth.txt').write_bytes(data)
    assert read_boxes(tmp_path / 'truth.txt').tolist() == [[1.5, 2, 3, 4]]


def test_two_corners_are_not_taken_for_a_size(tmp_path):
    (tmp_path / 'truth.txt').write_text('x1,y1,x2,y2\n1,2,3,4\n')
    with pytest.raises(InputError, match='columns x1, y1, x2, y2'):
        read_boxes(tmp_path / 'truth.txt')
