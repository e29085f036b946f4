"""The subscriptions to the robot's sensors, and when they wake the node."""

from lipdf_localization.ros.mcl.sensors.intake import Sensors
from lipdf_localization.ros.mcl.sensors.lasers import Meter

__all__ = ['Meter', 'Sensors']
