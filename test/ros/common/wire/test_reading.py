import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.ros import needs
from support.saving import damaged

# isort: split
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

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


def cloud_in(frame):
    fields = [PointField(name=n, offset=4 * len(n), datatype=7, count=1) for n in FRAMES]
    return PointCloud2(
        header=messages.header(12.25, frame),
        **{'height': 2, 'width': 3, 'point_step': 5, 'row_step': 15, 'is_bigendian': True},
        fields=fields[: len(frame) + 1],
        data=bytes(range(30)),
    )


@pytest.mark.parametrize('frame', FRAMES)
def test_scans_read_as_rclpy_reads_them(frame):
    names = ['angle_min', 'angle_max', 'angle_increment', 'time_increment', 'scan_time']
    values = {name: n / 4 for n, name in enumerate([*names, 'range_min', 'range_max'])}
    message = LaserScan(header=messages.header(1.5, frame), ranges=[1.0, 2.5], **values)
    read = wire.read_scan(serialize_message(message), LaserScan)
    assert {name: getattr(read, name) for name in values} == values
    assert (read.header.frame_id, list(read.ranges)) == (frame, [1.0, 2.5])


@pytest.mark.parametrize('frame', FRAMES)
def test_clouds_read_as_rclpy_reads_them_and_in_place(frame):
    message = cloud_in(frame)
    data = serialize_message(message)
    read = wire.read_cloud(data, PointCloud2)
    for name in ('height', 'width', 'point_step', 'row_step', 'is_bigendian'):
        assert getattr(read, name) == getattr(message, name)
    assert [PointField(**vars(field)) for field in read.fields] == message.fields
    assert bytes(read.data) == bytes(range(30))
    assert np.shares_memory(np.frombuffer(read.data, np.uint8), np.frombuffer(data, np.uint8))


@given(damaged(serialize_message(cloud_in('lidar'))[4:]))
def test_a_damaged_cloud_or_scan_is_read_within_its_bytes_or_refused(body):
    with contextlib.suppress(InputError):
        assert len(wire.read_cloud(b'\0\1\0\0' + body, None).data) < len(body)
    with contextlib.suppress(InputError):
        assert wire.read_scan(b'\0\1\0\0' + body, None).ranges.nbytes < len(body)
