"""The frequent and the large inputs, read straight from their wire format (little-endian CDR).

rclpy spends more on building a message than the feed on using it, and copies a cloud's points
twice. The results have only the fields that the feed reads. Other encodings go through rclpy.
"""

import functools
import struct
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from lipdf_localization.errors import InputError

_LITTLE_ENDIAN_CDR = b'\x00\x01'
_START = 4  # Alignment counts from the end of the encoding's name and options.
_COUNT, _STAMP, _PLACE = struct.Struct('<I'), struct.Struct('<iI'), struct.Struct('<7d')
_SCAN, _SHAPE, _FIELD = struct.Struct('<7fI'), struct.Struct('<3I'), struct.Struct('<IB3xI')
_BUFFER, _STAMP_AND_COUNT = struct.Struct('<?3x3I'), struct.Struct('<iII')
_CUT_SHORT = 'the message is cut short'


def read_odometry(data: bytes, kind: Any) -> Any:
    """Return a serialized ``nav_msgs/Odometry``, of class ``kind``, or raise `InputError`."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return deserialize_message(data, kind)
    header, child, position, rotation, _ = _link(data, _START)
    pose = Fields(pose=Fields(position=position, orientation=rotation))
    return Fields(header=header, child_frame_id=child, pose=pose)


def read_transforms(data: bytes, kind: Any) -> list[Any]:
    """Return the entries of a serialized ``tf2_msgs/TFMessage``, likewise."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return list(deserialize_message(data, kind).transforms)
    (count,), offset = _unpack(_COUNT, data, _START)
    links = []
    for _ in range(count):
        header, child, position, rotation, offset = _link(data, offset)
        transform = Fields(translation=position, rotation=rotation)
        links.append(Fields(header=header, child_frame_id=child, transform=transform))
    return links


def read_scan(data: bytes, kind: Any) -> Any:
    """Return a serialized ``sensor_msgs/LaserScan``, likewise."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return deserialize_message(data, kind)
    header, offset = _header(data, _START)
    values, offset = _unpack(_SCAN, data, offset)
    first, last, step, ray_time, scan_time, near, far, rays = values
    return Fields(
        header=header,
        angle_min=first,
        angle_max=last,
        angle_increment=step,
        time_increment=ray_time,
        scan_time=scan_time,
        range_min=near,
        range_max=far,
        ranges=np.frombuffer(_view(data, offset, 4 * rays), '<f4'),
    )


def read_cloud(data: bytes, kind: Any) -> Any:
    """Return a serialized ``sensor_msgs/PointCloud2``, likewise. Its points are not copied."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return deserialize_message(data, kind)
    header, offset = _header(data, _START)
    (height, width, count), offset = _unpack(_SHAPE, data, offset)
    fields = []
    for _ in range(count):
        name, offset = _string(data, offset)
        (place, datatype, elements), offset = _unpack(_FIELD, data, offset)
        fields.append(Fields(name=name, offset=place, datatype=datatype, count=elements))
    (is_bigendian, point_step, row_step, size), offset = _unpack(_BUFFER, data, offset)
    return Fields(
        header=header,
        height=height,
        width=width,
        fields=fields,
        is_bigendian=is_bigendian,
        point_step=point_step,
        row_step=row_step,
        data=_view(data, offset, size),
    )


def _link(data: bytes, offset: int) -> tuple[Fields, str, Fields, Fields, int]:
    """Read a ``TransformStamped``; odometry begins with the same layout."""
    offset += -offset % 4
    try:
        sec, nanosec, length = _STAMP_AND_COUNT.unpack_from(data, offset)
        end = offset + _STAMP_AND_COUNT.size + length + -length % 4
        end += _COUNT.size + _COUNT.unpack_from(data, end)[0]
        place = end + (_START - end) % 8
        x, y, z, i, j, k, w = _PLACE.unpack_from(data, place)
    except struct.error:
        raise InputError(_CUT_SHORT) from None
    parent, child = _frames(data[offset + _STAMP.size : end])
    header = Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=parent)
    return header, child, Fields(x=x, y=y, z=z), Fields(x=i, y=j, z=k, w=w), place + _PLACE.size


@functools.lru_cache(maxsize=256)
def _frames(names: bytes) -> tuple[str, str]:
    parent, offset = _string(names, 0)
    return parent, _string(names, offset)[0]


def _header(data: bytes, offset: int) -> tuple[Fields, int]:
    (sec, nanosec), offset = _unpack(_STAMP, data, offset)
    frame, offset = _string(data, offset)
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame), offset


def _string(data: bytes, offset: int) -> tuple[str, int]:
    (length,), offset = _unpack(_COUNT, data, offset)
    text = data[offset : offset + length].partition(b'\0')[0]
    return text.decode('utf-8', 'replace'), offset + length


def _view(data: bytes, offset: int, size: int) -> memoryview:
    if offset + size > len(data):
        raise InputError(_CUT_SHORT)
    return memoryview(data)[offset : offset + size]


def _unpack(layout: struct.Struct, data: bytes, offset: int) -> tuple[Any, int]:
    offset += -offset % 4
    try:
        return layout.unpack_from(data, offset), offset + layout.size
    except struct.error:
        raise InputError(_CUT_SHORT) from None
