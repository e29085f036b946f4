"""Maps from ``nav_msgs/OccupancyGrid`` messages, read by their fields alone."""

import math
from typing import Any

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import OccupancyMap, check_size
from lipdf_localization.mcl.pose import Pose


def read_grid(message: Any) -> OccupancyMap:
    """Return the map in a message of rclpy's or of a bag's, or raise `InputError`."""
    info = message.info
    check_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise InputError(
            f'the map is {info.width} x {info.height} cells but holds {len(message.data)}'
        )
    position, turn = info.origin.position, info.origin.orientation
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    if not math.hypot(x, y, z, w) < 1e6:
        raise InputError(f'the quaternion ({x}, {y}, {z}, {w}) is not a rotation')
    # This gives 0 for the all-zero quaternion that some publishers leave.
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    cells = np.frombuffer(message.data, dtype=np.int8).reshape(info.height, info.width)
    resolution = float(str(np.float32(info.resolution)))  # 0.05, not 0.05000000074505806.
    return OccupancyMap(cells, resolution, Pose(position.x, position.y, yaw))
