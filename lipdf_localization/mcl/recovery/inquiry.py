"""One attempt to find the robot: its searches, and the places that they have put forward."""

import functools
from collections.abc import Callable
from concurrent.futures import Executor, Future

from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.rivals import Rivals
from lipdf_localization.mcl.recovery.search import Places, Search
from lipdf_localization.mcl.sensor.beams import Beams

_FEWEST_SCANS = 4  # A place is judged on these before it may be chosen,
_FAR_APART = 1.0  # or on two that are this many metres apart.


class Inquiry:
    """Runs one search at a time, and feeds its places to the rivals. Poses are in cells.

    Attributes
    ----------
    wide_searches : int
        How often the whole map has been searched.
    scans : int
        Scans since the last search began.
    travel : float
        Metres over which some rival has been ahead of the filter's pose.
    """

    def __init__(
        self, search: Search, rivals: Rivals, executor: Executor | None, path: Pose
    ) -> None:
        self._search, self._executor = search, executor
        self.rivals = rivals
        self.wide_searches = self.scans = 0
        self.travel = 0.0
        self._path = self._job_path = path
        self._job: Future[Places] | None = None
        self._local = False

    @property
    def is_searching(self) -> bool:
        """Whether a search's places are still to come."""
        return self._job is not None

    @property
    def is_judged(self) -> bool:
        """Whether the leader has been judged on enough scans."""
        scans = self.rivals.leader_scans
        return scans >= _FEWEST_SCANS or (scans > 1 and self.travel > _FAR_APART)

    def launch(self, beams: Beams, around: Pose | None) -> None:
        """Search around a pose, or with None everywhere."""
        beams = beams._replace(ends=beams.ends.copy())
        find: Callable[[], Places]
        if around is None:
            find = functools.partial(self._search.everywhere, beams)
            self.wide_searches += 1
        else:
            find = functools.partial(self._search.near, beams, around)
            self._local = True
        if self._executor:
            self._job = self._executor.submit(find)
        else:
            self._job = Future()
            self._job.set_result(find())
        self._job_path, self.scans = self._path, 0

    def cancel(self) -> None:
        """Give up a search that has not begun."""
        if self._job:
            self._job.cancel()

    def hear(self, beams: Beams, path: Pose, pose: Pose | None, own_fit: float | None) -> None:
        """Judge the rivals on a scan; the filter's ``pose`` competes if it has an ``own_fit``."""
        rivals, step, self._path = self.rivals, self._path.step_to(path), path
        leading = own_fit is not None and not rivals.own_deficit
        self.travel = 0.0 if leading else self.travel + step.distance_to(Pose())
        rivals.advance(step, beams)
        if self._job and self._job.done():
            job, self._job = self._job, None
            home = pose if self._local else None
            rivals.admit(job.result(), self._job_path.step_to(path), beams, home)
        self.scans += 1
        rivals.judge(beams, None if pose is None or own_fit is None else (pose, own_fit))
