"""Mend the pose at once when a single scan contradicts it and a pose close by does not.

Real odometry stalls for a second and then catches up, or misses part of a turn. The move that
mends this is too short to be a jump, so it needs no trial over several scans.
"""

import numpy as np

from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.matching import fit_of
from lipdf_localization.mcl.recovery.search import Search
from lipdf_localization.mcl.sensor.beams import Beams

JOLT = 0.1  # The share of beams through walls that calls for a refit.

_REACH = 0.6  # Metres.
_GAIN, _GAIN_BEAMS = 0.45, 25  # A refit must gain this much fit, and the worth of as many beams.
_SHORT_OF_USUAL = 0.12
_EQUAL = 0.03  # Of poses whose fits are this close, the nearest is taken.
_CATCH_UP = 2.0  # Metres of odometry within which a stall may still be made up.


class Refit:
    """Finds such poses, in cells."""

    def __init__(self, search: Search, resolution: float) -> None:
        self._search, self._resolution = search, resolution
        self._before: tuple[Pose, Pose] | None = None  # The pose and the path before a stall.

    def forget(self) -> None:
        """Expect no stall to be made up, as the pose has been replaced."""
        self._before = None

    def __call__(
        self, beams: Beams, path: Pose, pose: Pose, agreement: tuple[float, float], usual: float
    ) -> Pose | None:
        """Return a pose that fits about as well as is ``usual``, and far better than ``pose``."""
        fit = fit_of(*agreement)
        least = max(usual - _SHORT_OF_USUAL, fit + max(_GAIN, _GAIN_BEAMS / len(beams.ends)))
        if least > 1:
            return None
        centres = [pose]
        if self._before and self._before[1].distance_to(path) > _CATCH_UP:
            self._before = None
        if self._before and self._before[1] != path:
            x, y, yaw = self._before[1].step_to(path)
            step = Pose(x / self._resolution, y / self._resolution, yaw)
            centres.append(self._before[0].compose(step))
        found = [self._search.near(beams, centre, _REACH) for centre in centres]
        poses, fits = map(np.concatenate, zip(*found, strict=True))
        poses = poses[fits >= max(least, fits.max(initial=0) - _EQUAL)]
        if not len(poses):
            return None
        if not (self._before and self._before[1] == path):
            self._before = pose, path
        return Pose(*poses[np.hypot(*(poses - pose).T[:2]).argmin()].tolist())
