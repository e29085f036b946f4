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
LEAD_IN, FOLLOW_UP = 4.0, 12.0  # Metres before and after a disturbance.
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
    """

    noticed: float
    found: float
    false_jumps: int


def false_jumps(log: RobotLog, estimates: Sequence[Estimate], wrong: Array) -> int:
    """Count the leaps that odometry does not explain and that end at a ``wrong`` scan."""
    steps = np.hypot(*np.diff(poses_of(estimates)[:, :2], axis=0).T)
    return int(np.count_nonzero((steps > np.diff(log.travel()) + _JUMP) & wrong[1:]))


class Trials:
    """Runs ``count`` trials of each kind, spread evenly along a log whose truth is complete."""

    def __init__(
        self, occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog, count: int
    ) -> None:
        self._occupancy, self._settings, self._log = occupancy, settings, log
        self._rng = np.random.default_rng(max(settings.random_seed, 0))
        room = max(log.travel()[-1] - LEAD_IN - FOLLOW_UP, 0.0)
        self._starts = (np.arange(count) + self._rng.random()) / count * room

    def cold_starts(self) -> Iterator[Outcome]:
        """Start with no pose."""
        for start in self._starts:
            yield self._run(self._log.stretch(start, FOLLOW_UP), None, 0)

    def rough_starts(self) -> Iterator[Outcome]:
        """Stand still, with an initial pose that is 2 m and 45 degrees off."""
        for start in self._starts:
            still = self._log.stretch(start, 0.0).select([0])
            log = still
            for _ in range(_STILL_SCANS):
                log = log.then(still)
            yield self._run(log, log.start.compose(self._error(*_ROUGH)), 0)

    def kidnaps(self) -> Iterator[Outcome]:
        """Cut to a place at least `KIDNAP` away; a log that has none gives no trial."""
        targets = [self._log.stretch(start, FOLLOW_UP) for start in self._starts]
        for start in self._starts:
            before = self._log.stretch(start, LEAD_IN)
            here = before.truth[-1, :2]
            far = [i for i, t in enumerate(targets) if math.dist(t.truth[0, :2], here) >= KIDNAP]
            if far:
                after = targets[self._rng.choice(far)]
                yield self._run(before.then(after), before.start, len(before))

    def slips(self) -> Iterator[Outcome]:
        """Let odometry jump once: by 1 m in any direction, or by 30 degrees, in turn."""
        for trial, start in enumerate(self._starts):
            part = self._log.stretch(start, LEAD_IN + FOLLOW_UP)
            cut = min(int(np.searchsorted(part.travel(), LEAD_IN)), len(part) - 1)
            slip = self._error(0.0, _SLIPS[1]) if trial % 2 else self._error(_SLIPS[0], 0.0)
            log = part.select(range(cut + 1)).then(part.select(range(cut, len(part))), slip)
            yield self._run(log, part.start, cut + 1)

    def _error(self, distance: float, turn: float) -> Pose:
        bearing = self._rng.uniform(-math.pi, math.pi)
        sign = float(self._rng.choice((-1, 1)))
        return Pose(distance * math.cos(bearing), distance * math.sin(bearing), sign * turn)

    def _run(self, log: RobotLog, start: Pose | None, first: int) -> Outcome:
        estimates = log.run(Localizer(self._occupancy, self._settings), start)
        wrong = log.errors(estimates) > FOUND
        travel = np.append(log.travel()[first:] - log.travel()[first], math.inf)
        doubted = [estimate.state is not State.TRACKING for estimate in estimates[first:]]
        return Outcome(
            float(travel[[*doubted, True].index(True)]),
            float(travel[np.flatnonzero(wrong[first:]).max(initial=-1) + 1]),
            false_jumps(log, estimates, wrong),
        )
