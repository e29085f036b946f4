"""How far the wheels can be trusted: what the alphas say, and what the laser has seen."""

import math

from lipdf_localization.mcl.constants import STANDING
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.settings import OMNIDIRECTIONAL, LocalizerSettings

# The alphas are variances per squared step, tuned for nav2_amcl's steps. Shorter steps share the
# variance of one of those, so that the noise per metre does not depend on the laser's rate.
_NAV2_TRAVEL, _NAV2_TURN = 0.25, 0.2  # Metres and radians.

_WATCH = 5  # Steps for which a doubt about the direction lasts.
_MEMORY = 0.005  # A measured step's share in the running means.
_FIRST_MEMORY = 20  # Measured steps before those count.
_SYSTEMATIC = 10.0  # On the variance seen in single steps, as scale errors add up over many.
_LEAST_SHARE = 0.02  # Of the alphas' variance.
_ENOUGH = 2.0  # Metres or radians, from which a scale is reported.
_WORST_SCALE = 1.25  # That is corrected.
_SCALE_MEMORY = 0.999


class Wheels:
    """Compares the wheels' steps with the laser's.

    Attributes
    ----------
    direction : float
        -1 while the robot travels against its odometry. Some report reversing as driving forward.
    """

    def __init__(self, settings: LocalizerSettings) -> None:
        self.settings = settings
        self.direction = self._gain = 1.0
        self._shares = (1.0, 1.0)  # Of the alphas' variances in position and heading.
        self._seen = [0.0, 0.0, 0.0, 0.0]  # Squared errors and their expected values, by turns.
        self._steps = self._watch = self._credit = self.has_reversed = 0
        self._sums = [0.0, 0.0, 0.0, 0.0]  # The wheels' and the laser's travel, then turns.

    def signed(self, step: Pose) -> Pose:
        """Return a step of the wheels at the scale and in the direction that the laser shows."""
        return step.scaled(self.direction * self._gain)

    def stated(self, length: float, turn: float) -> tuple[float, float]:
        """Return the variances of a step's position and heading according to the alphas."""
        settings = self.settings
        sideways = settings.alpha5 if settings.robot_model_type == OMNIDIRECTIONAL else 0.0
        travel, twist = length * max(length, _NAV2_TRAVEL), turn * max(turn, _NAV2_TURN)
        return (
            max(settings.alpha3, sideways) * travel + settings.alpha4 * twist,
            settings.alpha1 * twist + settings.alpha2 * travel,
        )

    def expected(self, stated: tuple[float, float]) -> tuple[float, float]:
        """Return those variances, lowered where the wheels have proven better."""
        return stated[0] * self._shares[0], stated[1] * self._shares[1]

    @property
    def may_reverse(self) -> bool:
        """Whether the opposite of the wheels' step is worth a try."""
        return self._watch > 0

    def turn_round(self, wheels: Pose, laser: Pose, is_tie: bool) -> None:
        """Follow the direction of travel. A reversal must be borne out again and again."""
        along, squared = wheels.x * laser.x + wheels.y * laser.y, wheels.x**2 + wheels.y**2
        if squared < STANDING**2:
            self._watch = self._watch or self.has_reversed
            return
        self._watch = max(self._watch - 1, 0)
        if along < squared / 2:
            self._watch = _WATCH
        if along < -squared / 2:
            self.direction, self._credit = -self.direction, 1
        elif self.direction < 0:
            is_like = not is_tie and abs(along - squared) < squared / 2
            self._credit = min(self._credit + (1 if is_like else -1), _WATCH)
            self.has_reversed = _WATCH if self._credit == _WATCH else self.has_reversed
            self.direction = -1.0 if self._credit > 0 else 1.0
        if self.direction < 0:
            self._watch = _WATCH

    def compare(self, wheels: Pose, laser: Pose, stated: tuple[float, float]) -> None:
        """Learn from a step that the laser has measured in full."""
        (x, y, turn), (east, north, yaw) = wheels, laser
        length, along = math.hypot(x, y), x * east + y * north
        if along < 0:
            return
        seen, sums = self._seen, self._sums
        keep = 1 - _MEMORY
        seen[0] = keep * seen[0] + min(((x - east) ** 2 + (y - north) ** 2) / 2, stated[0])
        seen[1] = keep * seen[1] + stated[0]
        seen[2] = keep * seen[2] + min((turn - yaw) ** 2, stated[1])
        seen[3] = keep * seen[3] + stated[1]
        if length > abs(turn):
            sums[0] = _SCALE_MEMORY * sums[0] + length / self._gain
            sums[1] = _SCALE_MEMORY * sums[1] + along / length
        elif turn:
            sums[2] = _SCALE_MEMORY * sums[2] + abs(turn)
            sums[3] = _SCALE_MEMORY * sums[3] + (yaw if turn > 0 else -yaw)
        self._steps += 1
        if self._steps % _FIRST_MEMORY == 0:
            self._shares = _share(*seen[:2]), _share(*seen[2:])
            self._gain = min(max(1 / (self.scales()[0] or 1.0), 1 / _WORST_SCALE), _WORST_SCALE)

    def scales(self) -> tuple[float | None, float | None]:
        """Return what the wheels report over what the laser measures, in travel and in turns."""
        travel, measured, turns, turned = self._sums
        return (
            travel / measured if measured > _ENOUGH else None,
            turns / turned if turned > _ENOUGH else None,
        )


def _share(seen: float, stated: float) -> float:
    return min(max(_SYSTEMATIC * seen / stated, _LEAST_SHARE), 1.0) if stated else 1.0
