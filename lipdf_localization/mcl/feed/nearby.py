"""The odometry around one scan, which the scan takes along for de-skewing."""

import math

from lipdf_localization.mcl.feed.odometry import Sample
from lipdf_localization.mcl.pose import Pose

_SPAN = 0.6  # Seconds on either side of the stamp.
# Stamps come in bunches, so a step must be long as well as fast to be impossible.
_BUNCH, _TOP_SPEED = 0.3, 10.0  # Metres or radians, and the same for each second.


class NearbyOdometry:
    """A `Scan.odometry_near`. It holds its own samples, so it outlasts the feed's history."""

    def __init__(self, sample: Sample) -> None:
        self._stamp, self._origin = sample.stamp, sample.transform
        self.renew(sample)

    def renew(self, sample: Sample) -> None:
        """Take in what has arrived since."""
        self._path = sample.source.excerpt(self._stamp - _SPAN, self._stamp + _SPAN)

    def __call__(self, seconds: float) -> Pose | None:
        """Return the motion from the stamp; None where it is unknown, or parted by a reset."""
        other = self._path.at(self._stamp + seconds)
        if other is None:
            return None
        step = self._origin.planar().step_to(other.planar())
        reach = _BUNCH + _TOP_SPEED * abs(seconds)
        return step if max(math.hypot(step.x, step.y), abs(step.yaw)) <= reach else None
