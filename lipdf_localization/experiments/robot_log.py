"""A robot's log in memory, ways to disturb it, and a run of the localizer over it."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl import Estimate, Localizer, OccupancyMap, Pose, Scan
from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation

_OBSTACLE_RANGES = (0.4, 1.5)  # Metres.
_OBSTACLES = 4
_TICK = 1e-4  # Seconds.


@dataclass(frozen=True)
class RobotLog:
    """Scans, the odometry at each, and the (N, 3) true poses, NaN where they are unknown."""

    scans: Sequence[Scan]
    odometry: Sequence[Pose]
    truth: Array

    def __len__(self) -> int:
        return len(self.scans)

    @classmethod
    def simulated(cls, occupancy: OccupancyMap, settings: SimSettings, scans: int) -> 'RobotLog':
        """Let a simulated robot explore a map."""
        simulation = Simulation(occupancy, settings)
        sweeps, odometry, truth = zip(*(simulation.step() for _ in range(scans)), strict=True)
        return cls(sweeps, odometry, np.array(truth))

    @classmethod
    def recorded(
        cls, readings: Iterable[tuple[Scan, Pose | None]], reference: Trajectory
    ) -> 'RobotLog':
        """Return the readings from the first to the last that the reference covers."""
        pairs = list(readings)
        if any(odometry is None for _, odometry in pairs):
            raise InputError('the benchmarks measure travel by odometry, so the bag must have it')
        stamps = np.array([scan.stamp for scan, _ in pairs])
        truth = reference.at(stamps)
        # A reference that was made from some of the scans says little about those between.
        own = np.isin(np.rint(stamps / _TICK), np.rint(reference.stamps / _TICK))
        if own.sum() > len(reference.stamps) / 2:
            truth[~own] = np.nan
        known = np.flatnonzero(~np.isnan(truth[:, 0]))
        if not len(known):
            raise InputError('the reference has no pose at the time of any scan')
        scans, odometry = zip(*pairs, strict=True)
        return cls(scans, odometry, truth).select(range(known[0], known[-1] + 1))

    @property
    def start(self) -> Pose:
        """The true pose at the first scan."""
        return Pose(*self.truth[0].tolist())

    def travel(self) -> Array:
        """Return the metres that odometry has covered at each scan."""
        return self._travel

    @functools.cached_property
    def _travel(self) -> Array:
        steps = np.diff(np.array(self.odometry)[:, :2], axis=0)
        return np.concatenate([[0.0], np.cumsum(np.hypot(*steps.T))])

    def select(self, indices: Sequence[int] | Array) -> 'RobotLog':
        """Return the log of some of the scans."""
        return RobotLog(
            [self.scans[i] for i in indices],
            [self.odometry[i] for i in indices],
            self.truth[np.asarray(indices, dtype=int)],
        )

    def stretch(self, start: float, length: float) -> 'RobotLog':
        """Return the part that begins after ``start`` metres and is ``length`` metres long."""
        first, last = np.searchsorted(self.travel(), [start, start + length])
        return self.select(range(min(first, len(self) - 1), min(last + 1, len(self))))

    def every(self, metres: float) -> 'RobotLog':
        """Return one scan for each so many metres of travel."""
        return self.select(np.unique(self.travel() // metres, return_index=True)[1])

    def then(self, other: 'RobotLog', slip: Pose | None = None) -> 'RobotLog':
        """Return this log followed by another, with no step in odometry but ``slip``."""
        shift = self.odometry[-1].compose(slip or Pose()).compose(other.odometry[0].inverse())
        delay = self.scans[-1].stamp + 0.1 - other.scans[0].stamp
        return RobotLog(
            [*self.scans, *(dataclasses.replace(s, stamp=s.stamp + delay) for s in other.scans)],
            [*self.odometry, *map(shift.compose, other.odometry)],
            np.concatenate([self.truth, other.truth]),
        )

    def crowded(self, share: float, rng: np.random.Generator) -> 'RobotLog':
        """Return the log with a share of each scan blocked by obstacles that drift about."""
        walks = rng.random((2, _OBSTACLES))
        scans = []
        for scan in self.scans:
            walks += rng.normal(0, 0.01, walks.shape)
            places, distances = np.abs(walks % 2 - 1)
            ranges = scan.ranges.copy()
            width = math.ceil(share * len(ranges) / _OBSTACLES)
            room = max(len(ranges) - width * _OBSTACLES, 0)
            firsts = np.sort(places * room).astype(int) + width * np.arange(_OBSTACLES)
            for first, distance in zip(firsts, distances, strict=True):
                blocked = ranges[first : first + width]
                blocked[:] = np.fmin(blocked, np.interp(distance, (0, 1), _OBSTACLE_RANGES))
            scans.append(dataclasses.replace(scan, ranges=ranges))
        return dataclasses.replace(self, scans=scans)

    def run(self, localizer: Localizer, start: Pose | None) -> list[Estimate]:
        """Localize along the whole log; with no ``start``, by searching."""
        if start:
            localizer.set_pose(start)
        return list(map(localizer.update, self.scans, self.odometry))

    def errors(self, estimates: Sequence[Estimate]) -> Array:
        """Return each estimate's distance from the truth; infinite where it has no pose."""
        return np.hypot(*(poses_of(estimates, math.inf) - self.truth)[:, :2].T)

    def rmse(self, estimates: Sequence[Estimate]) -> float:
        """Return the root mean square of those distances, where the truth is known."""
        return float(np.sqrt(np.mean(self.errors(estimates)[~np.isnan(self.truth[:, 0])] ** 2)))


def poses_of(estimates: Sequence[Estimate], missing: float = math.nan) -> Array:
    """Return the (N, 3) poses of estimates."""
    return np.array([estimate.pose or (missing,) * 3 for estimate in estimates]).reshape(-1, 3)
