"""Messages in their wire format, which spares the cost of rclpy's message objects."""

from lipdf_localization.ros.common.wire.reading import (
    read_cloud,
    read_odometry,
    read_scan,
    read_transforms,
)

__all__ = ['read_cloud', 'read_odometry', 'read_scan', 'read_transforms']
