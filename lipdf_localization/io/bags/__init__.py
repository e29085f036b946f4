"""Read ROS 2 and ROS 1 bags, without ROS."""

from lipdf_localization.io.bags.reader import (
    CLOUD,
    GRID,
    ODOMETRY,
    SCAN,
    TF,
    Bag,
    Message,
    absolute,
)

__all__ = ['CLOUD', 'GRID', 'ODOMETRY', 'SCAN', 'TF', 'Bag', 'Message', 'absolute']
