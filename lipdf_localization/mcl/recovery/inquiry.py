"""One attempt to find the robot: its searches, and the places that they have put forward."""

from concurrent.futures import Executor, Future

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.rivals import NO_RIVALS, Rivals
from lipdf_localization.mcl.recovery.search import Search, coincide

# Metres of travel between searches. The second follows at once; then the rest grows.
_FIRST_REST, _REST_GROWTH, _LONGEST_REST = 0.4, 1.3, 1.5
_LEISURE = 2.5  # Times that rest, where the map is more likely wrong than the pose.


class Inquiry:
    """Runs one search at a time, on the executor if there is one.

    Attributes
    ----------
    began : float
        The robot's travel when the doubt arose.
    is_wide : bool
        Whether the last search covered the whole map.
    metres : float
        The travel that its outline spanned.
    points : int
        Of that outline.
    """

    def __init__(self, executor: Executor | None, began: float, wait: float = 0.0) -> None:
        self._executor, self.began, self._rest = executor, began, wait
        self._rivals, self._path, self._job_path = NO_RIVALS, Pose(), Pose()
        self._job: Future[Rivals] | None = None
        self._winner: tuple[Pose, Pose] | None = None  # A place, and the path at the time.
        self.is_wide, self.metres, self.points, self.searches = False, 0.0, 0, 0

    @property
    def is_searching(self) -> bool:
        """Whether a search's places are still to come."""
        return self._job is not None

    def is_due(self, metres: float) -> bool:
        """Count some travel, and return whether it is time for the next search."""
        self._rest -= metres
        return self._rest <= 0 and self._job is None

    def rivals(self, path: Pose) -> Rivals:
        """Return the last search's places, carried on to a pose of the robot's path."""
        return self._rivals.moved(self._path.step_to(path))

    def launch(
        self,
        search: Search,
        points: Array,
        path: Pose,
        own: Pose | None,
        *,
        wide: bool,
        urgent: bool,
    ) -> None:
        """Search around the filter's own pose, if it has one, and if ``wide`` everywhere."""
        old = self.rivals(path).poses

        def find() -> Rivals:
            found = [search.near(points, own)] if own else []
            found += [search.everywhere(points)] if wide else []
            return Rivals.judge(search.matcher, points, np.concatenate(found), old, own)

        if self._executor:
            self._job = self._executor.submit(find)
        else:
            self._job = Future()
            self._job.set_result(find())
        self._job_path, self.is_wide, self.points = path, wide, len(points)
        growth = _REST_GROWTH ** min(self.searches, 20)
        self._rest = min(_FIRST_REST * growth, _LONGEST_REST) if self.searches else 0.0
        self._rest *= 1 if urgent else _LEISURE
        self.searches += 1

    def collect(self) -> bool:
        """Take the places of a search that has just ended; return whether there was one."""
        if not (self._job and self._job.done()):
            return False
        job, self._job = self._job, None
        self._rivals, self._path = job.result(), self._job_path
        return True

    def vouches(self, winner: int | None) -> bool:
        """Note the last search's clear winner, if any, and say if it won the one before too."""
        before, self._winner = self._winner, None
        if winner is not None:
            self._winner = Pose(*self._rivals.poses[winner].tolist()), self._path
        if not (before and self._winner):
            return False
        expected = before[0].compose(before[1].step_to(self._path))
        return bool(coincide(np.array([expected]), np.array([self._winner[0]])).all())

    def take_over(self, other: 'Inquiry') -> None:
        """Let a winner from before a break count, if the odometry leads from it to the next."""
        self._winner = other._winner

    def rebase(self, change: Pose) -> None:
        """Follow a change of the grid's frame; ``change`` is the old frame in the new."""
        poses = [change.compose(Pose(*pose)) for pose in self._rivals.poses.tolist()]
        self._rivals = self._rivals._replace(poses=np.reshape(poses, (-1, 3)))
        self._winner = None
        self.cancel()

    def cancel(self) -> None:
        """Give up a search that has not ended."""
        if self._job:
            self._job.cancel()
        self._job = None
