"""The colour tracker, free of ROS.

Give it the target's box in one frame, and then every later frame::

    tracker = Tracker(first_frame, (205, 151, 17, 50))
    for frame in frames:
        box, confidence, lost = tracker.update(frame)

Equation numbers are those of Li, Sun, Corchado, Sattar and Si, "Numerical Fitting-based
Likelihood Calculation to Speed up the Particle Filter".
"""

from lipdf_localization.tracking.box import Box, Sighting
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.tracker import Tracker

__all__ = ['Box', 'Sighting', 'Tracker', 'TrackerSettings']
