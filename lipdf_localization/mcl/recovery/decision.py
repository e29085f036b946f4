"""Decide when to search, and when a place that was found replaces the filter's pose."""

from concurrent.futures import Executor

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.motion import MotionModel
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.health import Health
from lipdf_localization.mcl.recovery.inquiry import Inquiry
from lipdf_localization.mcl.recovery.matching import Matcher
from lipdf_localization.mcl.recovery.refit import JOLT, Refit
from lipdf_localization.mcl.recovery.rivals import Rivals
from lipdf_localization.mcl.recovery.search import Search
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

# Fits.
_DOUBT = 0.15  # This much below the usual starts a search, unannounced while tracking.
_WIDE_DOUBT = 0.2  # If nothing near comes closer to the usual, the search goes everywhere.
_MEDIOCRE = 0.25  # A place this far below the usual needs the longest proof.
_AS_USUAL = 0.05  # Only a near place this close to the usual spares a lost robot the wide search.
_PLAUSIBLE = 0.35  # The least of a place worth going to.
_CONVINCING = 0.75  # A sole place that fits worse must survive a second search.
_FLAWLESS = 0.9  # A place that fits so well replaces a given pose that nothing contradicts.

# Metres of travel.
_FIRST_REST, _LONGEST_REST = 0.5, 4.0  # Between searches; it grows while they fail.
_IDLE_TRAVEL = 0.04  # What a scan counts as, so that a still robot searches too.
_NEAR_PROOF, _FAR_PROOF = 0.5, 1.0  # Over which a place must beat the filter's pose,
_LONGEST_PROOF = 2.0  # or this if no scan speaks against that pose, or for a mediocre place.

# Scans.
_PATIENCE = 8  # That a search gets to shake the filter's pose, or to find a sole place.
_STALE = 25  # For which a second search vouches for a place.


class Recovery:
    """Watches the filter's pose, and proposes a better one. Poses are in cells.

    Attributes
    ----------
    state : State
    fit : float
        As `Health.fit`, or the leading place's while there is no pose to trust.
    """

    def __init__(
        self,
        walls: Walls,
        settings: LocalizerSettings,
        motion: MotionModel,
        executor: Executor | None,
    ) -> None:
        self._matcher = Matcher(walls, settings.backend)
        self._search = Search(walls, self._matcher, settings.backend)
        self._health, self._refit = Health(), Refit(self._search, walls.resolution)
        self._resolution, self._motion, self._executor = walls.resolution, motion, executor
        self._enabled = settings.recovery
        self._inquiry: Inquiry | None = None
        self._path = Pose()
        self.fit = self._rest = self._rested = 0.0
        self.start_anywhere()

    def start_anywhere(self) -> None:
        """Distrust the filter's pose, and search the whole map."""
        self._trusted, self._given, self.state = False, False, State.SEARCHING
        self._close(0.0)

    def start_here(self) -> None:
        """Trust the filter's pose, which was given, but look for a better one close by."""
        self._trusted, self._given, self.state = True, True, State.TRACKING
        self._health.restart()
        self._refit.forget()
        self._close(0.0)

    def resume(self, other: 'Recovery') -> None:
        """Take over from one that was built for another map or other parameters."""
        self._trusted, self._given = other._trusted, other._given
        self.state, self.fit, self._path = other.state, other.fit, other._path
        other._close(0.0)

    @property
    def is_busy(self) -> bool:
        """Whether every scan should be checked, as a pose is being sought."""
        return self._given or self.state is State.SEARCHING

    def rivals(self) -> Array:
        """Return the (K, 3) places that are in the running while the pose is in question."""
        if self._inquiry is None or self.state is State.TRACKING:
            return np.empty((0, 3))
        return self._inquiry.rivals.poses

    def check(self, beams: Beams, clear: Beams, path: Pose, pose: Pose | None) -> Pose | None:
        """Judge the filter's pose at a scan, and return a pose to restart it from, if any.

        ``clear`` holds those of the beams that, seen from that pose, no obstacle blocks.
        """
        self._rested += max(path.distance_to(self._path), _IDLE_TRAVEL)
        self._path = path
        if pose is None or not self._trusted:
            inquiry = self._inquiry or self._open(beams, None)
            inquiry.hear(beams, path, pose, None)
            return self._choose(inquiry, beams, pose)
        health = self._health
        hits, through = self._matcher.agreement(pose, clear)
        jolted = through > JOLT and self._enabled and not (health.lost or self._given)
        if jolted and (close := self._refit(clear, path, pose, (hits, through), health.usual)):
            return close
        own_fit = health.observe(hits, through, len(clear.ends) / len(beams.ends))
        self.fit, self.state = health.fit, State.LOST if health.lost else State.TRACKING
        if self._inquiry is None and not self._given:
            doubted = health.lost or health.fit < health.usual - _DOUBT
            if not (doubted and self._enabled and self._rested >= self._rest):
                return None
        inquiry = self._inquiry or self._open(beams, pose)
        inquiry.hear(beams, path, pose, own_fit)
        return self._challenge(inquiry, beams)

    def _challenge(self, inquiry: Inquiry, beams: Beams) -> Pose | None:
        """Decide between the filter's pose and its rivals."""
        health, rivals = self._health, inquiry.rivals
        if rivals.beat_own and (health.suspect or not rivals.leader_is_near):
            self.state = State.LOST
        if inquiry.is_searching:
            return None
        wanted = health.usual - (_AS_USUAL if self.state is State.LOST else _WIDE_DOUBT)
        plausible = rivals.leader_fit >= _PLAUSIBLE
        unexplained = max(rivals.leader_fit, self.fit) < wanted
        if self._enabled and unexplained and not inquiry.wide_searches:
            self._search_wide(inquiry, beams)
        elif rivals.beat_own and plausible and self._is_proven(inquiry):
            if len(rivals) == 1 and rivals.complete:
                return self._settle(rivals)
            self.state = State.AMBIGUOUS
            if rivals.leader_is_near:
                self._trusted = self._given = False
                return rivals.leader
            if not rivals.complete and self._rested >= _FIRST_REST:
                self._search_wide(inquiry, beams)
        elif not len(rivals) or (
            inquiry.scans >= _PATIENCE and not (rivals.own_deficit and plausible)
        ):
            self._given = False
            longest = _LONGEST_REST if inquiry.wide_searches else 2 * _FIRST_REST
            self._close(min(max(2 * self._rest, _FIRST_REST), longest))
        return None

    def _is_proven(self, inquiry: Inquiry) -> bool:
        """Return whether the leader has been better for long enough to jump to it."""
        health, rivals = self._health, inquiry.rivals
        if not inquiry.is_judged:
            return False
        outclassed = health.suspect or rivals.leader_fit >= _FLAWLESS
        if self._given and rivals.leader_is_near and outclassed:
            return True
        if not health.suspect or rivals.leader_fit < health.usual - _MEDIOCRE:
            return inquiry.travel >= _LONGEST_PROOF
        # Something unmapped around a still robot can look like another place.
        proof = inquiry.travel + (rivals.leader_scans * _IDLE_TRAVEL if health.lost else 0.0)
        return proof >= (_NEAR_PROOF if rivals.leader_is_near else _FAR_PROOF)

    def _choose(self, inquiry: Inquiry, beams: Beams, pose: Pose | None) -> Pose | None:
        """Decide among the rivals, where the filter's pose is at most a guess."""
        rivals = inquiry.rivals
        self.fit = max(rivals.leader_fit, 0.0)
        confirmed = inquiry.wide_searches > 1 and inquiry.scans <= _STALE
        sure = rivals.complete and self.fit >= (_PLAUSIBLE if confirmed else _CONVINCING)
        if not (sure or inquiry.is_searching) and self._rested >= self._rest:
            self._rest = min(self._rest + _FIRST_REST / 2, _LONGEST_REST / 2)
            self._search_wide(inquiry, beams)
        if self.fit < _PLAUSIBLE or not inquiry.is_judged:
            return None
        if sure and len(rivals) == 1 and not inquiry.is_searching:
            return self._settle(rivals)
        early = rivals.leader_scans < _PATIENCE and inquiry.travel < _FAR_PROOF
        if early and self.state is State.SEARCHING:
            return None
        self.state = State.AMBIGUOUS
        return None if pose and rivals.favours(pose) else rivals.leader

    def _settle(self, rivals: Rivals) -> Pose:
        self.start_here()
        self._given, self.fit = False, rivals.leader_fit
        return rivals.leader

    def _open(self, beams: Beams, around: Pose | None) -> Inquiry:
        rivals = Rivals(self._matcher, self._motion, self._resolution)
        self._inquiry = inquiry = Inquiry(self._search, rivals, self._executor, self._path)
        inquiry.launch(beams, around)
        self._rested = 0.0
        return inquiry

    def _search_wide(self, inquiry: Inquiry, beams: Beams) -> None:
        inquiry.launch(beams, None)
        self._rested = 0.0

    def _close(self, rest: float) -> None:
        if self._inquiry:
            self._inquiry.cancel()
        self._inquiry, self._rest, self._rested = None, rest, 0.0
