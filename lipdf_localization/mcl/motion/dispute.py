"""The wheels' vote: how far their account has drawn away from the laser's.

Either they spin, or the laser has locked on to something that moves with the robot. Only the map
can tell which.
"""

import math

from lipdf_localization.mcl.constants import RECENT_TRAVEL
from lipdf_localization.mcl.pose import Pose

_MEMORY = 3.0  # Metres over which the difference adds up.
_WORTH_ASKING = 0.3  # Metres of difference.
_LEAP = 0.5  # Metres of it in one step, which only a fault of the odometry makes.


class Dispute:
    """Adds up the difference between the two accounts, in the base frame.

    Attributes
    ----------
    is_held_back : bool
        Whether the last difference that was put forward has the laser behind the wheels.
    wary : float
        The metres for which no surface ahead is to be trusted.
    """

    def __init__(self) -> None:
        self.is_held_back, self.wary = False, 0.0
        self.drop()

    def drop(self) -> None:
        """Forget the difference."""
        self._claim, self._heard = 0j, 0.0

    def travel(self, metres: float) -> None:
        """Begin a step."""
        self.is_held_back, self.wary = False, max(self.wary - metres, 0.0)

    def uphold(self) -> None:
        """Take in that the wheels have won against a laser that held them back."""
        self.wary = RECENT_TRAVEL

    def hear(self, wheels: Pose, laser: Pose, *, may_reverse: bool) -> Pose | None:
        """Take in both accounts of a step; return the difference each time it has grown well."""
        difference = complex(wheels.x - laser.x, wheels.y - laser.y)
        if abs(difference) > _LEAP:
            return None
        kept = math.exp(-math.hypot(wheels.x, wheels.y) / _MEMORY)
        self._claim = claim = kept * self._claim + difference
        self._heard = min(self._heard, abs(claim))
        if abs(claim) <= self._heard + _WORTH_ASKING:
            return None
        self._heard = abs(claim)
        self.is_held_back = claim.real * wheels.x + claim.imag * wheels.y > 0 and not may_reverse
        return Pose(claim.real, claim.imag)
