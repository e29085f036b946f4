"""lipdf_tracker as a process, and the image messages that it reads."""

import array

import cv2
import numpy as np
import pytest

from support.ros import BEST_EFFORT, Graph

# isort: split
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import CompressedImage, Image, RegionOfInterest
from std_msgs.msg import Float32

from lipdf_localization.errors import InputError
from lipdf_localization.ros.tracker.images import image_from_message
from lipdf_localization.tracking import Tracker, TrackerSettings
from support import seeds
from support.scenes import RED, box_at, is_at, scene

NAME = '/lipdf_tracker'
CONVERSIONS = {
    'rgb8': cv2.COLOR_BGR2RGB,
    'rgba8': cv2.COLOR_BGR2RGBA,
    'bgra8': cv2.COLOR_BGR2BGRA,
    'mono8': cv2.COLOR_BGR2GRAY,
}
LUMA_BYTE = {'yuv422_yuy2': 0, 'yuyv': 0, 'yuv422': 1, 'uyvy': 1}


def message(frame, encoding='bgr8', padding=0):
    height, width = frame.shape[:2]
    if encoding in CONVERSIONS:
        frame = cv2.cvtColor(frame, CONVERSIONS[encoding])
    elif encoding in LUMA_BYTE:  # Red is 81, 90, 81, 240 in YUYV; all else here is grey.
        red = (frame == RED).all(axis=2)
        luma = np.where(red, 81, 16 + frame[..., 0] / 255 * 219).round()
        chroma = np.where(red, np.tile([90, 240], width // 2), 128)
        frame = np.dstack([chroma, luma] if LUMA_BYTE[encoding] else [luma, chroma])
    rows = np.pad(frame.astype(np.uint8).reshape(height, -1), ((0, 0), (0, padding)))
    image = Image(height=height, width=width, encoding=encoding, step=rows.shape[1])
    image.data = array.array('B', rows.tobytes())
    return image


def jpeg(frame):
    data = array.array('B', cv2.imencode('.jpg', frame)[1].tobytes())
    return CompressedImage(format='rgb8; jpeg compressed bgr8', data=data)


def shortened(image):
    image.data = image.data[:-1]
    return image


def test_rows_follow_the_step():
    frame = scene((300, 200), size=(642, 480))
    padded = message(frame, padding=2)
    assert padded.step == 1928
    assert np.array_equal(image_from_message(padded), frame)
    with pytest.raises(InputError, match='too short: 925439 bytes, where 480 rows of 1928'):
        image_from_message(shortened(padded))


@pytest.mark.parametrize('encoding', ['bgr8', '8UC3', *CONVERSIONS, *LUMA_BYTE])
def test_every_encoding_gives_the_same_detection(encoding, caplog):
    frame = image_from_message(message(scene((70, 85)), encoding, padding=3))
    expected = (76, 76, 76) if encoding == 'mono8' else RED
    assert frame[85, 70].tolist() == pytest.approx(expected, abs=2)
    first = image_from_message(
        message(scene((60, 90)), encoding if encoding == 'mono8' else 'bgr8')
    )
    tracker = Tracker(first, box_at(60, 90), TrackerSettings(random_seed=seeds.seed()))
    assert is_at(tracker.update(frame), 70, 85, within=2)
    assert ('8UC3 names no colours' in caplog.text) == (encoding == '8UC3')


@pytest.mark.parametrize(
    ('image', 'cause'),
    [
        (Image(encoding='16UC1', width=2, height=2), "'16UC1'"),
        (Image(), "encoding, ''"),
        (Image(encoding='rgb8'), 'empty'),
        (Image(encoding='rgb8', width=2, height=1, step=2, data=bytes(6)), 'step'),
        (Image(encoding='yuyv', width=3, height=1, step=6, data=bytes(6)), 'even width'),
        (CompressedImage(format='jpeg'), 'damaged'),
        (CompressedImage(format='16UC1; compressedDepth'), 'depth'),
    ],
)
def test_an_image_that_cannot_be_used_is_named(image, cause):
    with pytest.raises(InputError, match=cause):
        image_from_message(image)


class Rig:
    """The node, a camera, and what the node publishes."""

    def __init__(self, graph, parameters, kind=Image, topic='camera', qos=10):
        self.graph = graph
        self.node = graph.start('tracker.node', parameters, '-r', 'image:=camera')
        self.boxes = graph.listen(RegionOfInterest, f'{NAME}/box')
        self.centres = graph.listen(PointStamped, f'{NAME}/centre')
        self.confidences = graph.listen(Float32, f'{NAME}/confidence')
        self.camera = graph.publisher(kind, topic, qos)

    def show(self, image, until, what):
        """Publish an image again and again, as a camera would."""

        def publish():
            self.camera.publish(image)
            self.graph.spin(0.03)
            return until()

        self.graph.wait_for(publish, what)

    def show_until_at(self, image, x, y):
        def arrived():
            point = self.centres[-1].point if self.centres else None
            return point and np.hypot(point.x - x, point.y - y) < 4

        self.centres.clear()
        self.show(image, arrived, f'the target at {x}, {y}')

    def show_until_said(self, image, words):
        self.show(image, lambda: words in self.node.output, repr(words))

    def aim(self, box, words):
        fields = dict(zip(('x_offset', 'y_offset', 'width', 'height'), box, strict=True))
        self.graph.publisher(RegionOfInterest, f'{NAME}/target').publish(
            RegionOfInterest(**fields)
        )
        self.graph.wait_for(lambda: words in self.node.output, repr(words))


def test_bad_input_is_explained_and_the_node_goes_on():
    with Graph() as graph:
        rig = Rig(graph, {'box': [900, 10, 20, 20]})
        still = message(scene((60, 90)), 'rgb8', padding=2)
        rig.show_until_said(still, 'the box 900 10 20 20 lies outside the 240 x 180 image')
        rig.aim(box_at(60, 90), 'Tracking the box 48 78 24 24')
        rig.show_until_at(still, 60, 90)

        rig.aim((5, 5, 0, 0), 'the box 5 5 0 0 is empty')
        refusal = graph.set_parameter(NAME, 'box', '10 400 20 20')
        assert not refusal.successful
        assert 'outside' in refusal.reason
        rig.show_until_said(message(scene(), 'bayer_rggb16'), "its encoding, 'bayer_rggb16'")
        rig.show_until_said(shortened(message(scene())), 'its data is too short')
        assert graph.set_parameter(NAME, 'weight_update', 'direct').successful
        rig.show_until_at(message(scene((70, 90)), 'yuv422_yuy2'), 70, 90)

        large = message(scene((140, 180, 24), size=(480, 360)))
        large.header.frame_id, large.header.stamp.sec = 'lens', 7
        rig.show_until_at(large, 140, 180)
        assert 'changed from 240 x 180 to 480 x 360' in rig.node.output
        assert rig.centres[-1].header == large.header
        rig.show(large, lambda: rig.boxes and abs(rig.boxes[-1].x_offset - 116) < 5, 'the box')
        assert 'Traceback' not in rig.node.output
        assert rig.node.stop() == 0


def test_a_best_effort_camera_a_loss_and_a_flood():
    with Graph() as graph:
        rig = Rig(graph, {'box': '48 78 24 24', 'particles': 20_000}, qos=BEST_EFFORT)
        pictures = graph.listen(Image, f'{NAME}/annotated', 1)
        rig.show(message(scene((60, 90))), lambda: pictures and rig.centres, 'a picture')
        blue, green, red = image_from_message(pictures[-1])[74:83, 60].T.astype(int)
        assert (green - np.maximum(blue, red)).max() > 100

        def is_lost():
            return rig.boxes and rig.boxes[-1].width == 0 and rig.confidences[-1].data < 0.5

        rig.show(message(scene()), is_lost, 'an empty box')
        rig.show_until_at(message(scene((200, 40))), 200, 40)
        assert 'Lost the target' in rig.node.output
        assert 'Found the target' in rig.node.output

        assert graph.set_parameter(NAME, 'weight_update', 'direct').successful  # Slow enough.
        image = message(scene((200, 40)))
        for image.header.stamp.sec in range(1, 51):
            rig.camera.publish(image)
        rig.show(image, lambda: rig.centres[-1].header.stamp.sec == 50, 'the newest image')
        assert len({centre.header.stamp.sec for centre in rig.centres}) < 25


def test_a_camera_that_only_publishes_jpeg_and_then_stops():
    with Graph() as graph:
        rig = Rig(graph, {'box': '48,78,24,24'}, CompressedImage, 'camera/compressed', BEST_EFFORT)
        rig.show_until_at(jpeg(scene((60, 90))), 60, 90)
        rig.show_until_at(jpeg(scene((72, 80))), 72, 80)
        graph.wait_for(lambda: 'No images are arriving on /camera' in rig.node.output, 'a warning')


def test_a_video_plays_in_a_loop(tmp_path):
    for index in range(6):
        cv2.imwrite(str(tmp_path / f'{index}.png'), scene((40 + 10 * index, 90)))
    with Graph() as graph:
        centres = graph.listen(PointStamped, f'{NAME}/centre')
        graph.start('tracker.node', {'video': tmp_path, 'video_start': 2, 'box': '48 78 24 24'})
        graph.wait_for(lambda: len(centres) > 12, 'three rounds')
        assert {round(centre.point.x, -1) for centre in centres} == {60, 70, 80, 90}


def test_skipping_a_long_start_does_not_hold_up_ctrl_c(tmp_path):
    cv2.imwrite(str(tmp_path / '0.png'), scene(size=(4000, 3000)))
    for index in range(1, 5000):  # Minutes of decoding.
        (tmp_path / f'{index}.png').symlink_to('0.png')
    with Graph() as graph:
        node = graph.start('tracker.node', {'video': tmp_path, 'video_start': 4999})
        graph.wait_for(lambda: 'No target yet' in node.output, 'the start')
        assert graph.set_parameter(NAME, 'particles', 100).successful
        assert node.stop() == 0


@pytest.mark.parametrize(
    ('parameters', 'cause'),
    [
        ({'video': 'absent.mp4'}, 'cannot read the video absent.mp4'),
        ({'video': 'synthetic', 'video_start': 240}, 'parameter video_start, 240, is past'),
    ],
)
def test_a_missing_video_ends_the_node_with_one_line(parameters, cause):
    with Graph() as graph:
        node = graph.start('tracker.node', parameters)
        assert node.wait() == 2
        assert f'error: {cause}' in node.output
        assert 'Traceback' not in node.output
