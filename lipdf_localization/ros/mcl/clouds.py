"""Particle clouds and fulcrum markers, serialized straight from arrays.

Building 2000 message objects takes many times longer than the filter's update, so these
functions write the wire format (little-endian CDR), which a publisher takes as it is.
"""

import functools
import math
import struct

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.ros.common.messages import to_nanoseconds
from lipdf_localization.ros.common.wire.writing import aligned, header, with_string

MAX_SHOWN = 20_000  # More particles or fulcrums than this are thinned evenly.

_POINT_SIZE = 0.06
_LIFT = 0.12  # Metres; fulcrums are drawn above the particles and the estimate's symbol.
_COLOUR_RANGE = 20.0  # Nats below the best fulcrum at which the colour reaches blue.


def pose_array(stamp: Time, frame: str, poses: Array) -> bytes:
    """Serialize (N, 3) planar poses as a ``geometry_msgs/PoseArray``."""
    return _with_rows(_header(stamp, frame), _pose_rows(_thin(poses), columns=7))


def particle_cloud(stamp: Time, frame: str, poses: Array, weights: Array) -> bytes:
    """Serialize (N, 3) planar poses and (N,) weights as a ``nav2_msgs/ParticleCloud``."""
    rows = _pose_rows(_thin(poses), columns=8)
    rows[:, 7] = _thin(weights)
    return _with_rows(_header(stamp, frame), rows)


def fulcrum_marker(stamp: Time, frame: str, points: Array, log_likelihood: Array) -> bytes:
    """Serialize (M, 2) points as a ``visualization_msgs/Marker``, red where likely, else blue."""
    points, log_likelihood = _thin(points), _thin(log_likelihood)
    rows = np.zeros((len(points), 3), dtype='<f8')
    rows[:, :2] = points
    head = _with_rows(_marker_head(stamp, frame), rows)
    return b''.join([head, struct.pack('<I', len(rows)), _colours(log_likelihood), _marker_tail()])


def _thin(values: Array) -> Array:
    return values[:: max(1, math.ceil(len(values) / MAX_SHOWN))]


def _pose_rows(poses: Array, columns: int) -> Array:
    rows = np.zeros((len(poses), columns), dtype='<f8')
    rows[:, :2] = poses[:, :2]
    half = 0.5 * poses[:, 2].astype(np.float32)  # Single-precision sines are vectorized.
    rows[:, 5] = np.sin(half)
    rows[:, 6] = np.cos(half)
    return rows


def _colours(log_likelihood: Array) -> bytes:
    finite = np.where(np.isfinite(log_likelihood), log_likelihood, np.float32(-1e30))
    heat = np.clip(1.0 + (finite - finite.max(initial=-1e29)) / _COLOUR_RANGE, 0.0, 1.0)
    colours = np.ones((len(heat), 4), dtype='<f4')
    colours[:, 0] = heat
    colours[:, 1] = 3.0 * heat * (1.0 - heat)
    colours[:, 2] = 1.0 - heat
    return colours.tobytes()


def _with_rows(data: bytes, rows: Array) -> bytes:
    counted = data + struct.pack('<I', len(rows))
    return aligned(counted, 8) + rows.tobytes() if len(rows) else counted


def _header(stamp: Time, frame: str) -> bytes:
    return aligned(header(to_nanoseconds(stamp), frame), 4)


def _marker_head(stamp: Time, frame: str, namespace: str = 'fulcrums') -> bytes:
    """Serialize a marker's fields up to its points."""
    data = aligned(with_string(_header(stamp, frame), namespace), 4)
    data = aligned(data + struct.pack('<3i', 0, Marker.POINTS, Marker.ADD), 8)
    pose, scale, colour = (0, 0, _LIFT, 0, 0, 0, 1), (_POINT_SIZE,) * 3, (1, 1, 1, 1)
    return data + struct.pack('<10d4f', *pose, *scale, *colour) + bytes(12)


@functools.cache
def _marker_tail() -> bytes:
    """Return the fields after the colours, which differ between ROS releases, left empty."""
    two_empty_lists = 8
    return bytes(
        serialize_message(Marker())[len(_marker_head(Time(), '', '')) + two_empty_lists :]
    )
