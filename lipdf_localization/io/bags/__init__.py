"""Read ROS 2 and ROS 1 bags, without ROS."""

from lipdf_localization.io.bags.reader import ODOMETRY, SCAN, TF, Bag, Message, absolute

__all__ = ['ODOMETRY', 'SCAN', 'TF', 'Bag', 'Message', 'absolute']
