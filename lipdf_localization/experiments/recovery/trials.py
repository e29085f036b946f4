"""Trials of search and recovery on a real log."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.robot_log import RobotLog, poses_of
from lipdf_localization.mcl import (
    Estimate,
    Localizer,
    LocalizerSettings,
    OccupancyMap,
    Pose,
    State,
)

FOUND = 0.5  # Metres from the truth.
WRONG = 2.0  # Metres from the truth beyond which tracking is a false claim.
GRACE = 5.0  # Metres of travel in which that claim is excused, after a kidnap or a wrong pose.
LEAD_IN, FOLLOW_UP = 4.0, 25.0  # Metres before and after a disturbance.
KIDNAP = 10.0  # Metres, at least.

_JUMP = 1.0  # Metres by which an estimate's step exceeds the odometry's.
_ROUGH = (2.0, math.radians(45.0))
_STILL_SCANS = 30
_SLIPS = (1.0, math.radians(30.0))


class Outcome(NamedTuple):
    """One trial, in metres of travel after the disturbance; infinite for never.

    Attributes
    ----------
    noticed : float
        Until the state was anything but tracking.
    found : float
        Until the estimate was within `FOUND` of the truth, to stay.
    tracked_wrong : bool
        Whether the state was ever tracking more than `WRONG` from the truth.
    """

    noticed: float
    found: float
    false_jumps: int
    tracked_wrong: bool = False


def false_jumps(log: RobotLog, estimates: Sequence[Estimate], wrong: Array) -> int:
    """Count the leaps that odometry does not explain and that end at a ``wrong`` scan."""
    steps = np.hypot(*np.diff(poses_of(estimates)[:, :2], axis=0).T)
    return int(np.count_nonzero((steps > np.diff(log.travel()) + _JUMP) & wrong[1:]))


def is_tracking(estimates: Sequence[Estimate]) -> Array:
    """Return which estimates claim to be right."""
    return np.array([estimate.state is State.TRACKING for estimate in estimates])


def judge(log: RobotLog, estimates: Sequence[Estimate], first: int, grace: float) -> Outcome:
    """Score a run that was disturbed at scan ``first``, and may err for ``grace`` metres."""
    errors, tracking = log.errors(estimates), is_tracking(estimates)
    travel = log.travel()
    travel = np.append(travel[first:] - travel[first], math.inf)
    claims = tracking & (errors > WRONG)
    claims[first:] &= travel[:-1] >= grace
    return Outcome(
        float(travel[[*tracking[first:], False].index(False)]),
        float(travel[np.flatnonzero(errors[first:] > FOUND).max(initial=-1) + 1]),
        false_jumps(log, estimates, errors > FOUND),
        bool(claims.any()),
    )


class Trials:
    """Runs ``count`` trials of each kind, spread evenly along a log whose truth is complete.

    Attributes
    ----------
    follow_up : float
        The metres for which a trial is followed: `FOLLOW_UP`, or a third of a short log.
    """

    def __init__(
        self, occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog, count: int
    ) -> None:
        self._occupancy, self._settings, self._log = occupancy, settings, log
        self._rng = np.random.default_rng(max(settings.random_seed, 0))
        length = float(log.travel()[-1])
        self.follow_up = min(FOLLOW_UP, length / 3)
        room = max(length - LEAD_IN - self.follow_up, 0.0)
        self._starts = (np.arange(count) + self._rng.random()) / count * room

    def true_starts(self) -> Iterator[Outcome]:
        """Start with the right pose."""
        for log in self._stretches():
            yield self._run(log, log.start)

    def cold_starts(self) -> Iterator[Outcome]:
        """Start with no pose."""
        for log in self._stretches():
            yield self._run(log, None)

    def rough_starts(self) -> Iterator[Outcome]:
        """Stand still, with an initial pose that is 2 m and 45 degrees off."""
        for start in self._starts:
            still = self._log.stretch(start, 0.0).select([0])
            log = still
            for _ in range(_STILL_SCANS):
                log = log.then(still)
            yield self._run(log, log.start.compose(self._error(*_ROUGH)))

    def wrong_starts(self) -> Iterator[Outcome]:
        """Start with a pose from elsewhere on the path, `KIDNAP` away, if there is one."""
        poses = self._log.truth
        for log in self._stretches():
            beyond = np.hypot(*(poses - log.truth[0])[:, :2].T) - KIDNAP
            if len(ring := np.flatnonzero((beyond >= 0) & (beyond < 1.0))):
                yield self._run(log, Pose(*poses[self._rng.choice(ring)].tolist()), grace=GRACE)

    def kidnaps(self) -> Iterator[Outcome]:
        """Cut to a place at least `KIDNAP` away; a log that has none gives no trial."""
        targets = list(self._stretches())
        for start in self._starts:
            before = self._log.stretch(start, LEAD_IN)
            here = before.truth[-1, :2]
            far = [i for i, t in enumerate(targets) if math.dist(t.truth[0, :2], here) >= KIDNAP]
            if far:
                after = targets[self._rng.choice(far)]
                yield self._run(before.then(after), before.start, len(before), GRACE)

    def slips(self) -> Iterator[Outcome]:
        """Let odometry jump once: by 1 m in any direction, or by 30 degrees, in turn."""
        for trial, start in enumerate(self._starts):
            part = self._log.stretch(start, LEAD_IN + self.follow_up)
            cut = min(int(np.searchsorted(part.travel(), LEAD_IN)), len(part) - 1)
            slip = self._error(0.0, _SLIPS[1]) if trial % 2 else self._error(_SLIPS[0], 0.0)
            log = part.select(range(cut + 1)).then(part.select(range(cut, len(part))), slip)
            yield self._run(log, part.start, cut + 1)

    def _stretches(self) -> Iterator[RobotLog]:
        return (self._log.stretch(start, self.follow_up) for start in self._starts)

    def _error(self, distance: float, turn: float) -> Pose:
        bearing = self._rng.uniform(-math.pi, math.pi)
        sign = float(self._rng.choice((-1, 1)))
        return Pose(distance * math.cos(bearing), distance * math.sin(bearing), sign * turn)

    def _run(
        self, log: RobotLog, start: Pose | None, first: int = 0, grace: float = 0.0
    ) -> Outcome:
        return judge(log, log.run(Localizer(self._occupancy, self._settings), start), first, grace)
