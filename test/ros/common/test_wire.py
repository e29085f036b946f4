import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.ros import needs

# isort: split
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed.messages import read_pose, read_transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import messages, wire
from lipdf_localization.ros.common.transforms import TFMessage

# Every length of frame name shifts the padding of what follows.
FRAMES = ['f' * length for length in range(9)] + ['kärta']
POSE = Pose(1.5, -2.5, 0.7)


def frames_of(message):
    return message.header.frame_id, message.child_frame_id


@pytest.mark.parametrize('parent', FRAMES)
def test_odometry_reads_as_rclpy_reads_it(parent):
    for child in FRAMES:
        message = Odometry(header=messages.header(12.25, parent), child_frame_id=child)
        message.pose.pose = messages.pose_message(POSE)
        read = wire.read_odometry(serialize_message(message), Odometry)
        assert (frames_of(read), read_pose(read)) == ((parent, child), read_pose(message))


@needs('tf2_msgs')
def test_transforms_read_as_rclpy_reads_them():
    links = [messages.transform_message(3.5, a, b, POSE) for a in FRAMES for b in FRAMES]
    read = wire.read_transforms(serialize_message(TFMessage(transforms=links)), TFMessage)
    assert list(map(frames_of, read)) == list(map(frames_of, links))
    assert list(map(read_transform, read)) == list(map(read_transform, links))


@given(st.binary(max_size=200))
def test_any_bytes_are_read_or_refused(body):
    with contextlib.suppress(InputError):
        assert len(wire.read_transforms(b'\0\1\0\0' + body, None)) <= len(body) / 72
    with pytest.raises(InputError, match='cut short'):
        wire.read_odometry(b'\0\1\0\0' + body[:71], Odometry)
