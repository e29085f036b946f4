"""Decide when to search, and when a place that was found replaces the filter's pose."""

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
from lipdf_localization.mcl.recovery.arbitration import arbitrate
from lipdf_localization.mcl.recovery.health import SCATTER, Health
from lipdf_localization.mcl.recovery.inquiry import Inquiry
from lipdf_localization.mcl.recovery.rivals import Rivals
from lipdf_localization.mcl.recovery.search import NEAR, NEAR_TURN, Search
from lipdf_localization.mcl.recovery.trust import (
    AGREEING,
    CONFIRMING,
    DOUBT,
    FLAWLESS,
    GOOD,
    Ground,
    Trust,
)

# Shares of a scan that continue the scans before.
_UNBROKEN = 0.85  # Rules out a kidnap.
_BROKEN = 0.4  # Marks one, once the fall in the share on walls is taken off; twice on a right map.

# Leads, in standard deviations of chance.
_CLEAR = 3.0  # Over every other place, in two searches running.
_FAVOUR = 3.0  # The start that the filter's own place has. It fades out over `NEAR`.
_SLIGHT = 1.0  # For which a guess, or a rough pose, is changed.

# Metres of travel.
_PROOF = 4.0  # Of flawless fit, to overturn a proven pose; and of tracking, to prove one.
_ROUGH = 1.0  # Within which a given pose is refined even without `recovery`.
_CHECK_AFTER = 0.2  # From one check to the next, however seldom the filter updates.
_VAGUE = 0.3  # Of standard deviation, from which the filter's mean need not fit a scan.
_IDLE_TRAVEL = 0.1  # What a check counts as, so that a robot that stands searches too.

_FAST_TURN = 0.8  # Radians per second at which a sweep that is not yet learnt bends a scan badly.
_POINTS = 400  # Of the outline, that places are judged on.
_PLENTY = 40  # Of those on walls, for a place to beat a pose that nothing has refuted.
_PATIENCE = 3  # Searches before a best guess is given out.


class Move(NamedTuple):
    """A place to restart the filter from, and what speaks for it."""

    pose: Pose
    evidence: str


class Recovery:
    """Watches the filter's pose, and proposes a better one. Poses are in the grid's frame.

    Attributes
    ----------
    state : State
    health : Health
    fit : float
        As `Health.fit`, or the hits of the leading place while there is no pose.
    """

    state: State
    _search: Search
    _trust: Trust

    def __init__(self, outline: Outline, executor: Executor | None) -> None:
        self._outline, self._executor, self.health = outline, executor, Health()
        self._inquiry: Inquiry | None = None
        self._is_enabled = True
        self._travel = self._sound = self._sigma = self.fit = 0.0
        self.start_anywhere()

    def use(self, search: Search, change: Pose | None, *, enabled: bool) -> None:
        """Carry on with another map or other parameters; ``change`` is as for `Inquiry.rebase`."""
        self._search, self._is_enabled = search, enabled
        if self._inquiry and change:
            self._inquiry.rebase(change)

    def start_anywhere(self) -> None:
        """Distrust the filter's pose, and search the whole map."""
        self._start(Ground.GUESS, State.SEARCHING)

    def start_here(self) -> None:
        """Take the filter's pose as given, and look for a better one close by."""
        self._start(Ground.GIVEN, State.COASTING)
        self._inquiry = Inquiry(self._executor, self._outline.travel)

    def arbitrate(
        self, points: Array, pose: Pose, others: list[Pose], is_held_back: bool
    ) -> Pose | None:
        """Return a better end of a doubtful step than ``pose``, if any: see `arbitrate`."""
        health = self.health
        if better := arbitrate(
            self._search, points, pose, others, health, is_held_back=is_held_back
        ):
            self._outline.forget()
        return better

    def notes_break(
        self, continuity: float, moving: float, points: Array, pose: Pose | None
    ) -> bool:
        """Return whether the robot may have been carried, and if so allow for it.

        A scan may fail to continue the last because a door opens or the laser tilts, and the
        map's fit may fall at a glass wall. Both at once are the mark of a kidnap.
        """
        self.health.moving = moving
        if continuity >= _UNBROKEN:
            return False
        is_guess, fall = self._trust.ground is Ground.GUESS, 1 - _UNBROKEN
        wait = 1.5 * _IDLE_TRAVEL
        if pose and not is_guess:
            health, (hits, *beyond) = self.health, self._search.matcher.agreement(pose, points)
            fall = max(health.hits - hits, 0.0)
            fall += min(fall, 2 * sum(beyond)) * (1 - health.staleness)
            # People in the way or a jolt leave a fair fit, which soon mends without a search.
            if hits > CONFIRMING or (hits > AGREEING and sum(beyond) < SCATTER):
                wait = _PROOF / 3
        if continuity - fall > _BROKEN:
            return False
        self._outline.cut()
        if self.health.is_map_right:  # Otherwise the filter needs it, and may yet be right.
            self._outline.trim()
        before = self._inquiry
        self._start(*((Ground.GUESS, self.state) if is_guess else (Ground.OPEN, State.COASTING)))
        self._inquiry = Inquiry(self._executor, self._outline.travel, wait)
        if before:
            self._inquiry.take_over(before)
        return True

    @property
    def is_busy(self) -> bool:
        """Whether every scan should be checked, as a place is being sought."""
        inquiry = self._inquiry
        return self.state is State.SEARCHING or (inquiry is not None and inquiry.is_searching)

    def is_due(self, travel: float) -> bool:
        """Return whether a scan should be checked, after so many metres in all."""
        return travel - self._travel > _CHECK_AFTER or self.is_busy

    @property
    def is_sound(self) -> bool:
        """Whether the pose is borne out by a map that is right."""
        return self.state is State.TRACKING and not self.health.staleness

    @property
    def is_in_doubt(self) -> bool:
        """Whether the robot may be somewhere else altogether."""
        is_carried_on = self.state is State.COASTING and self._trust.ground is not Ground.OPEN
        return not (self.state is State.TRACKING or is_carried_on)

    def rivals(self, path: Pose) -> Array:
        """Return the (K, 3) places that are in the running while the pose is in doubt."""
        if self._inquiry is None or not self.is_in_doubt:
            return np.empty((0, 3))
        rivals = self._inquiry.rivals(path)
        return rivals.poses[(rivals.leads > -_CLEAR) & (rivals.hits >= AGREEING)]

    def check(
        self, points: Array, path: Pose, pose: Pose | None, sigma: float, turning: float
    ) -> Move | None:
        """Judge the filter's pose by a scan's points.

        ``sigma`` is the position's standard deviation, and ``turning`` the robot's rate.
        """
        metres, self._travel = self._outline.travel - self._travel, self._outline.travel
        # A wide cloud may have settled on the wrong spot, so its width is remembered for a while.
        self._sigma = max(sigma, self._sigma * math.exp(-metres / LONGEST))
        if len(points) < FEWEST_POINTS:
            self.state = State.COASTING if self.state is State.TRACKING else self.state
            return None
        if pose:
            self.health.observe(len(points), *self._search.matcher.agreement(pose, points))
            self.fit = self.health.fit
            if not self.health.falls_short():
                self._sound = self._travel
        is_guess = self._trust.ground is Ground.GUESS
        if not (is_guess or self._assess(abs(turning) > _FAST_TURN or sigma > _VAGUE)):
            return None
        inquiry = self._inquiry = self._inquiry or Inquiry(self._executor, self._sound)
        if inquiry.is_due(max(metres, _IDLE_TRAVEL)):
            self._launch(inquiry, path, pose)
        if not inquiry.collect() or not len((rivals := inquiry.rivals(path)).poses):
            return None
        if is_guess or pose is None:
            return self._choose(inquiry, rivals, pose)
        return self._challenge(inquiry, rivals, pose)

    def _assess(self, is_excused: bool) -> bool:
        """Set the state by the latest scans, and return whether an inquiry is to go on."""
        trust, inquiry = self._trust, self._inquiry
        self.state = trust.assess(self.health, is_excused=is_excused)
        metres = self._travel - trust.since
        if self.state is State.TRACKING:
            self.health.get_used()
            if metres >= (LONGEST if inquiry else _PROOF):
                trust.ground = Ground.PROVEN
        is_given = trust.ground is Ground.GIVEN
        goes_on = trust.is_doubted(self.health)
        goes_on |= inquiry is not None and (
            inquiry.is_searching or (is_given and not inquiry.searches)
        )
        if goes_on and (self._is_enabled or (is_given and metres < _ROUGH)):
            return True
        self._close()
        return False

    def _launch(self, inquiry: Inquiry, path: Pose, pose: Pose | None) -> None:
        ground, metres = self._trust.ground, self._travel - self._outline.began
        wide = self._is_enabled or ground is Ground.GUESS
        if ground is Ground.GIVEN:
            wide &= inquiry.searches > 0
        elif ground is Ground.PROVEN:
            # What was seen before the doubt arose may be of another place.
            metres = min(metres, self._travel - inquiry.began)
            if metres < _PROOF / 4:
                return
            wide = metres >= _PROOF / 2
        points = self._outline.view(metres + 1e-6, _POINTS)
        urgent = self.state not in (State.TRACKING, State.COASTING)
        inquiry.launch(self._search, points, path, pose, wide=wide, urgent=urgent)
        inquiry.metres = min(metres, LONGEST)

    def _challenge(self, inquiry: Inquiry, rivals: Rivals, pose: Pose) -> Move | None:
        """Decide between the filter's place and its rivals."""
        trust, own, (x, y, yaw) = self._trust, rivals.own or 0, (rivals.poses - pose).T
        distances = np.hypot(x, y)
        nearness = np.maximum(1 - distances / NEAR, 0) * (np.abs(wrap(yaw)) < NEAR_TURN)
        is_rough = trust.ground is Ground.GIVEN and not inquiry.is_wide
        best, lead = rivals.winner((_SLIGHT if is_rough else _FAVOUR) * nearness)
        hits, gain = rivals.hits[best], rivals.leads[best] - rivals.leads[own]
        is_clear = inquiry.vouches(best if lead >= _CLEAR else None) and hits >= AGREEING
        trust.is_contested |= inquiry.is_wide or not self._is_enabled
        trust.is_beaten = is_far_better = gain >= _FAVOUR + _CLEAR
        if best == own:
            return self._uphold(inquiry, rivals, is_clear) if lead >= _CLEAR else None
        is_expected = distances[best] < 3 * self._sigma
        if is_rough:
            is_clear = (hits >= FLAWLESS and gain >= _SLIGHT) or (
                is_clear and not self._is_enabled
            )
            trust.is_beaten &= hits >= GOOD
        elif trust.ground is Ground.PROVEN and not is_expected:
            proof = _PROOF / 4 if distances[best] < NEAR else _PROOF
            trust.is_beaten = is_far_better and hits >= FLAWLESS and inquiry.metres >= proof / 2
            is_clear &= trust.is_beaten and inquiry.metres >= proof
        else:
            # Early on, many places may outdo the user's word by chance. That alone is no proof.
            is_sure = (
                trust.ground is not Ground.GIVEN or lead >= _CLEAR or inquiry.metres >= _PROOF
            )
            trust.is_beaten &= hits >= GOOD and is_sure
            is_clear &= hits >= GOOD or trust.is_refuted or is_expected
        if hits * inquiry.points < _PLENTY and not (is_rough or trust.is_refuted):
            trust.is_beaten = is_clear = False  # A few unmapped things will fit somewhere.
        if is_clear and (self._is_enabled or nearness[best]):
            return self._settle(
                inquiry, rivals, best, lead, Ground.GIVEN if is_rough else Ground.OPEN
            )
        self.state = State.LOST if trust.is_beaten else self.state
        return None

    def _uphold(self, inquiry: Inquiry, rivals: Rivals, is_clear: bool) -> Move | None:
        """Act on a search in which the filter's own place has a clear lead."""
        if rivals.slack > 2 * DOUBT and self.health.is_map_right:
            self.health.restart()
            evidence = f'{rivals.slack:.0%} more of the last scans lie on walls there'
            return Move(Pose(*rivals.poses[rivals.own].tolist()), evidence)
        if inquiry.is_wide and self._trust.ground is Ground.PROVEN and rivals.slack < DOUBT:
            self.health.accept()
        if inquiry.is_wide and is_clear:
            self._trust = Trust(Ground.PROVEN, self._trust.since, confirmed=True)
            self._close()
        return None

    def _choose(self, inquiry: Inquiry, rivals: Rivals, pose: Pose | None) -> Move | None:
        """Decide among the rivals, where the filter's pose is at most a guess."""
        best, lead = rivals.winner(np.zeros(len(rivals.poses)))
        hits, is_clear = (
            float(rivals.hits[best]),
            inquiry.vouches(best if lead >= _CLEAR else None),
        )
        self.fit = self.fit if pose else hits
        if hits < AGREEING:
            return None
        if is_clear:
            return self._settle(inquiry, rivals, best, lead, Ground.OPEN)
        if inquiry.searches < _PATIENCE and self.state is State.SEARCHING:
            return None
        self.state = State.AMBIGUOUS
        if rivals.own is not None and rivals.leads[rivals.own] > -_SLIGHT:
            return None
        self.health.restart()
        return Move(Pose(*rivals.poses[best].tolist()), 'it is the best guess of several')

    def _settle(
        self, inquiry: Inquiry, rivals: Rivals, best: int, lead: float, ground: Ground
    ) -> Move:
        hits = float(rivals.hits[best])
        evidence = f'{hits:.0%} of the last {inquiry.metres:.1f} m of scans lie on walls there'
        if rivals.own is not None and rivals.own != best:
            evidence += f' and {rivals.hits[rivals.own]:.0%} at the old pose'
        if math.isfinite(lead):
            evidence += f', a lead of {lead:.1f} standard deviations over the next place'
        self._outline.trim()
        self._start(ground, State.TRACKING)
        self._trust.is_confirmed, self.fit, self._sigma = True, hits, 0.0
        return Move(Pose(*rivals.poses[best].tolist()), evidence)

    def _start(self, ground: Ground, state: State) -> None:
        self._trust, self.state = Trust(ground, self._outline.travel), state
        self.health.restart()
        self._close()

    def _close(self) -> None:
        if self._inquiry:
            self._inquiry.cancel()
        self._inquiry = None
