"""Odometry and transforms, read straight from their wire format (little-endian CDR).

They are the most frequent inputs, and rclpy spends more on building one than the feed on using
it. The results have only the fields that the feed reads. Other encodings go through rclpy.
"""

import struct
from types import SimpleNamespace as Fields
from typing import Any

from rclpy.serialization import deserialize_message

from lipdf_localization.errors import InputError

_LITTLE_ENDIAN_CDR = b'\x00\x01'
_START = 4  # Alignment counts from the end of the encoding's name and options.
_COUNT, _STAMP, _PLACE = struct.Struct('<I'), struct.Struct('<iI'), struct.Struct('<7d')


def read_odometry(data: bytes, kind: Any) -> Any:
    """Return a serialized ``nav_msgs/Odometry``, of class ``kind``, or raise `InputError`."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return deserialize_message(data, kind)
    link, _ = _link(data, _START)
    pose = Fields(position=link.transform.translation, orientation=link.transform.rotation)
    link.pose = Fields(pose=pose)
    return link


def read_transforms(data: bytes, kind: Any) -> list[Any]:
    """Return the entries of a serialized ``tf2_msgs/TFMessage``, likewise."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return list(deserialize_message(data, kind).transforms)
    (count,), offset = _unpack(_COUNT, data, _START)
    links = []
    for _ in range(count):
        link, offset = _link(data, offset)
        links.append(link)
    return links


def _link(data: bytes, offset: int) -> tuple[Fields, int]:
    """Read a ``TransformStamped``; odometry begins with the same layout."""
    (sec, nanosec), offset = _unpack(_STAMP, data, offset)
    parent, offset = _string(data, offset)
    child, offset = _string(data, offset)
    (x, y, z, i, j, k, w), offset = _unpack(_PLACE, data, offset, alignment=8)
    header = Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=parent)
    transform = Fields(translation=Fields(x=x, y=y, z=z), rotation=Fields(x=i, y=j, z=k, w=w))
    return Fields(header=header, child_frame_id=child, transform=transform), offset


def _string(data: bytes, offset: int) -> tuple[str, int]:
    (length,), offset = _unpack(_COUNT, data, offset)
    return data[offset : offset + length].rstrip(b'\0').decode(errors='replace'), offset + length


def _unpack(
    layout: struct.Struct, data: bytes, offset: int, alignment: int = 4
) -> tuple[Any, int]:
    offset += (_START - offset) % alignment
    if offset + layout.size > len(data):
        raise InputError('the message is cut short')
    return layout.unpack_from(data, offset), offset + layout.size
