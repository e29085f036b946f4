"""Write the frequent outputs straight in their wire format (little-endian CDR).

A publisher takes such bytes as they are, and rclpy takes many times longer to build and convert
a message. A list's length must be aligned to 4 bytes, and a double to 8.
"""

import functools
import math
import struct
from collections.abc import Mapping

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import covariance_message, stamp_fields

START = b'\x00\x01\x00\x00'  # The encoding's name and options; alignment counts from their end.

_COUNT, _STAMP, _PLACE = struct.Struct('<I'), struct.Struct('<iI'), struct.Struct('<7d')
_ONE = _COUNT.pack(1)


def aligned(data: bytes, size: int) -> bytes:
    """Return a message so far, padded for a value of this many bytes."""
    return data + bytes((len(START) - len(data)) % size)


def with_string(data: bytes, text: str) -> bytes:
    """Return a message so far, and then a string."""
    encoded = text.encode(errors='replace')
    return b'%b%b%b\0' % (aligned(data, 4), _COUNT.pack(len(encoded) + 1), encoded)


def header(nanoseconds: int, frame: str, before: bytes = START) -> bytes:
    """Return a message up to the end of its ``std_msgs/Header``."""
    return with_string(before + _STAMP.pack(*stamp_fields(nanoseconds)), frame)


def transform(nanoseconds: int, parent: str, child: str, value: Transform) -> bytes:
    """Return a ``tf2_msgs/TFMessage`` of one transform."""
    frames = with_string(header(nanoseconds, parent, START + _ONE), child)
    return aligned(frames, 8) + _PLACE.pack(*value[:7])


def pose_with_covariance(nanoseconds: int, frame: str, pose: Pose, covariance: Array) -> bytes:
    """Return a ``geometry_msgs/PoseWithCovarianceStamped``."""
    place = _PLACE.pack(pose.x, pose.y, 0, 0, 0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
    entries = covariance_message(covariance).astype('<f8', copy=False).tobytes()
    return aligned(header(nanoseconds, frame), 8) + place + entries


def status(level: bytes, name: str, message: str, values: Mapping[str, str]) -> bytes:
    """Return a ``diagnostic_msgs/DiagnosticStatus``."""
    data = with_string(with_string(with_string(START + level, name), message), 'none')
    return b''.join([aligned(data, 4), _COUNT.pack(len(values)), *map(_entry, values.items())])


@functools.lru_cache(maxsize=128)  # Most entries are the same from one status to the next.
def _entry(item: tuple[str, str]) -> bytes:
    return aligned(with_string(with_string(b'', item[0]), item[1]), 4)


def diagnostics(nanoseconds: int, one_status: bytes) -> bytes:
    """Return a ``diagnostic_msgs/DiagnosticArray`` round what `status` returned."""
    return aligned(header(nanoseconds, ''), 4) + _ONE + one_status[len(START) :]
