"""Decide when to search, and when a place that was found replaces the filter's pose."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import Executor, Future

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.beams import Beams
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.health import Health
from lipdf_localization.mcl.matching import THROUGH_PENALTY, Matcher
from lipdf_localization.mcl.motion import MotionModel
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.refit import JOLT, Refit
from lipdf_localization.mcl.rivals import BEATEN, Rivals
from lipdf_localization.mcl.search import Places, Search, coincide
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.walls import Walls

_DOUBT = 0.15  # Fit below the usual that starts a search, unannounced while tracking.
_PLAUSIBLE = 0.35  # The least fit of a place worth going to.
_CONVINCING = 0.75  # A sole place that fits worse must survive a second search.
_FEWEST_SCANS = 4  # A place is judged on these before it is chosen; fewer if they are far apart.
_PATIENCE = 8  # Scans after which a search that has not beaten the filter's pose is given up.
_FIRST_REST, _LONGEST_REST = 0.5, 4.0  # Metres between searches, doubling while they fail.
_IDLE_TRAVEL = 0.04  # Metres that a scan counts as, so that a still robot searches too.
_NEAR_PROOF, _FAR_PROOF = 0.25, 1.0  # Metres over which a place must beat the filter's pose.
_UNSUSPECTED_PROOF = 2.0  # The same, where no scan speaks against that pose.
_FICKLE = 0.03  # The lead in standing for which a best guess is changed.


class Recovery:
    """Watches the filter's pose, and proposes a better one. Poses are in cells.

    Attributes
    ----------
    state : State
    trusted : bool
        Whether the filter's pose was given or chosen, and is more than a guess.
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
        self._resolution, self._executor = walls.resolution, executor
        self._health, self._refit = Health(), Refit(self._search, walls.resolution)
        self._motion, self._enabled = motion, settings.recovery
        self.fit = 0.0
        self._job: Future[Places] | None = None
        self._path = self._job_path = Pose()
        self.start_anywhere()

    def start_anywhere(self) -> None:
        """Distrust the filter's pose, and search the whole map."""
        self.trusted, self._given, self.state = False, False, State.SEARCHING
        self._close(0.0)

    def start_here(self) -> None:
        """Trust the filter's pose, which was given, but look for a better one close by."""
        self.trusted, self._given, self.state = True, True, State.TRACKING
        self._health.restart()
        self._close(0.0)

    def resume(self, other: 'Recovery') -> None:
        """Take over from one that was built for another map or other parameters."""
        self.trusted, self._given = other.trusted, other._given
        self.state, self.fit, self._path = other.state, other.fit, other._path
        other._close(0.0)

    @property
    def is_busy(self) -> bool:
        """Whether every scan should be checked, as a pose is being sought."""
        return self._given or self.state is State.SEARCHING

    def rivals(self) -> Array:
        """Return the (K, 3) places that are in the running while the pose is in question."""
        if self._rivals is None or self.state is State.TRACKING:
            return np.empty((0, 3))
        return self._rivals.table['pose']

    def check(self, beams: Beams, path: Pose, pose: Pose | None) -> Pose | None:
        """Judge the filter's pose at a scan, and return a pose to restart it from, if any."""
        last, self._path = self._path, path
        travel = math.hypot(path.x - last.x, path.y - last.y)
        self._rested += max(travel, _IDLE_TRAVEL)
        health = self._health
        if self.trusted and pose is not None:
            hits, through = self._matcher.agreement(pose, beams)
            if through > JOLT and self._enabled and not health.lost:
                fit = hits - THROUGH_PENALTY * through
                if close := self._refit(beams, path, pose, fit, health.usual - _DOUBT):
                    return close
            health.observe(hits, through)
            self.fit, self.state = health.fit, State.LOST if health.lost else State.TRACKING
            if self._rivals is None:
                doubted = health.lost or health.fit < health.usual - _DOUBT
                if not (self._given or (doubted and self._enabled and self._rested >= self._rest)):
                    return None
        if self._rivals is None:
            self._rivals = Rivals(self._matcher, self._motion, self._resolution)
            self._anchored = self.trusted
            self._launch(beams, pose if self.trusted else None)
        else:
            leading = self.trusted and not self._rivals.own_deficit
            self._travel = 0.0 if leading else self._travel + travel
            self._rivals.advance(last.step_to(path), beams)
        rivals = self._rivals
        if self._job and self._job.done():
            places, self._job = self._job.result(), None
            step = self._job_path.step_to(path)
            rivals.admit(places, step, beams, pose if self._anchored else None)
        self._scans += 1
        rivals.judge(beams, pose if self.trusted else None)
        if self.trusted:
            return self._challenge(rivals, beams)
        return self._choose(rivals, beams, pose)

    def _challenge(self, rivals: Rivals, beams: Beams) -> Pose | None:
        """Decide between the filter's pose and its rivals."""
        health, beaten = self._health, rivals.own_deficit >= BEATEN
        if beaten and health.suspect:
            self.state = State.LOST
        if self._job:
            return None
        fit = rivals.table['fit'][0] if len(rivals) else -math.inf
        if self._enabled and not self._wide_searches:
            best = max(fit, health.fit)
            if best < health.usual - (0.05 if self.state is State.LOST else 2 * _DOUBT):
                self._launch(beams, None)
                return None
        if beaten and fit >= _PLAUSIBLE and self._is_proven(rivals):
            if len(rivals) == 1 and rivals.complete:
                return self._settle(rivals)
            self.state = State.AMBIGUOUS
            if rivals.leader_is_near:
                self.trusted = False
                return Pose(*rivals.table['pose'][0].tolist())
            if not rivals.complete and self._rested >= _FIRST_REST:
                self._launch(beams, None)
        elif not len(rivals) or (
            self._scans >= _PATIENCE and (not rivals.own_deficit or fit < _PLAUSIBLE)
        ):
            self._given = False
            again = self.state is State.LOST or self._wide_searches
            self._close(min(max(2 * self._rest, _FIRST_REST), _LONGEST_REST if again else 1.0))
        return None

    def _is_proven(self, rivals: Rivals) -> bool:
        """Return whether the leader has been better for long enough to jump to it."""
        scans = int(rivals.table['scans'][0])
        if not self._is_judged(rivals):
            return False
        if not self._health.suspect:
            return self._travel >= _UNSUSPECTED_PROOF
        if self._given and rivals.leader_is_near:
            return True
        # Something unmapped around a still robot can look like another place.
        proof = self._travel + (scans * _IDLE_TRAVEL if self._health.lost else 0.0)
        return proof >= (_NEAR_PROOF if rivals.leader_is_near else _FAR_PROOF)

    def _is_judged(self, rivals: Rivals) -> bool:
        scans = int(rivals.table['scans'][0])
        return scans >= _FEWEST_SCANS or (scans > 1 and self._travel > _FAR_PROOF)

    def _choose(self, rivals: Rivals, beams: Beams, pose: Pose | None) -> Pose | None:
        """Decide among the rivals, where the filter's pose is at most a guess."""
        self.fit = fit = float(rivals.table['fit'][0]) if len(rivals) else 0.0
        sure = rivals.complete and (
            fit >= _CONVINCING or (fit >= _PLAUSIBLE and self._wide_searches > 1)
        )
        if not (sure or self._job) and self._rested >= self._rest:
            self._rest = min(self._rest + _FIRST_REST / 2, _LONGEST_REST / 2)
            self._launch(beams, None)
        if fit < _PLAUSIBLE or not self._is_judged(rivals):
            return None
        if sure and len(rivals) == 1 and not self._job:
            return self._settle(rivals)
        self.state = State.AMBIGUOUS
        standing = rivals.standing(rivals.table)
        favourites = rivals.table['pose'][standing > standing[0] - _FICKLE]
        if pose is not None and coincide(favourites, np.array([pose]), self._resolution).any():
            return None
        return Pose(*favourites[0].tolist())

    def _settle(self, rivals: Rivals) -> Pose:
        self.trusted, self._given, self.state = True, False, State.TRACKING
        self.fit = float(rivals.table['fit'][0])
        self._health.restart()
        self._close(0.0)
        return Pose(*rivals.table['pose'][0].tolist())

    def _launch(self, beams: Beams, around: Pose | None) -> None:
        beams = beams._replace(ends=beams.ends.copy())
        find: Callable[[], Places] = functools.partial(self._search.everywhere, beams)
        if around is None:
            self._wide_searches += 1
        else:
            find = functools.partial(self._search.near, beams, around)
        if self._executor:
            self._job = self._executor.submit(find)
        else:
            self._job = Future()
            self._job.set_result(find())
        self._job_path, self._rested, self._scans = self._path, 0.0, 0

    def _close(self, rest: float) -> None:
        if self._job:
            self._job.cancel()
        self._job = None
        self._rivals: Rivals | None = None
        self._anchored = False
        self._rest, self._rested, self._travel = rest, 0.0, 0.0
        self._scans = self._wide_searches = 0
