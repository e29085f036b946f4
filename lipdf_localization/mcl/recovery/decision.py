"""Decide what state the pose is in, when to search, and when another place replaces it.

A poor fit has two causes: the robot is elsewhere, or the map is wrong. While the scans continue
each other the robot has not been carried, so a pose that the map once confirmed is kept.
"""

import enum
import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import FEWEST_POINTS
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.motion.outline import LONGEST, Outline
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.health import Health
from lipdf_localization.mcl.recovery.inquiry import Inquiry
from lipdf_localization.mcl.recovery.rivals import Rivals
from lipdf_localization.mcl.recovery.search import NEAR, NEAR_TURN, Search

# Shares of the points that lie on walls.
_AGREEING = 0.4  # Keeps a pose `tracking`, and is the least of a place worth going to.
_CONFIRMING = 0.6  # Makes a pose `tracking` that was given, or that may have been carried.
_GOOD = 0.8
_FLAWLESS = 0.88  # What a right map gives at the right place.
_DOUBT = 0.15  # This much under the usual starts a search, unannounced while tracking.

# Shares of a scan that continue the scans before.
_UNBROKEN = 0.85  # Rules out a kidnap.
_BROKEN = 0.4  # Marks one, once the fall in the share on walls is taken off.

# Leads, in standard deviations of chance.
_CLEAR = 3.0  # Over every other place, in two searches running.
_FAVOUR = 3.0  # The start that the filter's own place has. It fades out over `NEAR`.

# Metres of travel.
_PROOF = 4.0  # Of flawless fit, to overturn a proven pose; and of good fit, to prove one.
_FIRST_REST, _LONGEST_REST = 0.4, 4.0  # Between searches; it grows while they decide nothing.
_IDLE_TRAVEL = 0.1  # What a check counts as, so that a robot that stands searches too.

_POINTS = 400  # Of the outline, that places are judged on.


class Trust(enum.Enum):
    """What the filter's pose rests on."""

    GUESS = enum.auto()  # Nothing: there is none, or it is the best of several.
    GIVEN = enum.auto()  # The user's word, which may be rough.
    OPEN = enum.auto()  # A search, or a past from which the robot may have been carried.
    PROVEN = enum.auto()  # The map, and unbroken scans since.


class Move(NamedTuple):
    """A place to restart the filter from, and what speaks for it."""

    pose: Pose
    evidence: str


class Recovery:
    """Watches the filter's pose, and proposes a better one. Poses are in the grid's frame.

    Attributes
    ----------
    state : State
    fit : float
        As `Health.fit`, or the hits of the leading place while there is no pose.
    """

    def __init__(self, outline: Outline, executor: Executor | None) -> None:
        self._outline, self._executor, self.health = outline, executor, Health()
        self._inquiry: Inquiry | None = None
        self._search: Search
        self._is_enabled = True
        self._travel = self._rested = self.fit = 0.0
        self.start_anywhere()

    def use(self, search: Search, change: Pose | None, *, enabled: bool) -> None:
        """Carry on with another map or other parameters; ``change`` is as for `Inquiry.rebase`."""
        self._search, self._is_enabled = search, enabled
        if self._inquiry and change:
            self._inquiry.rebase(change)

    def start_anywhere(self) -> None:
        """Distrust the filter's pose, and search the whole map."""
        self._start(Trust.GUESS, State.SEARCHING)

    def start_here(self) -> None:
        """Take the filter's pose as given."""
        self._start(Trust.GIVEN, State.COASTING)

    def notes_break(self, continuity: float, points: Array, pose: Pose | None) -> bool:
        """Return whether the robot may have been carried, and if so allow for it.

        A scan may fail to continue the last because a door opens or the laser tilts, and the
        map's fit may fall at a glass wall. Both at once are the mark of a kidnap.
        """
        if continuity >= _UNBROKEN:
            return False
        drop = 1 - _UNBROKEN
        if pose and self._trust is not Trust.GUESS:
            drop = max(self.health.hits - self._search.matcher.agreement(pose, points)[0], 0.0)
        if continuity - drop > _BROKEN:
            return False
        self._outline.forget()
        if self._trust is Trust.GUESS:
            self._start(Trust.GUESS, self.state)
        else:
            self._start(Trust.GIVEN if self._trust is Trust.GIVEN else Trust.OPEN, State.COASTING)
        self._rest = 1.5 * _IDLE_TRAVEL  # It may still be on its way.
        return True

    @property
    def is_busy(self) -> bool:
        """Whether every scan should be checked, as a place is being sought."""
        return self.state is State.SEARCHING or (
            self._inquiry is not None and self._inquiry.is_searching
        )

    @property
    def is_in_doubt(self) -> bool:
        """Whether the robot may be somewhere else altogether."""
        is_carried_on = self.state is State.COASTING and self._trust is not Trust.OPEN
        return not (self.state is State.TRACKING or is_carried_on)

    def rivals(self, path: Pose) -> Array:
        """Return the (K, 3) places that are in the running while the pose is in doubt."""
        if self._inquiry is None or not self.is_in_doubt:
            return np.empty((0, 3))
        rivals = self._inquiry.rivals(path)
        return rivals.poses[(rivals.leads > -_CLEAR) & (rivals.hits >= _AGREEING)]

    def check(self, points: Array, path: Pose, pose: Pose | None, sigma: float) -> Move | None:
        """Judge the filter's pose, whose position has a standard deviation, by a scan's points."""
        health, travel = self.health, self._outline.travel
        self._rested += max(travel - self._travel, _IDLE_TRAVEL)
        self._travel = travel
        if len(points) < FEWEST_POINTS:
            if self.state is State.TRACKING:
                self.state = State.COASTING
            return None
        if pose:
            health.observe(len(points), *self._search.matcher.agreement(pose, points))
            self.fit = health.fit
        if self._trust is not Trust.GUESS and not self._assess():
            return None
        inquiry = self._inquiry = self._inquiry or Inquiry(self._executor, travel)
        if not inquiry.is_searching and self._rested >= self._rest:
            self._launch(inquiry, path, pose)
        if not inquiry.collect() or not len((rivals := inquiry.rivals(path)).poses):
            return None
        if self._trust is Trust.GUESS or pose is None:
            return self._choose(inquiry, rivals, pose)
        return self._challenge(inquiry, rivals, pose, sigma)

    def _assess(self) -> bool:
        """Set the state by the latest scans, and return whether a search is called for."""
        health, is_proven = self.health, self._trust is Trust.PROVEN
        is_usual = health.hits >= health.usual - _DOUBT
        if health.hits >= _CONFIRMING and is_usual:
            self._is_confirmed, self._is_beaten = True, False
        elif not is_proven and health.hits < _AGREEING:
            self._is_confirmed = False
        elif self._trust is Trust.GIVEN and self._is_unrivalled:
            self._is_confirmed |= health.hits - health.through >= _AGREEING - 0.05
        agrees = health.hits >= _AGREEING and self._is_confirmed
        is_refuted = health.through > health.hits / 2 and (
            health.misses > 1.5 * health.hits and health.misses * health.count > 2 * FEWEST_POINTS
        )
        self._was_refuted = (self._was_refuted or is_refuted) and not agrees
        if self._is_beaten or (is_refuted and not (is_proven or agrees)):
            self.state = State.LOST
        else:
            self.state = State.TRACKING if agrees else State.COASTING
        if self.state is State.TRACKING:
            health.get_used()
            if self._travel - self._since >= (LONGEST if self._inquiry else _PROOF):
                self._trust = Trust.PROVEN
        if is_proven:
            doubted = health.misses > 1 - health.usual + _DOUBT or self._is_beaten
        else:
            doubted = health.hits < _FLAWLESS or (
                self._trust is Trust.GIVEN and not self._has_looked
            )
        if not doubted and self._inquiry and not self._inquiry.is_searching:
            self._close()
        may_search = self._is_enabled or (
            self._trust is Trust.GIVEN and self._travel - self._since < 1
        )
        return may_search and (doubted or self._inquiry is not None)

    def _launch(self, inquiry: Inquiry, path: Pose, pose: Pose | None) -> None:
        metres = self._travel - self._outline.began
        wide = self._is_enabled and (self._has_looked or self._trust is not Trust.GIVEN)
        if self._trust is Trust.PROVEN:
            # What was seen before the doubt arose may be of another place.
            metres = min(metres, self._travel - inquiry.began)
            if metres < _PROOF / 4:
                return
            wide = metres >= _PROOF / 2
        is_guess = self._trust is Trust.GUESS
        points = self._outline.view(metres + 1e-6, _POINTS)
        inquiry.launch(self._search, points, path, pose, wide=wide or is_guess)
        inquiry.metres, self._rested = min(metres, LONGEST), 0.0
        self._rest = (
            min(_FIRST_REST * 1.3 ** min(inquiry.searches - 1, 20), _LONGEST_REST)
            * self._has_looked
        )
        self._has_looked = True

    def _challenge(
        self, inquiry: Inquiry, rivals: Rivals, pose: Pose, sigma: float
    ) -> Move | None:
        """Decide between the filter's place and its rivals."""
        own, (x, y, yaw) = rivals.own or 0, (rivals.poses - pose).T
        distances = np.hypot(x, y)
        nearness = np.maximum(1 - distances / NEAR, 0) * (np.abs(wrap(yaw)) < NEAR_TURN)
        is_rough = self._trust is Trust.GIVEN and not inquiry.is_wide
        best, lead = rivals.winner((1 if is_rough else _FAVOUR) * nearness)
        hits, gain = rivals.hits[best], rivals.leads[best] - rivals.leads[own]
        is_clear = inquiry.vouches(best if lead >= _CLEAR else None)
        self._is_unrivalled = inquiry.is_wide or not self._is_enabled
        if best == own:
            if is_clear and inquiry.is_wide and hits >= _AGREEING:
                self._trust, self._is_confirmed, self._is_beaten = Trust.PROVEN, True, False
                self._close()
            return None
        if self._trust is Trust.PROVEN and distances[best] > 3 * sigma:
            is_near = distances[best] < NEAR
            self._is_beaten = (
                hits >= _FLAWLESS
                and gain >= 2 * _CLEAR
                and inquiry.metres >= _PROOF / (4 if is_near else 2)
            )
            is_clear &= self._is_beaten and (is_near or inquiry.metres >= _PROOF)
        elif is_rough:
            is_clear = (hits >= _FLAWLESS and gain >= 1) or (is_clear and not self._is_enabled)
        else:
            self._is_beaten = hits >= _GOOD and gain >= _FAVOUR + _CLEAR
            is_clear &= hits >= _GOOD or self._was_refuted or distances[best] < 3 * sigma
        if not (is_clear and hits >= _AGREEING and (self._is_enabled or nearness[best])):
            self.state = State.LOST if self._is_beaten else self.state
            return None
        return self._settle(inquiry, rivals, best, lead, Trust.GIVEN if is_rough else Trust.OPEN)

    def _choose(self, inquiry: Inquiry, rivals: Rivals, pose: Pose | None) -> Move | None:
        """Decide among the rivals, where the filter's pose is at most a guess."""
        best, lead = rivals.winner(np.zeros(len(rivals.poses)))
        hits = float(rivals.hits[best])
        is_clear = inquiry.vouches(best if lead >= _CLEAR else None)
        self.fit = self.fit if pose else hits
        if hits < _AGREEING:
            return None
        if is_clear:
            return self._settle(inquiry, rivals, best, lead, Trust.OPEN)
        if inquiry.searches < 3 and self.state is State.SEARCHING:
            return None
        self.state = State.AMBIGUOUS
        if rivals.own is not None and rivals.leads[rivals.own] > -1:
            return None
        self.health.restart()
        return Move(Pose(*rivals.poses[best].tolist()), 'it is the best guess of several')

    def _settle(
        self, inquiry: Inquiry, rivals: Rivals, best: int, lead: float, trust: Trust
    ) -> Move:
        hits = float(rivals.hits[best])
        evidence = f'{hits:.0%} of the last {inquiry.metres:.1f} m of scans lie on walls there'
        if rivals.own is not None and rivals.own != best:
            evidence += f' and {rivals.hits[rivals.own]:.0%} at the old pose'
        if math.isfinite(lead):
            evidence += f', a lead of {lead:.1f} standard deviations over the next place'
        self._start(trust, State.TRACKING)
        self._is_confirmed, self._has_looked, self.fit = True, True, hits
        self._rest = _FIRST_REST
        return Move(Pose(*rivals.poses[best].tolist()), evidence)

    def _start(self, trust: Trust, state: State) -> None:
        self._trust, self.state, self._since = trust, state, self._outline.travel
        self._is_confirmed = self._is_beaten = self._has_looked = self._is_unrivalled = (
            self._was_refuted
        ) = False
        self.health.restart()
        self._close()

    def _close(self) -> None:
        if self._inquiry:
            self._inquiry.cancel()
        self._inquiry, self._rest, self._rested = None, 0.0, 0.0
