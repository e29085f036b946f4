"""Measure search and recovery on one log: short trials, whole runs, and the time of a search."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from lipdf_localization.errors import InputError
from lipdf_localization.experiments.recovery import trials
from lipdf_localization.experiments.recovery.trials import Outcome, Trials
from lipdf_localization.experiments.robot_log import RobotLog, poses_of
from lipdf_localization.experiments.speed import Case
from lipdf_localization.mcl import Localizer, LocalizerSettings, OccupancyMap
from lipdf_localization.mcl.occupancy import FREE
from lipdf_localization.sim.ageing import age_map

LIMITS = (0, 3, 5, 10, 20)  # Metres of travel.
NOTICED = 2.0  # Metres of travel within which a kidnap should be reported.
BLOCKED = 0.4  # Of each scan.
MOVED = 0.25  # Of the walls, when no changed map is given.

_SEARCHES = 7


class Kind(NamedTuple):
    """A kind of trial, the metres of travel in which it should succeed, and the map it uses."""

    run: Callable[[Trials], Iterator[Outcome]]
    within: float
    on_changed_map: bool = False


TRIALS = {
    'no_pose': Kind(Trials.cold_starts, 3.0),
    'rough_pose': Kind(Trials.rough_starts, 0.0),
    'wrong_pose': Kind(Trials.wrong_starts, 10.0),
    'kidnap': Kind(Trials.kidnaps, 5.0),
    'slip': Kind(Trials.slips, 5.0),
    'changed_pose': Kind(Trials.true_starts, 0.0, on_changed_map=True),
    'changed_no_pose': Kind(Trials.cold_starts, 10.0, on_changed_map=True),
    'changed_kidnap': Kind(Trials.kidnaps, 10.0, on_changed_map=True),
}
RUNS = ('undisturbed', 'blocked', 'sparse', 'changed')
KINDS = (*TRIALS, *RUNS, 'search')


class Study:
    """A reference is often sparse, so the truth of all else is the undisturbed run.

    ``changed`` is a map that differs from the place, in the same frame as the true one.
    """

    def __init__(
        self,
        occupancy: OccupancyMap,
        settings: LocalizerSettings,
        log: RobotLog,
        changed: OccupancyMap | None = None,
    ) -> None:
        self._occupancy, self._settings, self._log = occupancy, settings, log
        self._given, self._seed = changed, max(settings.random_seed, 0)
        self._plain = log.run(Localizer(occupancy, settings), log.start)
        if np.nanmedian(log.errors(self._plain)) > trials.FOUND:
            raise InputError(
                'the undisturbed run does not follow the reference: is it in this map?'
            )
        self._dense = dataclasses.replace(log, truth=poses_of(self._plain))

    @functools.cached_property
    def _changed(self) -> OccupancyMap:
        return self._given or age_map(self._occupancy, moved=MOVED, seed=self._seed)

    def trials(self, name: str, count: int) -> dict[str, Any]:
        """Run the trials of one kind. They are the same whichever other kinds are run."""
        kind = TRIALS[name]
        occupancy = self._changed if kind.on_changed_map else self._occupancy
        runner = Trials(occupancy, self._settings, self._dense, count)
        outcomes = list(tqdm(kind.run(runner), name, count, disable=None, leave=False))
        found = [outcome.found for outcome in outcomes]

        def found_within(metres: float) -> int:
            return sum(travel <= metres + 1e-6 for travel in found)

        return {
            'trials': len(outcomes),
            'follow_up_m': runner.follow_up,
            'within_m': kind.within,
            'found': found_within(kind.within),
            'found_by_m': {limit: found_within(limit) for limit in LIMITS},
            'found_m_median': float(np.median(found)) if found else math.nan,
            'noticed': sum(outcome.noticed <= NOTICED for outcome in outcomes),
            'false_jumps': sum(outcome.false_jumps for outcome in outcomes),
            'tracked_wrong': sum(outcome.tracked_wrong for outcome in outcomes),
        }

    def run(self, name: str) -> dict[str, float]:
        """Follow the whole log from its first pose, in one of the ways of `RUNS`."""
        log, truth = self._log, self._dense
        if name == 'blocked':
            log = log.crowded(BLOCKED, np.random.default_rng(self._seed))
        elif name == 'sparse':
            log = truth = log.select(np.flatnonzero(~np.isnan(log.truth[:, 0]))).every(1.0)
        if name == 'undisturbed':  # It cannot vouch for itself, so every leap counts.
            estimates, wrong = self._plain, np.ones(len(log), dtype=bool)
        else:
            occupancy = self._changed if name == 'changed' else self._occupancy
            estimates = log.run(Localizer(occupancy, self._settings), log.start)
            wrong = truth.errors(estimates) > trials.FOUND
        tracking, known = trials.is_tracking(estimates), ~np.isnan(log.truth[:, 0])
        errors = log.errors(estimates)[known]
        return {
            'rmse_m': log.rmse(estimates),
            'max_error_m': float(errors.max()),
            'false_jumps': trials.false_jumps(log, estimates, wrong),
            'not_tracking': float(np.mean(~tracking)),
            'tracking_off': float(np.mean(tracking[known] & (errors > trials.FOUND))),
        }

    def search(self) -> dict[str, float]:
        """Time the first update with no pose, in turn with stretches of direct weighting."""
        occupancy, settings, log = self._occupancy, self._settings, self._log
        direct = Localizer(occupancy, Case(backend=settings.backend).settings(settings, 'direct'))
        searches, weightings = [], []
        for part in np.array_split(np.flatnonzero(~np.isnan(log.truth[:, 0])), _SEARCHES):
            for first in part[:1]:
                stretch = log.select(range(first, min(first + 200, len(log))))
                direct.forget_odometry()
                estimates = stretch.run(direct, stretch.start)
                weightings += [e.weight_seconds for e in estimates if e.updated]
                seeker = Localizer(occupancy, settings)
                started = time.process_time()
                seeker.update(stretch.scans[0], stretch.odometry[0])
                searches.append(time.process_time() - started)
        seconds = float(np.median(searches))
        return {
            'ms': 1e3 * seconds,
            'direct_weightings': seconds / float(np.median(weightings)),
            'free_m2': np.count_nonzero(occupancy.cells == FREE) * occupancy.resolution**2,
        }
