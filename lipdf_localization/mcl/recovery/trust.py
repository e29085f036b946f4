"""What the filter's pose rests on, and so which state it is in.

A poor fit has two causes: the robot is elsewhere, or the map is wrong. While the scans continue
each other the robot has not been carried, so a pose that the map once proved is kept.
"""

import enum

from lipdf_localization.mcl.constants import FEWEST_POINTS
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.recovery.health import Health

# Shares of the points that lie on walls.
AGREEING = 0.4  # Keeps a pose `tracking`, and is the least of a place worth going to.
GOOD = 0.8  # Of a place that may replace a pose which nothing has refuted.
FLAWLESS = 0.88  # What a right map gives at the right place.
CONFIRMING = 0.6  # Makes a pose `tracking` that was given, or that may have been carried.
_UNCONTESTED = 0.35  # The same, less the share behind walls, for a given pose without a rival.
DOUBT = 0.15  # This much worse than usual starts a search, unannounced while tracking.


class Ground(enum.Enum):
    """What a pose rests on."""

    GUESS = enum.auto()  # Nothing: there is none, or it is the best of several.
    GIVEN = enum.auto()  # The user's word, which may be rough.
    OPEN = enum.auto()  # A search, or a past from which the robot may have been carried.
    PROVEN = enum.auto()  # The map, and unbroken scans since.


class Trust:
    """The standing of a pose, since it was last set or the scans last broke off.

    Attributes
    ----------
    since : float
        The robot's travel then.
    is_confirmed : bool
        Whether the map has borne it out since.
    is_refuted : bool
        Whether scans have contradicted it, and have not agreed with it again.
    is_contested : bool
        Whether the whole map has been searched for a better place.
    is_beaten : bool
        Whether the last search found one that is far better.
    """

    def __init__(self, ground: Ground, since: float, *, confirmed: bool = False) -> None:
        self.ground, self.since, self.is_confirmed = ground, since, confirmed
        self.is_refuted = self.is_contested = self.is_beaten = False

    def assess(self, health: Health, *, is_excused: bool) -> State:
        """Take in the latest scans, and return the state of a pose that is more than a guess.

        If a misfit ``is_excused``, as by a fast turn, it does not begin to refute the pose.
        """
        hits, is_proven = health.hits, self.ground is Ground.PROVEN
        if hits >= CONFIRMING and not health.falls_short(DOUBT):
            self.is_confirmed = True
            self.is_beaten &= not is_proven and hits < FLAWLESS
        elif hits < AGREEING and not is_proven:
            self.is_confirmed = False
        elif self.ground is Ground.GIVEN and self.is_contested:
            self.is_confirmed |= hits - health.through >= _UNCONTESTED
        agrees = self.is_confirmed and hits >= AGREEING
        # Points that fall short may be of new things, and those in the unknown say nothing.
        contradicts = health.through > hits / 2 and health.misses > 1.5 * hits
        contradicts &= not agrees and health.misses * health.count > 2 * FEWEST_POINTS
        contradicts &= self.is_refuted or not is_excused
        self.is_refuted = (self.is_refuted or contradicts) and not agrees
        if self.is_beaten or (contradicts and not is_proven):
            return State.LOST
        return State.TRACKING if agrees else State.COASTING

    def is_doubted(self, health: Health) -> bool:
        """Return whether the latest scans call for a search."""
        if self.ground is Ground.PROVEN:
            return self.is_beaten or health.falls_short(DOUBT)
        return health.hits < FLAWLESS
