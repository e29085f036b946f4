"""Monte Carlo localization with Li-PDF, free of ROS; start at `Localizer`."""

from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Mount, Scan
from lipdf_localization.mcl.settings import LocalizerSettings

__all__ = [
    'Estimate',
    'Localizer',
    'LocalizerSettings',
    'Mount',
    'OccupancyMap',
    'Pose',
    'Scan',
    'State',
]
