"""Time ``lipdf`` against ``direct`` on one log."""

import gc
import math
import time
from typing import NamedTuple

import numpy as np

from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.experiments.speed.stages import StagedLocalizer
from lipdf_localization.mcl import Estimate, Localizer, LocalizerSettings, OccupancyMap

UPDATES = ('lipdf', 'direct')

_TURN = 25  # Scans that each localizer gets in turn, so that both meet the same machine.
_FEWEST_UPDATES = 12


class Case(NamedTuple):
    """One row of the benchmark."""

    model: str = 'likelihood_field'
    backend: str = 'compiled'
    particles: int = 2000
    max_beams: int = 180

    def settings(self, base: LocalizerSettings, weight_update: str) -> LocalizerSettings:
        """Return the parameters for one side of the comparison, with the count fixed."""
        return base.updated(
            {
                'weight_update': weight_update,
                'laser_model_type': self.model,
                'backend': self.backend,
                'min_particles': self.particles,
                'max_particles': self.particles,
                'max_beams': self.max_beams,
            }
        )


class Timing(NamedTuple):
    """The CPU time of one run, and its error against the log's truth.

    Attributes
    ----------
    update_ms, update_ms_mean, update_ms_p99 : float
        The median, mean and 99th percentile of `Localizer.update`, over the scans that update the
        filter.
    update_ms_worst : float
        The longest of all scans, since any of them may start a search.
    weight_ms : float
        The median of the weighting alone.
    cpu_ms_per_m : float
        The time of all scans, per metre of odometry.
    """

    update_ms: float
    weight_ms: float
    rmse_m: float
    update_ms_mean: float = math.nan
    update_ms_p99: float = math.nan
    update_ms_worst: float = math.nan
    cpu_ms_per_m: float = math.nan

    @classmethod
    def of(cls, log: RobotLog, run: list[tuple[Estimate, float]]) -> 'Timing':
        """Sum up each scan's estimate and CPU seconds."""
        updates = [1e3 * seconds for estimate, seconds in run if estimate.updated] or [math.nan]
        # The localizer's timers go by the wall clock, which runs on while others have the CPU.
        weightings = [
            1e3 * estimate.weight_seconds * min(seconds / estimate.update_seconds, 1.0)
            for estimate, seconds in run
            if estimate.updated
        ]
        return cls(
            _median(updates),
            _median(weightings),
            log.rmse([estimate for estimate, _ in run]),
            float(np.mean(updates)),
            float(np.percentile(updates, 99)),
            1e3 * max(seconds for _, seconds in run),
            1e3 * sum(seconds for _, seconds in run) / (float(log.travel()[-1]) or math.nan),
        )


class Comparison(NamedTuple):
    """Both weight updates on the same scans; the stages and the fit's error are ``lipdf``'s."""

    case: Case
    updates: int
    beams: float
    lipdf: Timing
    direct: Timing
    stage_ms: dict[str, float]
    fit_error_nats: float


def whole_log(occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog) -> Timing:
    """Follow the log to its end, with the parameters as they are."""
    localizer = Localizer(occupancy, settings)
    localizer.set_pose(log.start)
    return Timing.of(log, _timed(localizer, log))


def compare(
    occupancy: OccupancyMap, base: LocalizerSettings, log: RobotLog, case: Case, seconds: float
) -> Comparison:
    """Run both weight updates along the log until it ends, or for about ``seconds``."""
    settings = [case.settings(base, name) for name in UPDATES]
    staged = StagedLocalizer(occupancy, settings[0])
    localizers = [*(Localizer(occupancy, each) for each in settings), staged]
    runs: list[list[tuple[Estimate, float]]] = [[] for _ in localizers]
    for localizer in localizers:
        localizer.set_pose(log.start)
    deadline = time.process_time() + seconds
    for first in range(0, len(log), _TURN):
        turn = log.select(range(first, min(first + _TURN, len(log))))
        for localizer, run in zip(localizers, runs, strict=True):
            run += _timed(localizer, turn)
        if time.process_time() > deadline and len(staged.beam_counts) >= _FEWEST_UPDATES:
            break
    covered = log.select(range(len(runs[0])))
    return Comparison(
        case,
        len(staged.beam_counts),
        _median(staged.beam_counts),
        Timing.of(covered, runs[0]),
        Timing.of(covered, runs[1]),
        {stage: 1e3 * _median(times) for stage, times in staged.seconds.items()},
        _median(staged.fit_errors),
    )


def _timed(localizer: Localizer, log: RobotLog) -> list[tuple[Estimate, float]]:
    run = []
    # Or an update would be charged for sweeping the whole log, which only a benchmark holds.
    gc.freeze()
    try:
        for scan, odometry in zip(log.scans, log.odometry, strict=True):
            started = time.thread_time()
            estimate = localizer.update(scan, odometry)
            run.append((estimate, time.thread_time() - started))
    finally:
        gc.unfreeze()
    return run


def _median(values: list[float] | list[int]) -> float:
    return float(np.median(values)) if values else math.nan
